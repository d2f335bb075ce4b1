package gems

import (
	"context"
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/install/link"
	"depsolve/internal/paths"
)

// A cached build holds what the build added to or changed in the gem's folder, and its extension
// folder. Its Meta lists what the build deleted.
const (
	changedFolder = "changed"
	outputFolder  = "output"
)

// factLocation is an input of a build that has recorded the path of its gem home.
const factLocation = "install path"

func (in *installation) openBuildCache() *buildcache.Store {
	return buildcache.New(buildcache.Options{
		Env: in.Env, Vars: in.Host.Scope().Vars, Language: buildcache.Ruby,
		Project: filepath.Dir(in.Gemfile.Path), Tree: in.home.dir, Byproduct: isByproduct,
		Compilers: []string{in.ruby.Config["CC"], in.ruby.Config["CXX"]},
	})
}

// nameBuild gives a build its options, and its name in the cache.
func (in *installation) nameBuild(g *gem, b *build) (err error) {
	if b.options, err = shellquote.Split(in.Config.Build(g.Name)); err != nil {
		return fault.Input("build.%s in %s cannot be split into options: %w",
			g.Name, in.Config.Origin("build."+g.Name), err)
	}
	var needs []string
	for _, need := range closure(g) {
		needs = append(needs, need.Name+" "+need.Version+" "+need.Platform+" "+need.Source.Revision)
		if need.inPlace {
			// A path gem's name and version do not tell it from another project's.
			needs = append(needs, in.Gemfile.Path)
		}
	}
	slices.Sort(needs)
	key := []string{
		b.digest, in.ruby.Executable, in.ruby.Description, in.ruby.ABI, in.ruby.ExtensionAPI, in.ruby.RubyGems,
		in.ruby.Config["configure_args"],
	}
	b.cached = buildcache.Build{
		Name: b.FullName, Key: append(key, needs...), Arguments: b.options, Anew: in.Reinstall.Has(g.Name),
		Fact: func(string) string { return in.home.dir },
	}
	return nil
}

// keep stores a finished build, given its folder's listing from before it ran.
func (r *run) keep(ctx context.Context, b *build, before *cache.Tree, needs []*gem) error {
	after, err := cache.Scan(b.root)
	if err != nil {
		return err
	}
	output, err := cache.Scan(b.outputs[0])
	if err != nil {
		return err
	}
	changed, deleted := difference(before, after)
	sums, err := buildSums(changed, output, deleted)
	if err != nil {
		return err
	}
	writeSums := func(dir string) error {
		return link.WriteFile(filepath.Join(dir, install.SumsName), sums.Text(), 0o666)
	}
	if err := writeSums(b.outputs[0]); err != nil {
		return err
	}
	b.trace.Scan(after)
	b.trace.Scan(output)
	for _, need := range needs {
		if need.inPlace {
			b.trace.AddEditable(need.dir)
		}
	}
	homes := []string{r.home.dir, paths.Real(r.home.dir)}
	if recordsPath(changed, homes) || recordsPath(output, homes) {
		b.trace.AddFact(factLocation)
	}
	_, err = r.buildCache().Keep(ctx, b.trace, func(dir string) ([]byte, error) {
		return []byte(strings.Join(deleted, "\x00")), errors.Join(
			r.linker.CopyExact(changed, filepath.Join(dir, changedFolder)),
			r.linker.CopyExact(output, filepath.Join(dir, outputFolder)),
			writeSums(filepath.Join(dir, outputFolder)))
	})
	return err
}

// restore does from the cache what a build did.
func (r *run) restore(b *build, kept *cache.Tree) error {
	defer b.lockCheckout()()
	if err := b.prepare(false); err != nil {
		return err
	}
	for name := range strings.SplitSeq(string(kept.Meta), "\x00") {
		if filepath.IsLocal(name) {
			if err := os.RemoveAll(filepath.Join(b.root, name)); err != nil {
				return err
			}
		}
	}
	merge := r.linker.Merge
	if b.checkoutLock != nil {
		merge = r.linker.Copy // another of the checkout's gems may yet be compiled
	}
	if err := merge(kept.Sub(changedFolder), b.root); err != nil {
		return err
	}
	output := kept.Sub(outputFolder)
	if err := r.linker.Place(output, b.outputs[0]); err != nil {
		return err
	}
	return r.markBuilt(b, &cache.Tree{Dir: b.outputs[0], Entries: output.Entries})
}

// difference returns the part of after that is new or changed, with the folders above it, and the paths that are gone.
func difference(before, after *cache.Tree) (changed *cache.Tree, deleted []string) {
	old := make(map[string]cache.Entry, len(before.Entries))
	for _, entry := range before.Entries {
		old[entry.Path] = entry
	}
	wanted := map[string]bool{}
	for _, entry := range after.Entries {
		was, existed := old[entry.Path]
		if existed && was.Mode.Type() == entry.Mode.Type() {
			delete(old, entry.Path)
		}
		for name := entry.Path; was != entry && name != "." && !wanted[name]; name = path.Dir(name) {
			wanted[name] = true
		}
	}
	for _, entry := range before.Entries {
		if _, gone := old[entry.Path]; gone {
			deleted = append(deleted, entry.Path)
		}
	}
	entries := slices.DeleteFunc(slices.Clone(after.Entries), func(e cache.Entry) bool { return !wanted[e.Path] })
	return &cache.Tree{Dir: after.Dir, Entries: entries}, deleted
}
