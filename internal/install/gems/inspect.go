package gems

import (
	"context"
	"maps"
	"path"
	"path/filepath"
	"slices"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/web"
)

const builtElsewhere = "its compiled files were not checked, since another program or an older depsolve built it"

// markForReinstall makes a gem count as missing if the request says so, and this install has not yet replaced it.
func (in *installation) markForReinstall(g *gem) error {
	if !g.present || g.inPlace || !in.Reinstall.Has(g.Name) || in.added[g.Name] != nil {
		return nil
	}
	if in.Env.NoExec && len(g.stub.Extensions) > 0 {
		return fault.Input("--no-exec forbids rebuilding the native extensions of %s", g).
			WithHint("name the other gems after --reinstall, or run without --no-exec")
	}
	g.present = false
	return nil
}

// Inspect implements install.Inspector.
func (i *Installer) Inspect(ctx context.Context, g *model.Graph) ([]install.Inspection, error) {
	in, wanted, err := i.openAndChoose(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	// The gems of one checkout are inspected together, under the name of the first.
	var groups [][]*gem
	for _, g := range wanted {
		sameCheckout := func(group []*gem) bool {
			return g.Source.Kind == model.SourceGit && group[0].Source.Kind == model.SourceGit &&
				gemsource.DirName(group[0].Source) == gemsource.DirName(g.Source)
		}
		switch at := slices.IndexFunc(groups, sameCheckout); {
		case !g.present || g.inPlace:
		case at >= 0:
			groups[at] = append(groups[at], g)
		default:
			groups = append(groups, []*gem{g})
		}
	}
	found := make([]install.Inspection, len(groups))
	err = par.Range(ctx, len(groups), maxDownloads, func(ctx context.Context, i int) (err error) {
		if groups[i][0].Source.Kind == model.SourceGit {
			found[i], err = in.inspectGit(ctx, groups[i])
		} else {
			found[i], err = in.inspectArchived(ctx, groups[i][0])
		}
		return err
	})
	return found, err
}

func (in *installation) inspectArchived(ctx context.Context, g *gem) (install.Inspection, error) {
	found := install.Inspection{Item: g.item()}
	if _, ours := paths.Relative(in.home.dir, g.dir); !ours {
		found.Unchecked = "it was not checked, since it is installed outside " + in.home.dir
		return found, nil
	}
	u, err := in.fetchInstalled(ctx, g)
	if err != nil {
		return found, fault.Outside("cannot check the files of %s: %w", g, err)
	}
	sums, err := install.SumsOf(u.tree.Sub(filesFolder))
	if err != nil {
		return found, err
	}
	if len(u.Extensions) == 0 {
		found.Edits = sums.Added(g.dir)
	} else {
		inspectBuild(&found, sums, in.home.extensionDirs(u.FullName))
	}
	found.Edits = append(sums.Changed(g.dir), found.Edits...)
	return found, nil
}

// fetchInstalled returns the variant of g that is installed, as it was released.
func (in *installation) fetchInstalled(ctx context.Context, g *gem) (*unpacked, error) {
	var digest web.Digest
	if g.platform == g.Platform {
		digest = in.lockedDigest(g)
	}
	return in.fetch(ctx, g, g.platform, digest)
}

func (in *installation) inspectGit(ctx context.Context, gems []*gem) (install.Inspection, error) {
	found, name := install.Inspection{Item: gems[0].item()}, gemsource.DirName(gems[0].Source)
	e, err := in.openExport(ctx, gems)
	if err != nil {
		return found, err
	}
	sums, err := install.SumsOf(e.files)
	if err != nil {
		return found, err
	}
	for file := range sums {
		if path.Ext(file) == ".gemspec" {
			sums[file] = install.AnyContent // Each installer rewrites these in its own way.
		}
	}
	root, compiled := in.home.checkoutDir(name), false
	for _, g := range gems {
		if len(g.stub.Extensions) > 0 {
			_, outputs := in.gitExtensionDirs(name, g.dir)
			inspectBuild(&found, sums, outputs)
			compiled = true
		}
	}
	if !compiled {
		found.Edits = sums.Added(root)
	}
	found.Edits = append(sums.Changed(root), found.Edits...)
	return found, nil
}

// inspectBuild checks a gem's extension folder, and brings the sums of its sources up to what the build left.
func inspectBuild(found *install.Inspection, sums install.Sums, outputs []string) {
	built, ok := install.ReadSums(filepath.Join(outputs[0], install.SumsName))
	if !ok {
		found.Unchecked = builtElsewhere
		return
	}
	maps.Copy(sums, built.Sub(changedFolder))
	found.Edits = append(found.Edits, built.Sub(outputFolder).Changed(outputs[0])...)
}

// buildSums describes what a build did, for inspectBuild.
func buildSums(changed, output *cache.Tree, deleted []string) (install.Sums, error) {
	all := install.Sums{}
	for _, name := range deleted {
		all[changedFolder+"/"+name] = install.AnyContent
	}
	for folder, tree := range map[string]*cache.Tree{changedFolder: changed, outputFolder: output} {
		sums, err := install.SumsOf(tree)
		if err != nil {
			return nil, err
		}
		for name, sum := range sums {
			if isByproduct(name) {
				sum = install.AnyContent
			}
			all[folder+"/"+name] = sum
		}
	}
	return all, nil
}

// isByproduct reports whether a build's file is of no use once the build has ended.
func isByproduct(name string) bool {
	names := []string{"Makefile", "gem_make.out", "config.status", "CMakeCache.txt"}
	return slices.Contains(names, path.Base(name)) || slices.Contains([]string{".log", ".o", ".d"}, path.Ext(name))
}
