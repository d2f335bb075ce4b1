// Package shards lays out a project's lib and bin folders as Shards does.
package shards

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/env"
	"depsolve/internal/host/crystalhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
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

	Env      *env.Env
	Sources  *shardsource.Sources
	Compiler *crystalhost.Compiler

	WithoutDevelopment bool
	// SkipPostinstall skips scripts for good, whereas the Env's NoExec leaves them for a later install.
	SkipPostinstall bool
	SkipExecutables bool
}

var _ install.Installer = (*Installer)(nil)

// wanted returns the packages of g that belong in the tree, which leaves out any that nothing requires.
func (in *Installer) wanted(g *model.Graph) ([]*model.Package, error) {
	reached := g.Reachable(func(r model.Root) bool {
		return !in.WithoutDevelopment || slices.Contains(r.Groups, GroupDefault)
	})
	var packages []*model.Package
	for i := range g.Packages {
		if pkg := &g.Packages[i]; reached[pkg.Name] {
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
	plan, _ := in.plan(packages, ReadTree(in.Dir), install.Reinstall{})
	return plan, nil
}

func (in *Installer) plan(
	packages []*model.Package, tree *Tree, reinstall install.Reinstall,
) (plan *install.Plan, missing map[string]bool) {
	plan, missing = &install.Plan{Dir: in.Dir}, map[string]bool{}
	for _, pkg := range packages {
		if in.present(pkg, tree) && !reinstall.Has(pkg.Name) {
			plan.Present = append(plan.Present, item(pkg))
		} else {
			plan.Missing, missing[pkg.Name] = append(plan.Missing, item(pkg)), true
		}
	}
	return plan, missing
}

func (in *Installer) present(pkg *model.Package, tree *Tree) bool {
	scriptIsDue := tree.notes[pkg.Name].scriptPending && !in.Env.NoExec && !in.SkipPostinstall
	if !tree.Has(pkg) || scriptIsDue {
		return false
	}
	// An absolute link goes stale when the project is moved or copied.
	return pkg.Source.Kind != model.SourcePath ||
		textfile.SameFile(filepath.Join(in.Dir, pkg.Name), in.Sources.Folder(pkg.Source))
}

// Vendor implements install.Installer. It takes every group, so that the result serves any install.
func (in *Installer) Vendor(ctx context.Context, req install.Request) (install.Result, error) {
	packages := slices.DeleteFunc(slices.Clone(req.Graph.Packages), func(pkg model.Package) bool {
		return pkg.Source.Kind == model.SourcePath
	})
	archives := make([]shardsource.Vendored, len(packages))
	err := par.Range(ctx, len(packages), parallel, func(ctx context.Context, i int) (err error) {
		if err := checkName(packages[i].Name); err != nil {
			return err
		}
		archives[i], err = in.Sources.Vendor(ctx, &packages[i])
		return err
	})
	if err != nil {
		return install.Result{}, err
	}
	plan, checksums := &install.Plan{Dir: in.Sources.VendorDir()}, map[model.PackageID]string{}
	var files []string
	for i, archive := range archives {
		files = append(files, archive.File)
		checksums[packages[i].ID()] = archive.Checksum
		if archive.Written {
			plan.Missing = append(plan.Missing, item(&packages[i]))
		} else {
			plan.Present = append(plan.Present, item(&packages[i]))
		}
	}
	return install.Result{Plan: plan, Checksums: checksums}, in.Sources.PruneVendored(files)
}
