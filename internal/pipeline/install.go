package pipeline

import (
	"context"
	"slices"

	"depsolve/internal/graph"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// maxRounds bounds how often installing may reveal more requirements. Real chains end after two or three.
const maxRounds = 20

// install returns r with the tree that was installed, and with all that installing taught about the graph.
func (r resolved) install(ctx context.Context, installer install.Installer) (resolved, error) {
	for round := 0; ; round++ {
		req := install.Request{
			Graph: r.graph, Frozen: r.frozen, Solved: r.solved, Revealed: round > 0, Reinstall: r.reinstall,
		}
		result, err := installer.Install(ctx, req)
		if err != nil {
			return r, r.explainWithdrawn(ctx, err)
		}
		// What an earlier round installed was installed by this run.
		result.Plan = r.tree.Then(result.Plan)
		r.tree = result.Plan
		if result.Revealed == nil {
			r = r.withResult(result)
			r.warnOfNotReinstalled()
			return r, nil
		}
		if r.frozen || round == maxRounds {
			return r, stale(r.lockName(), result.Revealed.Reasons).
				WithHint("run `depsolve install` without --frozen or --deployment, and commit the locks")
		}
		for _, reason := range result.Revealed.Reasons {
			r.env.Report.Notef("%s", reason)
		}
		revealed := model.Locks{Locked: result.Revealed.Graph.WithChecksums(result.Checksums), Revealed: true}
		next, err := r.solve(ctx, model.Request{Locks: revealed, Installing: true, Cooldown: r.settings.Cooldown})
		if err != nil {
			return r, err
		}
		r.graph, r.solved, installer = next.graph, r.solved || next.solved, r.Project
	}
}

func (r resolved) vendor(ctx context.Context) (resolved, error) {
	result, err := r.Vendor(ctx, install.Request{Graph: r.graph, Frozen: r.frozen, Solved: r.solved})
	if err != nil {
		return r, r.explainWithdrawn(ctx, err)
	}
	return r.withResult(result), nil
}

func (r resolved) withResult(result install.Result) resolved {
	r.graph, r.tree = r.graph.WithChecksums(result.Checksums), result.Plan
	return r
}

// chooseReinstalls hands each name that is to be reinstalled to the projects that have such a package or module.
func chooseReinstalls(results []resolved, chosen install.Reinstall) error {
	if !chosen.Any() {
		return nil
	}
	indexes := make([]*graph.Index, len(results))
	for i, r := range results {
		indexes[i], results[i].reinstall.All = r.index(r.graph), chosen.All
		// An installed file may be a hard link into the cache, so an edit to it has damaged the cache too.
		r.env.Cache.CheckContent()
	}
	for _, name := range chosen.Names {
		found := false
		for i, index := range indexes {
			if pkg := index.Find(name); pkg != nil {
				results[i].reinstall.Names = append(results[i].reinstall.Names, pkg.Name)
				found = true
			}
		}
		if !found {
			return graph.NotFound(name, indexes...)
		}
	}
	return nil
}

// warnOfNotReinstalled names the packages that were to be reinstalled, and that the install skipped.
func (r resolved) warnOfNotReinstalled() {
	for _, name := range r.reinstall.Names {
		if !slices.ContainsFunc(r.tree.Missing, func(item install.Item) bool { return item.Name == name }) {
			r.env.Report.Warnf("%s was not reinstalled: this install leaves it out, or uses it from a local folder",
				name)
		}
	}
}
