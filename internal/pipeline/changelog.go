package pipeline

import (
	"context"
	"time"

	"depsolve/internal/ecosystem"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/redact"
)

// changelogTime bounds the search for links. They are a courtesy, so a source that is slow or fails only loses its own.
const changelogTime = 3 * time.Second

// linkChanges gives each raise the link to its changelog.
func (r resolved) linkChanges(ctx context.Context, changes []graph.Change) {
	byName := r.graph.ByName()
	links := map[*string]model.Package{}
	for i, change := range changes {
		if change.Kind == graph.Raised {
			links[&changes[i].Changelog] = *byName[change.Name][0]
		}
	}
	r.fillChangelogs(ctx, links)
}

// linkNewest gives each row the link that its newest release has, which often names the version.
func (v view) linkNewest(ctx context.Context, rows []*graph.Versions) {
	links := map[*string]model.Package{}
	for _, row := range rows {
		newest := *v.Find(row.Name)
		if newest.Archive == "" {
			newest.Version, newest.Checksum = row.Newest, ""
		}
		links[&row.Changelog] = newest
	}
	v.fillChangelogs(ctx, links)
}

// fillChangelogs sets each string to the link that its release gives, if it gives one.
func (p *project) fillChangelogs(ctx context.Context, links map[*string]model.Package) {
	describer, ok := p.Project.(ecosystem.Describer)
	if !ok {
		return
	}
	var wanted []*string
	for link, pkg := range links {
		if pkg.Source.Kind.Registry() {
			wanted = append(wanted, link)
		}
	}
	ctx, cancel := context.WithTimeout(ctx, changelogTime)
	defer cancel()
	_ = par.Each(ctx, wanted, releaseLookups, func(ctx context.Context, link *string) error {
		about, _ := describer.Describe(ctx, new(links[link]), false)
		*link = redact.WebLink(about.Changelog)
		return nil
	})
}
