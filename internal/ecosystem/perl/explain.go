package perl

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/resolve"
	"depsolve/internal/source/cpan"
)

func (c *catalog) notListed(ctx context.Context, missing []root) error {
	hint := c.mirrorHint()
	lines := make([]string, len(missing))
	for i, r := range missing {
		lines[i] = fmt.Sprintf("%s (%s)", r.Module, r.place())
		for _, near := range []string{c.source.Respell(ctx, r.Module), c.source.Respell(ctx, mainModule(r.Module))} {
			if near != "" {
				hint = fmt.Sprintf("names are case-sensitive: did you mean %s?", near)
			}
		}
		if entries, _ := c.source.Lookup(ctx, mainModule(r.Module)); entries != nil {
			hint = fmt.Sprintf("a cpanfile names modules, not distributions: did you mean %s?", entries[0].Module)
		}
	}
	if len(missing) == 1 {
		r := missing[0]
		return fault.Unmet("there is no module %s on %s", r.Module, c.source.Origin()).
			At(r.position(c.dir)).WithHint("%s", hint)
	}
	return fault.Unmet("these modules are not on %s:\n  %s", c.source.Origin(), strings.Join(lines, "\n  ")).
		WithHint("%s", hint)
}

func (c *catalog) onlyInPerl(r root) error {
	has := "lacks it"
	if version, ok := c.core.Modules[r.Module]; ok {
		has = "has " + version
	}
	return fault.Unmet("%s comes only with perl, and perl %s %s",
		withConstraint(r.Module, r.versions), releaseName(c.core.Perl), has).
		At(r.position(c.dir)).WithHint("use a perl that has it; depsolve never installs perl itself")
}

func (c *catalog) mirrorHint() string {
	if c.settings.Cached {
		return "run `depsolve vendor` without --cached to fill vendor/cache"
	}
	if c.source.Private() {
		return "only the configured mirrors were searched; DEPSOLVE_CPAN_MIRROR=" + cpan.DefaultMirror + " adds CPAN"
	}
	return "check the spelling, or name a release with the dist option"
}

// conflictHint says why releases that might have helped were not tried.
func (c *catalog) conflictHint() string {
	switch {
	case c.historyOffline:
		return "older releases were not all tried, because this run is offline"
	case c.unlisted && c.source.Private():
		return c.mirrorHint()
	case c.noHistory && c.source.Private():
		return "the mirror lists no older releases: set DEPSOLVE_CPAN_METADB to a host that does, " +
			"or name one with the dist option"
	}
	return ""
}

// notes says where the answer is not the release that Carton would have taken.
func (c *catalog) notes(solution *resolve.Solution) (notes model.Notes) {
	for _, note := range solution.Notes {
		notes.Notef("%s", note)
	}
	if c.request.Strategy != model.Newest || c.request.Update.Level != model.Major {
		return notes
	}
	for _, choice := range solution.Choices {
		d := c.dists[choice.Name]
		r, newest := d.releases[choice.Candidate], d.newestIndexed()
		if r.locked || r.pinned || d.bounded || newest == nil || newest == r {
			continue
		}
		reason, _ := c.whyUnusable(newest)
		reason = cmp.Or(reason, "does not fit the other requirements")
		notes.Warnf("chose %s %s, because the newest release, %s, %s",
			d.name, r.pkg.Version, newest.pkg.Version, reason)
	}
	return notes
}
