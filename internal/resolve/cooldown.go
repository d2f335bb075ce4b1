package resolve

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"depsolve/internal/phrase"
	"depsolve/internal/solver"
)

const inCooldown = "is still in the cooldown"

func (p *policy) cooldownDays(e *entry) int {
	cooldown := &p.Request.Cooldown
	switch {
	case e.Local || slices.Contains(cooldown.Exempt, e.name):
		return 0
	case cooldown.Set:
		return cooldown.Days
	}
	return e.CooldownDays
}

// cooldownRule returns a function that says why the cooldown rules a candidate out, if it does.
func (p *policy) cooldownRule(e *entry, pinned solver.Set) func(candidate int) string {
	days := p.cooldownDays(e)
	if days <= 0 {
		return func(int) string { return "" }
	}
	now := p.Request.Cooldown.Now
	if now.IsZero() {
		now = time.Now()
	}
	cutoff := now.UTC().AddDate(0, 0, -days)
	reason := inCooldown + " of " + phrase.Count(days, "day")
	return func(c int) string {
		candidate := &e.Candidates[c]
		if !candidate.Published.After(cutoff) || pinned.Contains(c) && !p.named[e.name] {
			return ""
		}
		for _, exempt := range p.Request.Cooldown.Exempt {
			if version, ok := strings.CutPrefix(exempt, e.name+"@"); ok && p.same(candidate.Version, version) {
				return ""
			}
		}
		return reason
	}
}

// cooldownNotes names, for each source, the newly chosen versions that have no date.
func (p *policy) cooldownNotes(chosen []*node, versions solver.Solution) []string {
	undated := map[string][]string{}
	for _, n := range chosen {
		c := n.candidate(versions.Version(n.id))
		if p.cooldownDays(n.entry) > 0 && c.Published.IsZero() && !slices.Contains(p.pins[n.name], c.Version) {
			origin := cmp.Or(n.Origin, "the source")
			undated[origin] = append(undated[origin], n.name)
		}
	}
	// Where each package has a repository of its own, a line for each would drown the rest.
	if len(undated) > 2 {
		names := slices.Sorted(slices.Values(slices.Concat(slices.Collect(maps.Values(undated))...)))
		return []string{fmt.Sprintf("There are no release dates for %s, so the cooldown does not apply to them",
			phrase.ShortList(names, "and"))}
	}
	var notes []string
	for origin, names := range undated {
		slices.Sort(names)
		notes = append(notes, fmt.Sprintf("%s gives no release dates for %s, so the cooldown does not apply there",
			origin, phrase.ShortList(names, "and")))
	}
	slices.Sort(notes)
	return notes
}
