// Package inventory joins the locked packages with what each says of itself. Nothing needs to be installed.
package inventory

import (
	"context"
	"errors"
	"path"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/phrase"
	"depsolve/internal/pipeline"
	"depsolve/internal/web"
)

// Options say which packages to take, and how much to find out.
type Options struct {
	Groups graph.Groups
	// Checksums also asks the sources for the digests that the locks do not have.
	Checksums bool
}

// Project is one lock with its packages, in the lock's order.
type Project struct {
	*pipeline.Lock
	// Own is what the project says of itself, if it is a package too.
	Own   ecosystem.Description
	Items []Item
}

// Item is one package, built for one platform.
type Item struct {
	*model.Package
	About ecosystem.Description
	// Unknown says why the package's own description could not be read. It is empty if it was.
	Unknown string
}

// IsProjectItself reports whether the package is the project's own, as a Gemfile's `gemspec` line locks it.
func (i Item) IsProjectItself() bool {
	return i.Source.Kind == model.SourcePath && path.Clean(i.Source.Location) == "."
}

// lookups bounds the goroutines that wait for a source. The sources bound the requests.
const lookups = 32

// Take describes the locked packages. What a source does not have, or an offline run cannot get, is Unknown.
// Any other failure of a source is an error, so that the result does not depend on the luck of the network.
func Take(ctx context.Context, w *pipeline.Workspace, opts Options) ([]Project, error) {
	locks, err := w.Locks(opts.Groups)
	if err != nil {
		return nil, err
	}
	projects := make([]Project, len(locks))
	for i, lock := range locks {
		if projects[i], err = take(ctx, w, lock.WithEdges(ctx), opts); err != nil {
			return nil, err
		}
	}
	return projects, nil
}

func take(ctx context.Context, w *pipeline.Workspace, lock *pipeline.Lock, opts Options) (Project, error) {
	project := Project{Lock: lock}
	describer, ok := lock.Project.(ecosystem.Describer)
	if !ok {
		return project, fault.Input("depsolve cannot read the metadata of the packages in %s", lock.Name)
	}
	project.Own = describer.DescribeProject()
	selected := lock.Selected(opts.Groups)
	for i := range lock.Graph.Packages {
		if pkg := &lock.Graph.Packages[i]; selected[pkg.Name] {
			project.Items = append(project.Items, Item{Package: pkg})
		}
	}
	e := w.Env()
	err := par.Range(ctx, len(project.Items), lookups, func(ctx context.Context, i int) (err error) {
		item := &project.Items[i]
		item.About, err = describer.Describe(ctx, item.Package, opts.Checksums)
		if err == nil {
			return nil
		}
		e.Report.Debugf("%s %s: %v", item.Name, item.Version, err)
		item.Unknown = whyUnknown(item.Package, err, e.Offline)
		if item.Unknown != "" {
			return nil
		}
		_, _, hint := fault.Details(err)
		failure := fault.Outside("cannot read the metadata of %s %s: %w", item.Name, item.Version, err)
		if hint == "" {
			failure.Hint = "with --offline, what the cache lacks is reported as unknown"
		}
		return failure
	})
	if err != nil {
		return project, err
	}
	warnOfUnknown(w, project)
	return project, ctx.Err()
}

// whyUnknown words a failure that leaves a package unknown, and returns "" for one that must stop the run.
// The words name no path and no mirror, since they go into documents that other machines must reproduce.
func whyUnknown(pkg *model.Package, err error, offline bool) string {
	switch {
	case errors.Is(err, web.ErrChecksum):
		return ""
	case errors.Is(err, ecosystem.ErrNoDescription):
		return ecosystem.ErrNoDescription.Error()
	case pkg.Source.Kind == model.SourcePath:
		return "its folder cannot be read"
	case offline:
		return "it is not in the cache, and this run is offline"
	case errors.Is(err, web.ErrNotFound), fault.KindOf(err) == fault.KindUnmet:
		return "its source does not have it"
	case fault.KindOf(err) == fault.KindInput && pkg.Source.Kind.Repository():
		return "its metadata cannot be read"
	}
	return ""
}

func warnOfUnknown(w *pipeline.Workspace, project Project) {
	var reasons []string
	names := map[string][]string{}
	for _, item := range project.Items {
		if item.Unknown != "" && names[item.Unknown] == nil {
			reasons = append(reasons, item.Unknown)
		}
		names[item.Unknown] = append(names[item.Unknown], item.Name)
	}
	const namesShown = 3
	for _, reason := range reasons {
		list := phrase.Abridge(slices.Compact(names[reason]), namesShown, ", ")
		w.Env().Report.Warnf("the licence and authors of %s are unknown: %s", list, reason)
	}
}
