package dists

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install/dists/plain"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
)

// image is what installing a release adds to local/, but for its .packlist, whose paths are absolute.
type image struct {
	tree *cache.Tree

	Content  string // as in a record
	Packlist string
	Private  []string
	Needs    []need
}

// The ways in which an image is made.
const (
	madePlain = "plain " + plain.Rules
	madeBuilt = "built"
)

// A condition names something besides the release and the perl that an image depends on.
const (
	onVariable = "variable " // and its name
	onModule   = "module "   // and its name: the version that is installed
	onLocation = "location"  // the image has the path of local/ in it
	onNothing  = "never"     // the build changed other distributions' files, so it cannot be skipped
)

// compilerVariables are taken to affect every real build.
var compilerVariables = []string{
	"CC", "CXX", "CFLAGS", "CXXFLAGS", "CPPFLAGS", "LDFLAGS", "PERL5OPT", "PERL_MM_SHEBANG", "PUREPERL_ONLY",
	"PERL_ONLY",
}

// release is a locked package with its files identified.
type release struct {
	*model.Package
	content string
}

func (r *run) identify(ctx context.Context, pkg *model.Package) (release, error) {
	if known := content(pkg); known != "" {
		return release{pkg, known}, nil
	}
	checksum, err := r.Archives.Checksum(ctx, pkg)
	return release{pkg, checksum}, err
}

func (r *run) imageKey(rel release, how string, conditions []string) cache.Key {
	makeMaker, _ := r.moduleVersion("ExtUtils::MakeMaker")
	parts := []string{how, rel.content, pathname(rel.Package), folderName(rel.Package), r.perlID(), makeMaker}
	if how == madeBuilt {
		for _, name := range compilerVariables {
			parts = append(parts, r.Vars.Get(name))
		}
	}
	for _, condition := range conditions {
		parts = append(parts, condition, r.state(condition))
	}
	return cache.Key{Kind: "perl-images", Name: fmt.Sprintf("%q", parts)}
}

// state gives the present value of a condition.
func (r *run) state(condition string) string {
	if name, ok := strings.CutPrefix(condition, onVariable); ok {
		return fmt.Sprint(r.environ(r.Local).Lookup(name))
	}
	if module, ok := strings.CutPrefix(condition, onModule); ok {
		return fmt.Sprint(r.moduleVersion(module))
	}
	if condition == onLocation {
		return r.Local
	}
	return rand.Text()
}

// conditionsKey holds the conditions that the last image of a release had, if it had any.
func (r *run) conditionsKey(rel release, how string) cache.Key {
	return cache.Key{Kind: "perl-conditions", Name: r.imageKey(rel, how, nil).Name}
}

func (r *run) cachedImage(rel release, how string) *image {
	tree, ok := r.Cache.LookupTree(r.imageKey(rel, how, nil))
	if !ok {
		if conditions, known := r.Cache.Read(r.conditionsKey(rel, how)); known {
			tree, ok = r.Cache.LookupTree(r.imageKey(rel, how, strings.Split(string(conditions), "\n")))
		}
	}
	img := &image{tree: tree}
	if !ok || json.Unmarshal(tree.Meta, img) != nil {
		return nil
	}
	return img
}

// outcome is what a build, real or worked out, has to say besides its files.
type outcome struct {
	image
	module     string
	prereqs    []cpanmeta.Prereq
	mymeta     []byte // nil unless the build wrote a MYMETA.json
	conditions []string
}

// storeImage caches the files that fill writes, together with Carton's metadata and the archive.
func (r *run) storeImage(
	ctx context.Context, rel release, how string, src *source, out outcome, fill func(dir string) error,
) (*image, error) {
	slices.Sort(out.conditions)
	out.conditions = slices.Compact(out.conditions)
	out.Content, out.Needs = rel.content, needsOf(out.prereqs, cpanmeta.Build, cpanmeta.Runtime)
	tree, err := r.Cache.Tree(ctx, r.imageKey(rel, how, out.conditions), func(dir string) ([]byte, error) {
		if err := fill(dir); err != nil {
			return nil, fault.Outside("cannot prepare %s: %w", folderName(rel.Package), err)
		}
		if err := r.describe(ctx, dir, rel.Package, src, out); err != nil {
			return nil, err
		}
		return json.Marshal(out.image)
	})
	if err != nil {
		return nil, err
	}
	if len(out.conditions) > 0 {
		r.Cache.Write(r.conditionsKey(rel, how), []byte(strings.Join(out.conditions, "\n")))
	}
	img := &image{tree: tree}
	return img, json.Unmarshal(tree.Meta, img)
}

// source is an unpacked release.
type source struct {
	*cache.Tree
	meta *cpanmeta.Meta // nil if it has none that can be read
}

func (r *run) unpack(ctx context.Context, pkg *model.Package) (*source, error) {
	tree, _, err := r.Archives.Unpacked(ctx, pkg)
	if err != nil {
		return nil, err
	}
	meta, err := cpanmeta.Load(os.DirFS(tree.Dir), "META")
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		r.Report.Debugf("%s: %v", folderName(pkg), err)
	}
	return &source{tree, meta}, nil
}

// quickImage finds an image in the cache or makes it with no process. Otherwise it says why it cannot.
func (r *run) quickImage(ctx context.Context, pkg *model.Package) (img *image, doubt string, err error) {
	rel, err := r.identify(ctx, pkg)
	if err != nil {
		return nil, "", err
	}
	if !r.force {
		img = r.cachedImage(rel, madePlain)
	}
	if img == nil {
		img = r.cachedImage(rel, madeBuilt)
	}
	if img != nil {
		return img, "", nil
	}
	src, err := r.unpack(ctx, pkg)
	if err != nil || r.force {
		return nil, BuildSetting + " is set", err
	}
	var conditions []string
	recipe, err := plain.Analyze(plain.Release{
		Tree: src.Tree, Meta: src.meta, Perl: r.perl, Scope: r.Scope,
		ModuleVersion: func(module string) (string, bool) {
			// MakeMaker's version is part of every key.
			if module != "ExtUtils::MakeMaker" {
				conditions = append(conditions, onModule+module)
			}
			return r.moduleVersion(module)
		},
		Getenv: func(name string) (string, bool) {
			conditions = append(conditions, onVariable+strings.ReplaceAll(name, "\n", ""))
			return r.environ(r.Local).Lookup(name)
		},
	})
	if err != nil {
		return nil, err.Error(), nil //nolint:nilerr // a doubt is not a failure
	}
	out := outcome{module: recipe.Module, prereqs: recipe.Prereqs, conditions: conditions}
	out.Packlist = r.local.packlist(recipe.Module)
	img, err = r.storeImage(ctx, rel, madePlain, src, out, func(dir string) error {
		return follow(recipe, src.Dir, dir)
	})
	return img, "", err
}

// installedMode is the mode that ExtUtils::Install gives. Being read-only also guards the cache
// against edits through a hard link. Windows cannot replace such a file, so there it is writable.
func installedMode(executable bool) fs.FileMode {
	switch {
	case runtime.GOOS == "windows":
		return 0o666
	case executable:
		return 0o555
	}
	return 0o444
}

func follow(recipe *plain.Recipe, from, to string) (err error) {
	for _, file := range recipe.Files {
		target, mode := filepath.Join(to, file.To), installedMode(file.Executable)
		if file.Content != nil {
			err = writeFile(target, file.Content, mode)
		} else {
			err = copyFile(filepath.Join(from, file.From), target, mode)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
