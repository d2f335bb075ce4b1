package dists

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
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
	"depsolve/internal/install/buildcache"
	"depsolve/internal/install/dists/plain"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// image is what installing a release adds to local/, but for its .packlist, whose paths are absolute.
type image struct {
	tree  *cache.Tree
	built bool // a real build made it

	Content  string // as in a record
	Packlist string
	Private  []string
	Edited   []string `json:",omitempty"` // as in a record
	Edits    []edit   `json:",omitempty"` // those changes, if they can be replayed
	configuredNeeds
	Arguments string // as in a record
}

// A condition names something besides the release and the perl that an image depends on.
const (
	onVariable   = "variable "             // and its name
	onModule     = "module "               // and its name: the version that is installed
	onStray      = "unlocked copy of "     // and a module's name: whether there is one that a build could load
	onLocation   = "install path"          // the image has the path of local/ in it
	onLock       = "lock"                  // the script may have gone by what else is installed
	onEdits      = "replay of its edits"   // a depsolve that does not know of Edits takes this for changed
	unrepeatable = buildcache.Unrepeatable // the build changed others' files in a way that cannot be replayed
)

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

// imageIdentity is what any image of a release depends on.
func (r *run) imageIdentity(rel release) []string {
	makeMaker, _ := r.moduleVersion("ExtUtils::MakeMaker")
	return []string{rel.content, pathname(rel.Package), folderName(rel.Package), r.perlID(), makeMaker}
}

// plainKey names an image that is made with no process.
func (r *run) plainKey(rel release, conditions []string) cache.Key {
	parts := append(r.imageIdentity(rel), plain.Rules)
	for _, condition := range conditions {
		parts = append(parts, condition, r.state(condition))
	}
	return cache.Key{Kind: "perl-images", Name: fmt.Sprintf("%q", parts)}
}

// state gives the present value of a condition.
func (r *run) state(condition string) string {
	if name, ok := strings.CutPrefix(condition, onVariable); ok {
		return fmt.Sprint(r.buildVariable(name))
	}
	if module, ok := strings.CutPrefix(condition, onStray); ok {
		return fmt.Sprint(r.hasStray(module))
	}
	if module, ok := strings.CutPrefix(condition, onModule); ok {
		return fmt.Sprint(r.moduleVersion(module))
	}
	switch condition {
	case onEdits:
		return ""
	case onLocation:
		return r.Local
	case onLock:
		sum := sha256.New()
		for n := range r.graph.Packages {
			fmt.Fprintln(sum, folderName(&r.graph.Packages[n]))
		}
		for _, root := range r.graph.Roots {
			fmt.Fprintln(sum, root.Name)
		}
		return fmt.Sprintf("%x", sum.Sum(nil))
	}
	return rand.Text()
}

// buildVariable reads the environment that a build would have. The process id in some variables stands only for true.
func (r *run) buildVariable(name string) (string, bool) {
	value, set := r.environ(r.Local).Lookup(name)
	if slices.Contains(installerFlags, name) {
		value = "1"
	}
	return value, set
}

// hasStray reports whether a build could load a copy of a module that is not the locked one.
func (r *run) hasStray(module string) bool {
	folders := r.perl.SearchPath()
	if r.SeesPERL5LIB {
		for _, dir := range filepath.SplitList(r.Vars.Get("PERL5LIB")) {
			folders = append(folders, r.Abs(dir), filepath.Join(r.Abs(dir), r.perl.Archname))
		}
	}
	has := func(dir string) bool { return textfile.IsFile(filepath.Join(dir, modulePath(module)+".pm")) }
	return slices.ContainsFunc(folders, has) || r.providers()[module] == nil && r.local.hasModule(module)
}

// conditionsKey holds the conditions that the last plain image of a release had, if it had any.
func (r *run) conditionsKey(rel release) cache.Key {
	return cache.Key{Kind: "perl-conditions", Name: r.plainKey(rel, nil).Name}
}

func (r *run) cachedPlain(rel release) *image {
	tree, ok := r.Cache.LookupTree(r.plainKey(rel, nil))
	if !ok {
		if conditions, known := r.Cache.Read(r.conditionsKey(rel)); known {
			tree, ok = r.Cache.LookupTree(r.plainKey(rel, strings.Split(string(conditions), "\n")))
		}
	}
	if !ok {
		return nil
	}
	img, err := imageIn(tree, false)
	if err != nil {
		return nil
	}
	return img
}

func imageIn(tree *cache.Tree, built bool) (*image, error) {
	img := &image{tree: tree, built: built}
	return img, json.Unmarshal(tree.Meta, img)
}

// fitsLock reports whether a cached build may stand for a new one. A build that asked for a module which this lock
// lacks may have done so because it found that module in another project. So it is used only if no script may run.
func (r *run) fitsLock(img *image) bool {
	return r.NoExec || !slices.ContainsFunc(img.Needs, func(n need) bool {
		wanted, err := perlver.ParseRange(n.Range)
		return err != nil || !r.core.Satisfies(n.Module, wanted) && r.provider(n.Module, wanted) == ""
	})
}

// outcome is what a build, real or worked out, has to say besides its files.
type outcome struct {
	image
	module     string
	prereqs    []cpanmeta.Prereq
	mymeta     []byte // nil unless the build wrote a MYMETA.json
	conditions []string
}

// fillImage makes an image of the files that fill writes, together with Carton's metadata and the archive.
func (r *run) fillImage(
	ctx context.Context, rel release, src *source, out outcome, fill func(dir string) error,
) func(dir string) ([]byte, error) {
	out.Content = rel.content
	return func(dir string) ([]byte, error) {
		if err := fill(dir); err != nil {
			return nil, fault.Outside("cannot prepare %s: %w", folderName(rel.Package), err)
		}
		if err := r.describe(ctx, dir, rel.Package, src, out); err != nil {
			return nil, err
		}
		return json.Marshal(out.image)
	}
}

// storePlain caches an image that is made with no process.
func (r *run) storePlain(
	ctx context.Context, rel release, src *source, out outcome, fill func(dir string) error,
) (*image, error) {
	conditions := slices.Compact(slices.Sorted(slices.Values(out.conditions)))
	tree, err := r.Cache.Tree(ctx, r.plainKey(rel, conditions), r.fillImage(ctx, rel, src, out, fill))
	if err != nil {
		return nil, err
	}
	if len(conditions) > 0 {
		r.Cache.Write(r.conditionsKey(rel), []byte(strings.Join(conditions, "\n")))
	}
	return imageIn(tree, false)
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

// imageWithoutBuild finds an image in the cache or makes one with no process. Otherwise it says why it cannot.
func (r *run) imageWithoutBuild(ctx context.Context, pkg *model.Package) (img *image, doubt string, err error) {
	rel, err := r.identify(ctx, pkg)
	if err != nil {
		return nil, "", err
	}
	switch {
	case r.untested(rel):
		return nil, "its tests are to be run", nil
	case r.force:
		doubt = BuildSetting + " is set"
	case r.needsArguments(pkg):
		doubt = "it is given arguments"
	default:
		img = r.cachedPlain(rel)
	}
	if img != nil {
		return img, "", nil
	}
	if built := r.cachedBuild(rel); built != nil && r.fitsLock(built) {
		return built, "", nil
	}
	src, err := r.unpack(ctx, pkg)
	if err != nil || doubt != "" {
		return nil, doubt, err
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
			return r.buildVariable(name)
		},
		Stray: func(module string) bool {
			conditions = append(conditions, onStray+strings.ReplaceAll(module, "\n", ""))
			return r.hasStray(module)
		},
	})
	if err != nil {
		return nil, err.Error(), nil //nolint:nilerr // a doubt is not a failure
	}
	out := outcome{module: recipe.Module, prereqs: recipe.Prereqs, conditions: conditions}
	out.configuredNeeds, out.Arguments = decide(recipe.Prereqs, src.configureNeeds(pkg)), noArguments
	out.Packlist = r.local.packlist(recipe.Module)
	img, err = r.storePlain(ctx, rel, src, out, func(dir string) error {
		return follow(recipe, src.Dir, dir)
	})
	return img, "", err
}

// installedMode is the mode that ExtUtils::Install gives. Windows cannot replace a read-only file,
// so there it is writable.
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
