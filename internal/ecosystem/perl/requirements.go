package perl

import (
	"context"
	"errors"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
)

// optionalMark is the Key of a requirement that is met if it can be.
const optionalMark = "?"

// demands are a release's requirements, by how sure it is that configuring will ask for them.
type demands struct {
	// firm ones must be met.
	firm []model.Dependency
	// likely ones must be met if any mirror has the module. META or the script asks for them, but not both.
	likely []model.Dependency
	// optional ones are asked for on some systems. They are locked if they can be.
	optional []model.Dependency
	// unread says why the build script of a release with dynamic_config could not be followed, if it could not.
	unread string
}

func (d demands) all() []model.Dependency { return slices.Concat(d.firm, d.likely, d.optional) }

func isConfigure(d model.Dependency) bool { return d.Phase == cpanmeta.Configure }

func configureEdges(edges []model.Dependency) []model.Dependency {
	return slices.DeleteFunc(slices.Clone(edges), func(d model.Dependency) bool { return !isConfigure(d) })
}

func hasModule(edges []model.Dependency, module string) bool {
	return slices.ContainsFunc(edges, func(d model.Dependency) bool { return d.Module == module })
}

// demandsOf weighs a release's META against its build script. It runs no code.
func (p *project) demandsOf(ctx context.Context, core *perlhost.Core, release *cpan.Release) (demands, error) {
	inMeta := release.Package.Dependencies
	if release.StaticInstall {
		// It installs without its builder, which is locked only because `carton check` misses it otherwise.
		builders := slices.DeleteFunc(slices.Clone(inMeta), func(d model.Dependency) bool {
			return !isConfigure(d) || d.Module == perlName
		})
		rest := slices.DeleteFunc(slices.Clone(inMeta), func(d model.Dependency) bool {
			return slices.Contains(builders, d)
		})
		return demands{firm: rest, optional: builders}, nil
	}
	if release.Unseen {
		return demands{firm: inMeta}, nil
	}
	forecast, err := p.source.Forecast(ctx, &release.Package, core, cpan.LockedSystems())
	if err != nil || forecast.Unread != "" && !release.Dynamic {
		return demands{firm: inMeta}, err
	}
	result := demands{unread: forecast.Unread}
	for _, d := range inMeta {
		// A script may check the version of perl in ways of its own.
		if isConfigure(d) || d.Module == perlName && !hasModule(forecast.Certain, perlName) {
			result.firm = append(result.firm, d)
		}
	}
	for _, d := range forecast.Certain {
		if d.Module == perlName || hasModule(inMeta, d.Module) {
			result.firm = append(result.firm, d)
		} else {
			result.likely = append(result.likely, d)
		}
	}
	for _, d := range forecast.Possible {
		switch {
		case d.Module == perlName:
		case forecast.Unread != "" && slices.Contains(inMeta, d):
			result.likely = append(result.likely, d)
		default:
			result.optional = append(result.optional, d)
		}
	}
	return result, nil
}

// read gives a release that is not locked the requirements that its metadata and its build script have.
func (c *catalog) read(ctx context.Context, r *release, described *cpan.Release) error {
	d, err := c.demandsOf(ctx, c.core, described)
	if err != nil {
		return err
	}
	return c.take(ctx, r, d)
}

// take gives a release its requirements, leaving out the likely ones that cannot be had.
func (c *catalog) take(ctx context.Context, r *release, d demands) error {
	r.pkg.Dependencies, r.optional, r.unread = slices.Clone(d.firm), d.optional, d.unread
	r.unlisted = nil
	for _, edge := range d.likely {
		versions := rangeOf(edge.Constraint)
		_, inCore := c.core.Version(edge.Module)
		_, pinned := c.pins[edge.Module]
		listed := inCore || pinned || len(c.homes[edge.Module]) > 0 || r.meets(edge.Module, versions)
		if !listed {
			entries, err := c.source.Lookup(ctx, edge.Module)
			if err != nil {
				return err
			}
			listed = len(entries) > 0
		}
		if listed {
			r.pkg.Dependencies = append(r.pkg.Dependencies, edge)
		} else {
			r.unlisted = append(r.unlisted, edge.Module)
		}
	}
	return nil
}

// matchOptional offers the releases that meet a requirement and can be fetched, and then doing without.
func (c *catalog) matchOptional(ctx context.Context, req resolve.Requirement) ([]resolve.Option, error) {
	req.Key = ""
	options, err := c.Match(ctx, req)
	for _, o := range options {
		if o.Package == "" || err != nil {
			continue
		}
		if indexed := c.dists[o.Package].newestIndexed(); indexed != nil {
			err = c.describe(ctx, indexed)
		}
	}
	if _, gone := errors.AsType[*model.Withdrawn](err); gone {
		options, err = nil, nil
	}
	options = slices.DeleteFunc(options, func(o resolve.Option) bool {
		return o.Package == "" || o.Package == perlName
	})
	return append(options, resolve.Option{}), err
}

// withOptional returns a release's edges with those of the optional ones that the chosen releases meet.
func (c *catalog) withOptional(r *release, chosen *releaseSet) []model.Dependency {
	edges := slices.Clone(r.pkg.Dependencies)
	for _, d := range r.optional {
		versions := rangeOf(d.Constraint)
		if c.coreMeets(c.core, d.Module, versions) || chosen.find(d.Module, versions) != nil {
			edges = append(edges, d)
		}
	}
	return mergeEdges(edges)
}

// mergeEdges leaves one edge for each module and phase, with the narrowest range.
func mergeEdges(edges []model.Dependency) (merged []model.Dependency) {
	for _, d := range edges {
		at := slices.IndexFunc(merged, func(m model.Dependency) bool {
			return m.Module == d.Module && m.Phase == d.Phase
		})
		if at < 0 {
			merged = append(merged, d)
		} else if both, ok := rangeOf(merged[at].Constraint).Intersect(rangeOf(d.Constraint)); ok {
			merged[at].Constraint = cpan.Constraint(both)
		}
	}
	return merged
}

// incompletenessNotes says where the lock may not be all that an install needs.
func (c *catalog) incompletenessNotes(chosen []*release) (notes model.Notes) {
	unread := map[string]bool{}
	for _, r := range chosen {
		if r.unread != "" {
			unread[r.pkg.Name+" "+r.pkg.Version] = true
			c.env.Report.Debugf("%s %s: %s", r.pkg.Name, r.pkg.Version, r.unread)
		}
		if r.pkg.Archive == "" && !r.locked && !c.transient {
			notes.Notef("%s cannot record the source of %s, so Carton will not take it from %s",
				filepath.Base(c.lock), r.pkg.Name, r.pkg.Source.Location)
		}
		if r.unlisted != nil && !c.request.Installing {
			notes.Warnf("%s %s may require %s, which %s does not have", r.pkg.Name, r.pkg.Version,
				strings.Join(slices.Compact(r.unlisted), ", "), c.source.Origin())
		}
	}
	if len(unread) > 0 && !c.settings.Configure && !c.request.Installing {
		notes.Warnf("the lock may lack requirements of %s, whose build scripts could not be read; "+
			"`depsolve lock --configure` runs them, and so does `depsolve install`",
			strings.Join(slices.Sorted(maps.Keys(unread)), ", "))
	}
	return notes
}

// withdrawn reports whether a gap is a locked requirement that the release's script cannot ask for on this system.
// If the release cannot be fetched, the lock is believed.
func (p *project) withdrawn(ctx context.Context, core *perlhost.Core, g gap) bool {
	if g.kind != gapUnmet || g.by == nil || g.module == perlName {
		return false
	}
	release, err := p.describeLocked(ctx, g.by)
	if err != nil || release.Unseen || release.StaticInstall {
		return false
	}
	forecast, err := p.source.Forecast(ctx, &release.Package, core, []string{perlhost.OwnSystem()})
	builders := configureEdges(release.Package.Dependencies)
	return err == nil && forecast.Unread == "" &&
		!hasModule(slices.Concat(builders, forecast.Certain, forecast.Possible), g.module)
}

// withoutWithdrawn returns locked packages without such requirements, so that solving does not demand them.
func (p *project) withoutWithdrawn(ctx context.Context, core *perlhost.Core, locked []model.Package) []model.Package {
	w := newReleaseSet(p.declared, locked).walk(core, p.wantedRoots())
	gone := make([]bool, len(w.gaps))
	_ = par.Range(ctx, len(w.gaps), checksumLookups, func(ctx context.Context, n int) error {
		gone[n] = !w.gaps[n].lacksBuilder() && p.withdrawn(ctx, core, w.gaps[n])
		return nil
	})
	for n, g := range w.gaps {
		if gone[n] {
			g.by.Dependencies = slices.DeleteFunc(slices.Clone(g.by.Dependencies), func(d model.Dependency) bool {
				return d.Module == g.module
			})
		}
	}
	return w.packages
}
