package dists

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
)

func (r *run) openBuildCache() *buildcache.Store {
	// A build sees the installer's values of these, which name no more of the project than the folder to install into.
	vars, own := r.Vars, r.environ("local")
	for _, name := range []string{"PERL_MM_OPT", "PERL_MB_OPT"} {
		vars = vars.Set(name, own.Get(name))
	}
	return buildcache.New(buildcache.Options{
		Env: r.Env, Vars: vars, Language: buildcache.Perl, Project: r.Project, Tree: r.Local,
		Compilers: []string{r.perl.Config("cc"), r.perl.Config("ld")}, Accept: checkImage,
	})
}

// checkImage refuses the description of an image that would have a file written outside local/.
func checkImage(meta []byte) error {
	var img image
	if err := json.Unmarshal(meta, &img); err != nil {
		return err
	}
	if img.Packlist != "" && (!safePath(img.Packlist) || path.Base(img.Packlist) != ".packlist") {
		return fmt.Errorf("its .packlist has the unsafe path %.200q", img.Packlist)
	}
	return nil
}

// buildIdentity is what any real build of a release depends on.
func (r *run) buildIdentity(rel release) []string {
	return append(r.imageIdentity(rel), r.argumentText(rel.Package))
}

// buildOf names the real build of a release.
func (r *run) buildOf(rel release) buildcache.Build {
	return buildcache.Build{
		Name: folderName(rel.Package), Key: r.buildIdentity(rel), Arguments: r.ownArguments(rel.Package),
		Fact: r.state, Anew: r.reinstall.Has(plainName(rel.Name)),
	}
}

// cachedBuild returns the image of an earlier build that fits, or nil.
func (r *run) cachedBuild(rel release) *image {
	tree, ok := r.builds().Lookup(r.buildOf(rel))
	if !ok {
		return nil
	}
	img, _ := r.builtImageIn(tree, rel)
	return img
}

// teamImage returns the image of a build in the team's registry that fits, or nil.
func (r *run) teamImage(ctx context.Context, pkg *model.Package) (*image, error) {
	rel, err := r.identify(ctx, pkg)
	if err != nil || r.untested(rel) {
		return nil, err
	}
	if tree, ok := r.builds().Fetch(ctx, r.buildOf(rel)); ok {
		if img, err := r.builtImageIn(tree, rel); err == nil && r.fitsLock(img) {
			return img, nil
		}
	}
	return nil, nil
}

// builtImageIn supplies the arguments, which are part of the key and are not stored, since they may be secret.
func (r *run) builtImageIn(tree *cache.Tree, rel release) (*image, error) {
	img, err := imageIn(tree, true)
	if err != nil {
		return nil, err
	}
	img.Arguments = r.argumentText(rel.Package)
	return img, nil
}

// keep stores a finished build with all that it depended on. Work is the folder that it ran in.
func (b *build) keep(ctx context.Context, rel release, work string, out outcome) (*image, error) {
	files, err := cache.Scan(work)
	if err != nil {
		return nil, err
	}
	b.trace.Scan(files)
	for _, condition := range append(out.conditions, b.moduleConditions()...) {
		b.trace.AddFact(condition)
	}
	tree, err := b.builds().Keep(ctx, b.trace, b.fillImage(ctx, rel, b.src, out, func(dir string) error {
		if err := b.moveStaged(dir); err != nil {
			return err
		}
		return b.writeSums(dir)
	}))
	if err != nil {
		return nil, err
	}
	return b.builtImageIn(tree, rel)
}

var loadedModule = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`\b(?:use|require|can_use|has_module)[ (]+['"]?([A-Z]\w*(?:::\w+)*)`)
})

// moduleConditions covers the tools that the release is built with, and the modules that its script may have
// looked for, since many do more when an optional one is there.
func (b *build) moduleConditions() (conditions []string) {
	for _, d := range b.pkg.Dependencies {
		if isTool(d) {
			conditions = append(conditions, onModule+d.Module)
		}
	}
	for _, script := range []string{"Build.PL", "Makefile.PL"} {
		code, _ := os.ReadFile(filepath.Join(b.src.Dir, script))
		for _, match := range loadedModule().FindAllSubmatch(code, -1) {
			conditions = append(conditions, onModule+string(match[1]))
		}
	}
	return conditions
}

func isTool(d model.Dependency) bool {
	return d.Name != "" && (d.Phase == cpanmeta.Configure || d.Phase == cpanmeta.Build)
}
