package gems

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"slices"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// checkout is one commit under bundler/gems, which may hold many gems.
type checkout struct {
	name, dir string
	tasks     []*task

	once     sync.Once
	export   *export
	err      error
	building sync.Mutex
}

// export is a commit's files with its gemspecs evaluated.
type export struct {
	files *cache.Tree
	// evaluated has the code that replaces each gemspec, by its path. Bundler loads these at every
	// start, and the originals may need git and the history, which a checkout lacks.
	evaluated map[string]string
	gems      map[string]exportedGem // those that were asked for, by name
	// private says that the files may not be hard links: a build will change them, or they are vendored.
	private bool
	// vendored says that the files are a copy in vendor/cache, which need not be what the commit holds.
	vendored bool
	// topCompiles says that a gem at the top of the commit, wanted or not, has extensions.
	topCompiles bool
}

type exportedGem struct {
	contents
	folder string // within the commit
}

// openExport reads the commit that the given gems come from.
func (in *installation) openExport(ctx context.Context, gems []*gem) (*export, error) {
	e := &export{evaluated: map[string]string{}, gems: map[string]exportedGem{}}
	// The Gemfile may name one commit twice, as with two globs.
	var opened []model.Source
	for _, g := range gems {
		if slices.Contains(opened, g.Source) {
			continue
		}
		opened = append(opened, g.Source)
		tree, err := in.Folders.Open(ctx, g.Source)
		if err != nil {
			return nil, err
		}
		e.vendored = tree.Kind == gemsource.Vendored
		if e.files == nil || g.Source.Submodules {
			e.files = tree.Files
		}
		if e.files == nil {
			if e.files, err = cache.Scan(tree.Dir); err != nil {
				return nil, err
			}
		}
		sharing := slices.DeleteFunc(slices.Clone(gems), func(other *gem) bool { return other.Source != g.Source })
		if err := in.evaluate(ctx, e, tree, sharing); err != nil {
			return nil, err
		}
	}
	return e, nil
}

// evaluate adds to e the gemspecs of one source, whose wanted gems are given.
func (in *installation) evaluate(ctx context.Context, e *export, tree *gemsource.Tree, gems []*gem) error {
	specs, err := in.Folders.Specs(ctx, tree, gems[0].Source)
	if err != nil {
		return err
	}
	for _, g := range gems {
		i := findSpec(specs, g)
		if i < 0 {
			return fault.Unmet("%s does not contain %s", g.Source, g).WithHint("run `depsolve update %s`", g.Name)
		}
		spec, folder := specs[i], "."
		if spec.LoadedFrom != "" {
			if spec, err = in.complete(ctx, spec, tree); err != nil {
				return err
			}
			spec = relativePaths(spec)
			specs = slices.Replace(slices.Clone(specs), i, i+1, spec)
			var inside bool
			if folder, inside = paths.Relative(tree.Dir, filepath.Dir(spec.LoadedFrom)); !inside {
				return fault.Input("the gemspec of %s lies outside %s", g, g.Source)
			}
		}
		c, err := describe(spec, filepath.Join(tree.Dir, folder))
		if err != nil {
			return fault.Outside("cannot install %s from %s: %w", g, g.Source, err)
		}
		e.gems[g.Name] = exportedGem{c, folder}
		e.private = e.private || len(c.Extensions) > 0 || e.vendored
	}
	for _, spec := range specs {
		mayCompile := len(spec.Extensions) > 0 || spec.Unknown.Has(gemspec.FieldExtensions)
		if mayCompile && filepath.Dir(spec.LoadedFrom) == tree.Dir {
			e.topCompiles = true
		}
		path, inside := paths.Relative(tree.Dir, spec.LoadedFrom)
		if !inside {
			continue
		}
		// A gem that nobody wants is not worth an error.
		if spec.Unknown.Has(gemspec.Installing) {
			if spec, err = in.complete(ctx, spec, tree); err != nil {
				continue
			}
		}
		if code, err := relativePaths(spec).Ruby(); err == nil {
			e.evaluated[filepath.ToSlash(path)] = gemspec.MarkInstalled(code, in.ruby.RubyGems)
		}
	}
	return nil
}

// complete evaluates what an installed gemspec needs, and its list of files unless only running code would tell that.
func (in *installation) complete(ctx context.Context, spec *gemspec.Spec, tree *gemsource.Tree) (*gemspec.Spec, error) {
	if whole, err := in.Gemfile.Specs.Complete(ctx, spec, gemspec.Installing|gemspec.FieldFiles, tree.Dir); err == nil {
		return whole, nil
	}
	return in.Gemfile.Specs.Complete(ctx, spec, gemspec.Installing, tree.Dir)
}

// findSpec returns the position of g's specification, or -1.
func findSpec(specs []*gemspec.Spec, g *gem) int {
	found := -1
	for i, spec := range specs {
		if spec.Name == g.Name && gemver.CompareText(spec.Version.String(), g.Version) == 0 &&
			(found < 0 || gemver.ParsePlatform(spec.Platform).Suffix() == g.platform) {
			found = i
		}
	}
	return found
}

// buildDigest identifies one gem's sources, for the cache of builds.
func (e *export) buildDigest(g *gem) (string, error) {
	digest, err := e.digest(g.Source)
	return digest + " " + e.gems[g.Name].folder + " " + e.gems[g.Name].Code, err
}

// digest identifies the files.
func (e *export) digest(source model.Source) (string, error) {
	if !e.vendored {
		return fmt.Sprint(source.Revision, source.Submodules), nil
	}
	sum := sha256.New()
	for _, entry := range e.files.Entries {
		content := entry.Target
		if entry.Mode.IsRegular() {
			var err error
			if content, err = web.HashFile(filepath.Join(e.files.Dir, entry.Path)); err != nil {
				return "", err
			}
		}
		fmt.Fprintf(sum, "%q %q\n", entry.Path, content)
	}
	return hex.EncodeToString(sum.Sum(nil)), nil
}

// relativePaths returns spec with no absolute paths into the folder that it was read in,
// which is not where it will be used.
func relativePaths(spec *gemspec.Spec) *gemspec.Spec {
	moved, dir := *spec, filepath.Dir(spec.LoadedFrom)
	for _, list := range []*[]string{&moved.RequirePaths, &moved.Extensions, &moved.Files} {
		*list = slices.Clone(*list)
		for i, path := range *list {
			(*list)[i] = filepath.ToSlash(paths.Short(dir, path))
		}
	}
	return &moved
}

// write fills an empty folder. Files that anything may change have to be private.
func (e *export) write(linker *link.Linker, dir string, private bool) error {
	place := linker.Merge
	if private {
		place = linker.Copy
	}
	if err := place(e.files, dir); err != nil {
		return err
	}
	// Going by the listing, nothing is written beneath a symlink.
	for _, entry := range e.files.Entries {
		if code, ok := e.evaluated[entry.Path]; ok {
			if err := link.WriteFile(filepath.Join(dir, entry.Path), code, 0o666); err != nil {
				return err
			}
		}
	}
	return nil
}

// gitExtensionDirs returns the extension folders of the gem in gemDir of a checkout,
// and those of them that Bundler will read.
func (in *installation) gitExtensionDirs(checkout, gemDir string) (all, read []string) {
	name := checkout
	if base := filepath.Base(gemDir); base != checkout {
		name += "-" + base
	}
	bases := []string{in.home.checkoutDir("")}
	// Before 2.5.17 Bundler loads a vendored commit where it lies, and looks for its extensions beside it.
	vendor := in.Config.CachePath()
	isVendored := textfile.Exists(filepath.Join(vendor, checkout))
	if isVendored && gemver.CompareText(in.bundler().Version, "2.5.17") < 0 {
		bases = append(bases, vendor)
	}
	for _, base := range bases {
		dirs := in.home.extensionDirsUnder(base, name)
		all, read = append(all, dirs...), append(read, dirs[0])
	}
	return all, read
}

// installFromGit installs one of a checkout's gems. The first to come makes the checkout.
func (r *run) installFromGit(ctx context.Context, t *task) error {
	c := t.checkout
	c.once.Do(func() {
		defer fault.Recover(&c.err)
		c.err = r.checkOut(ctx, c, t)
	})
	if c.err != nil {
		return c.err
	}
	exported := c.export.gems[t.Name]
	t.dir = filepath.Join(c.dir, exported.folder)
	t.message, t.stub = exported.Message, exported.stub()
	if len(exported.Extensions) == 0 {
		return nil
	}
	digest, err := c.export.buildDigest(t.gem)
	if err != nil {
		return err
	}
	b := &build{
		contents: exported.contents, digest: digest, root: c.dir, dir: t.dir, checkoutLock: &c.building,
		sources: c.export.files, prepare: func(bool) error { return nil }, finish: func() error { return nil },
	}
	b.outputs, _ = r.gitExtensionDirs(c.name, t.dir)
	t.extensionDir = b.outputs[0]
	// An old Bundler has one extension folder for the whole commit: the one that is now the top gem's.
	if t.dir != c.dir && !c.export.topCompiles {
		b.shared, _ = r.gitExtensionDirs(c.name, c.dir)
	}
	return r.extend(ctx, t, b)
}

// checkOut puts the folder in place last, since Bundler takes any that is there for whole.
func (r *run) checkOut(ctx context.Context, c *checkout, first *task) (err error) {
	gems := make([]*gem, len(c.tasks))
	for i, t := range c.tasks {
		gems[i] = t.gem
	}
	err = limited(ctx, r.downloads, func() (err error) {
		c.export, err = r.openExport(ctx, gems)
		return err
	})
	if err != nil {
		return err
	}
	for _, g := range gems {
		exported := c.export.gems[g.Name]
		if unmet := r.unmetRequirement(g.Name, exported.Ruby, exported.RubyGems); unmet != "" {
			return fault.Unmet("%s %s", g, unmet)
		}
		// What an earlier build left inside the old folder is about to go.
		outputs, _ := r.gitExtensionDirs(c.name, filepath.Join(c.dir, exported.folder))
		for _, dir := range outputs {
			if err := removeFile(filepath.Join(dir, buildComplete)); err != nil {
				return err
			}
		}
		created, err := r.writeWrappers(g.Name, exported.Executables, r.home.join("bin"))
		first.written = append(first.written, created...)
		if err != nil {
			return err
		}
	}
	first.written = append(first.written, c.dir)
	fill := func(dir string) error { return c.export.write(r.linker, dir, c.export.private) }
	return limited(ctx, r.disk, func() error { return r.linker.Replace(c.dir, fill) })
}
