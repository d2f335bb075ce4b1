package gems

import (
	"context"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/source/gemsource"
)

// inspectFolders reads the specifications of the gems that are used where they lie. As under Bundler,
// only their executables are installed, and their extensions are not built.
func (in *installation) inspectFolders(ctx context.Context, wanted []*gem) error {
	for _, g := range wanted {
		if !g.inPlace {
			continue
		}
		spec, dir, err := in.folderSpec(ctx, g)
		if err != nil {
			return err
		}
		unmet := in.unmetRequirement(g.Name, spec.RequiredRubyVersion.String(), spec.RequiredRubygemsVersion.String())
		if unmet != "" {
			return fault.Unmet("%s %s", g, unmet).At(spec.LoadedFrom, 0)
		}
		g.dir, g.specFile = dir, spec.LoadedFrom
		g.stub.Bindir, g.stub.RequirePaths = spec.Bindir, spec.RequirePaths
		g.stub.Executables, err = in.folderExecutables(ctx, spec, dir)
		if err != nil && in.Env.NoExec {
			in.Env.Report.Warnf("the executables of %s were not installed: %v", g, err)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// folderSpec returns the specification of a gem that is used where it lies, and the gem's own folder.
func (in *installation) folderSpec(ctx context.Context, g *gem) (*gemspec.Spec, string, error) {
	specs, err := in.Folders.Specs(ctx, &gemsource.Tree{Dir: g.dir, Kind: gemsource.InPlace}, g.Source)
	if err != nil {
		return nil, "", err
	}
	i := findSpec(specs, g)
	if i < 0 {
		return nil, "", fault.Unmet("%s does not contain %s", g.dir, g).WithHint("run `depsolve lock`")
	}
	if specs[i].LoadedFrom == "" {
		return specs[i], g.dir, nil
	}
	return specs[i], filepath.Dir(specs[i].LoadedFrom), nil
}

// folderExecutables starts no program where it can help it, since every install asks. Most
// gemspecs take the list from git, whose answer is kept while the gemspec and its bindir stay the same.
func (in *installation) folderExecutables(ctx context.Context, spec *gemspec.Spec, dir string) ([]string, error) {
	const fields = gemspec.FieldBindir | gemspec.FieldExecutables
	if !spec.Unknown.Has(fields) {
		return heldExecutables(spec, dir)
	}
	files := names(filepath.Join(dir, spec.Bindir))
	if len(files) == 0 && !spec.Unknown.Has(gemspec.FieldBindir) {
		return nil, nil
	}
	source, err := os.ReadFile(spec.LoadedFrom)
	if err != nil {
		return nil, err
	}
	inputs := append(files, "executables", dir, gitIndexStamp(dir), string(source))
	key := cache.Key{Kind: "gem-facts", Name: strings.Join(inputs, "\x00")}
	var executables []string
	if kept, ok := cache.ReadJSON[[]string](in.Env.Cache, key); ok {
		return kept, nil
	}
	if spec, err = in.Gemfile.Specs.Complete(ctx, spec, fields, ""); err != nil {
		return nil, err
	}
	if executables, err = heldExecutables(spec, dir); err != nil {
		return nil, err
	}
	cache.WriteJSON(in.Env.Cache, key, executables)
	return executables, nil
}

// gitIndexStamp changes when a file is added to the repository that dir is in.
func gitIndexStamp(dir string) string {
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if info, err := os.Stat(filepath.Join(dir, ".git", "index")); err == nil {
			return strconv.FormatInt(info.Size(), 10)
		}
	}
	return ""
}
