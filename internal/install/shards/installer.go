// Package shards lays out a project's lib and bin folders as Shards does.
package shards

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/crystalhost"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/progress"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// The groups of a shard.yml.
const (
	GroupDefault     = "default"
	GroupDevelopment = "development"
)

// parallel is high because a shard that is not cached mostly waits, and fetches have their own limit.
const parallel = 32

// Installer manages one project's tree. Its paths are absolute.
type Installer struct {
	ProjectDir string
	Dir        string // lib
	BinDir     string
	// Declared names the manifest's dependencies in its order, which is the order of installing.
	Declared []string

	Sources  *shardsource.Sources
	Compiler *crystalhost.Compiler
	Cache    *cache.Cache
	Report   progress.Reporter

	WithoutDevelopment bool
	SkipPostinstall    bool
	SkipExecutables    bool
	// NoExec skips scripts too, but unlike SkipPostinstall leaves them for a later install.
	NoExec  bool
	Offline bool
}

var _ install.Installer = (*Installer)(nil)

// wanted returns the packages of g that belong in the tree.
func (in *Installer) wanted(g *model.Graph) ([]*model.Package, error) {
	var reached map[string]bool
	if in.WithoutDevelopment {
		reached = g.Reachable(func(r model.Root) bool { return slices.Contains(r.Groups, GroupDefault) })
	}
	var packages []*model.Package
	for i := range g.Packages {
		if pkg := &g.Packages[i]; reached == nil || reached[pkg.Name] {
			if err := checkName(pkg.Name); err != nil {
				return nil, err
			}
			packages = append(packages, pkg)
		}
	}
	return packages, nil
}

func item(pkg *model.Package) install.Item {
	return install.Item{Name: pkg.Name, Version: shardver.Short(pkg.Version)}
}

// Plan implements install.Installer. As with Shards, an install removes nothing.
func (in *Installer) Plan(_ context.Context, g *model.Graph) (*install.Plan, error) {
	packages, err := in.wanted(g)
	if err != nil {
		return nil, err
	}
	plan, _ := in.plan(packages, ReadTree(in.Dir))
	return plan, nil
}

func (in *Installer) plan(packages []*model.Package, tree *Tree) (plan *install.Plan, missing map[string]bool) {
	plan, missing = &install.Plan{Dir: in.Dir}, map[string]bool{}
	for _, pkg := range packages {
		if in.present(pkg, tree) {
			plan.Present = append(plan.Present, item(pkg))
		} else {
			plan.Missing, missing[pkg.Name] = append(plan.Missing, item(pkg)), true
		}
	}
	return plan, missing
}

func (in *Installer) present(pkg *model.Package, tree *Tree) bool {
	if !tree.Has(pkg) || tree.notes[pkg.Name].scriptPending && !in.NoExec && !in.SkipPostinstall {
		return false
	}
	// The link is absolute, so it goes stale when the project is moved or copied.
	return pkg.Source.Kind != model.SourcePath || textfile.SameFile(filepath.Join(in.Dir, pkg.Name), in.Sources.Folder(pkg.Source))
}

// Clean implements install.Installer. It removes only shards, since lib may hold a project's own code too.
func (in *Installer) Clean(_ context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	entries, err := os.ReadDir(in.Dir)
	if os.IsNotExist(err) {
		return nil, nil
	} else if err != nil {
		return nil, fault.Outside("cannot read %s: %w", in.Dir, err)
	}
	if !inside(in.ProjectDir, in.Dir) {
		return nil, fault.No("%s is outside the project, so other projects may use what it holds", in.Dir).
			WithHint("remove what you do not need by hand")
	}
	tree, locked := ReadTree(in.Dir), g.ByName()
	var removed []install.Item
	for _, entry := range entries {
		if name := entry.Name(); locked[name] == nil && checkName(name) == nil && tree.isShard(name) {
			removed = append(removed, install.Item{Name: name, Version: shardver.Short(tree.shards[name].Version)})
		}
	}
	if dryRun || len(removed) == 0 {
		return removed, nil
	}
	for _, gone := range removed {
		if err := link.Remove(filepath.Join(in.Dir, gone.Name)); err != nil {
			return nil, err
		}
		tree.forget(gone.Name)
	}
	return removed, tree.save()
}

func inside(outer, inner string) bool {
	outer, _ = filepath.EvalSymlinks(outer)
	inner, _ = filepath.EvalSymlinks(inner)
	return strings.HasPrefix(inner, outer+string(filepath.Separator))
}

// Vendor implements install.Installer. It takes every group, so that the result serves any install.
func (in *Installer) Vendor(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	files, written := make([]string, len(g.Packages)), make([]bool, len(g.Packages))
	err := par.Range(ctx, len(g.Packages), parallel, func(ctx context.Context, i int) (err error) {
		pkg := &g.Packages[i]
		if err = checkName(pkg.Name); err == nil && pkg.Source.Kind != model.SourcePath {
			files[i], written[i], err = in.Sources.Vendor(ctx, pkg)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	plan := &install.Plan{Dir: in.Sources.VendorDir()}
	for i := range g.Packages {
		if written[i] {
			plan.Missing = append(plan.Missing, item(&g.Packages[i]))
		} else if files[i] != "" {
			plan.Present = append(plan.Present, item(&g.Packages[i]))
		}
	}
	return plan, in.Sources.PruneVendored(files)
}
