package resolve

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"depsolve/internal/model"
	"depsolve/internal/solver"
)

// leveled reports whether --minor or --patch has a say in a package's version.
func (p *policy) leveled(e *entry) bool {
	return p.Request.Update.Level != model.Major && !e.Local && len(p.pins[e.name]) > 0
}

// sameSeries reports whether two versions share the numbers that the update's level keeps.
func (p *policy) sameSeries(a, b string) bool {
	majorA, minorA := p.series(a)
	majorB, minorB := p.series(b)
	return majorA == majorB && (p.Request.Update.Level == model.Minor || minorA == minorB)
}

// levelRule returns a function that says why --minor or --patch rules a candidate out, if it does.
func (p *policy) levelRule(e *entry) func(*Candidate) string {
	if !p.leveled(e) || p.Request.Update.PreferLevel {
		return func(*Candidate) string { return "" }
	}
	pins, flag := p.pins[e.name], "--minor"
	if p.Request.Update.Level == model.Patch {
		flag = "--patch"
	}
	reason := fmt.Sprintf("is further from the locked %s than %s allows", pins[0], flag)
	return func(c *Candidate) string {
		if slices.ContainsFunc(pins, func(pin string) bool { return p.sameSeries(pin, c.Version) }) {
			return ""
		}
		return reason
	}
}

// nearestSeries narrows the allowed versions to the first series at or above the locked version, where the
// level is a preference. The newest of that series is then taken, as in Bundler.
func (p *policy) nearestSeries(n *node, allowed solver.Set) solver.Set {
	if !p.Request.Update.PreferLevel || !p.leveled(n.entry) || n.lowest {
		return allowed
	}
	pin, pinned := p.pins[n.name][0], p.pinned(n.entry)
	below := func(v int) bool {
		if pinned.Empty() { // The locked release was withdrawn.
			return p.Compare != nil && p.Compare(n.candidate(v).Version, pin) < 0
		}
		return n.listed[v] < pinned.Min()
	}
	for first := range allowed.Ascending() {
		if below(first) || n.releasesFirst && n.candidate(first).Prerelease {
			continue
		}
		return solver.Where(len(n.listed), func(v int) bool {
			return v >= first && allowed.Contains(v) && p.sameSeries(n.candidate(first).Version, n.candidate(v).Version)
		})
	}
	return allowed
}

// series returns the first two numbers of a version.
func (p *policy) series(version string) (major, minor string) {
	if p.Segments != nil {
		return p.Segments(version)
	}
	numbers := append(strings.FieldsFunc(version, func(r rune) bool { return !unicode.IsDigit(r) }), "", "")
	return strings.TrimLeft(numbers[0], "0"), strings.TrimLeft(numbers[1], "0")
}
