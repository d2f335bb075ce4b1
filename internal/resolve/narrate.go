package resolve

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/phrase"
	"depsolve/internal/solver"
)

const (
	// maxRuns is how many separate ranges of versions a sentence spells out.
	maxRuns = 3
	// maxWordings is how many different requirements or reasons a step spells out.
	maxWordings = 3
)

// The only words of ours that start a sentence. Any others are a name, whose case matters.
const (
	everyVersion = "every version of "
	youAsked     = "you asked for "
)

func capitalize(sentence string) string {
	if strings.HasPrefix(sentence, everyVersion) || strings.HasPrefix(sentence, youAsked) {
		return strings.ToUpper(sentence[:1]) + sentence[1:]
	}
	return sentence
}

// narrate gives each step a sentence or a few.
func (a *attempt) narrate(steps []solver.Step, indent string) (lines []string) {
	narrowed := map[solver.Package]bool{}
	for i := range steps {
		s := &steps[i]
		changed := s.Changed()
		var said []string
		if s.Kind == solver.Suppose {
			lines = append(lines, indent+"With "+a.versions(s.Package, s.Versions)+":")
			lines = append(lines, a.narrate(s.Steps, indent+"  ")...)
			said = []string{"So that is ruled out"}
		} else {
			said = a.statements(s)
		}
		said[len(said)-1] += a.conclusion(s, narrowed[changed] || indent != "")
		for _, sentence := range said {
			lines = append(lines, indent+capitalize(sentence)+".")
		}
		narrowed[changed] = true
	}
	return lines
}

// conclusion ends a step's sentence. What a first requirement leaves of its target goes without saying.
func (a *attempt) conclusion(s *solver.Step, narrowedBefore bool) string {
	if shortage := a.shortage(s.Facts); shortage != "" {
		if s.Kind == solver.Narrow {
			return shortage
		}
		return shortage + a.remainder(s, "; that leaves ")
	}
	switch {
	case s.Kind == solver.Narrow && s.Left.Empty() && !s.Needed:
		return ", which rules out " + a.name(s.Target)
	case s.Kind == solver.Narrow && !narrowedBefore:
		return a.provider(s)
	case s.Kind == solver.RuleOut && s.Package != s.Target:
		return ", which is ruled out" + a.remainder(s, "; that leaves ")
	case s.Kind == solver.RuleOut:
		return a.remainder(s, "; that leaves ")
	}
	return a.remainder(s, ", which leaves ")
}

func (a *attempt) remainder(s *solver.Step, lead string) string {
	n := a.nodes[s.Changed()]
	switch {
	case !s.Needed:
		return ""
	case !s.Left.Empty():
		return lead + a.versions(n.id, s.Left)
	case n.entry == nil:
		return lead + "nothing to provide " + n.asked.Name
	}
	return lead + "no version of " + n.name
}

// provider names the releases that meet a requirement which is on a module, or is one of many.
func (a *attempt) provider(s *solver.Step) string {
	e := a.edges[s.Facts[0].ID]
	fromChoice := s.Package != solver.Root && a.nodes[s.Package].entry == nil
	if fromChoice || e.target.entry == nil || s.Left.Empty() {
		return ""
	}
	leavesAll, onModule := s.Left.Len() == len(e.target.Candidates), e.requirement.Name != e.target.name
	switch {
	case leavesAll && onModule:
		return ", from " + e.target.name
	case leavesAll:
		return ""
	case e.requirement.IfPresent && e.requirement.Phrase != "":
		return ", which leaves " + a.versions(s.Target, s.Left)
	case onModule || len(s.Facts) > maxWordings:
		return ", which means " + a.versions(s.Target, s.Left)
	}
	return ""
}

// shortage says so when nothing at all meets any of the facts.
func (a *attempt) shortage(facts []*solver.Fact) string {
	if len(facts) == 0 || slices.ContainsFunc(facts, func(f *solver.Fact) bool {
		return !f.Needs.Positive || !f.Needs.Versions.Empty() || a.edges[f.ID].reason != ""
	}) {
		return ""
	}
	e := a.edges[facts[0].ID]
	n := e.target
	if n.entry == nil {
		return ", but nothing provides it"
	}
	origin := cmp.Or(n.Origin, "the source")
	if len(n.Candidates) == 0 {
		return ", but it was not found in " + origin
	}
	offered := span(n.Candidates[0].Version, n.Candidates[len(n.Candidates)-1].Version)
	return fmt.Sprintf(", but no version matches (%s has %s %s)", origin, n.name, offered)
}

// statements says what a step's versions require. Reasons for being unusable get a sentence each, newest first.
func (a *attempt) statements(s *solver.Step) (sentences []string) {
	if s.Package != s.Target {
		return []string{a.statement(s.Package, s.Versions, s.Facts)}
	}
	rest := s.Versions
	for i, f := range slices.Backward(s.Facts) {
		if len(sentences) == maxWordings-1 && i > 0 {
			oldest := claim{s.Facts[0], s.Facts[0].Versions.Intersect(rest).Min()}
			return append(sentences, a.versions(s.Package, rest)+" is unusable too (even "+a.claimText(oldest)+")")
		}
		sentences = append(sentences, a.statement(s.Package, f.Versions.Intersect(rest), []*solver.Fact{f}))
		rest = rest.Minus(f.Versions)
	}
	return sentences
}

// statement is "rails 7.0.0 to 7.1.3 requires rack (~> 2.0) or (>= 2.2.4)".
func (a *attempt) statement(p solver.Package, versions solver.Set, facts []*solver.Fact) string {
	first := a.edges[facts[0].ID]
	switch {
	case first.forced:
		return youAsked + first.requirement.Name + " " + first.requirement.Constraint
	case first.reason != "":
		return a.versions(p, versions) + " " + first.reason
	case p != solver.Root && a.nodes[p].entry == nil:
		if first.Needs.Versions.Empty() {
			return written(first.requirement) + " is in no version of " + first.target.name
		}
		return written(first.requirement) + " is in " + a.versions(first.target.id, first.Needs.Versions)
	}
	var wordings []string
	for i, f := range facts {
		if len(facts) <= maxWordings || i == 0 || i == len(facts)-1 {
			wordings = append(wordings, predicate(a.edges[f.ID].requirement))
		}
	}
	// "requires rack (a) or requires rack (b)" need not say it twice.
	common := "requires " + first.requirement.Name + " "
	for i := 1; i < len(wordings) && strings.HasPrefix(wordings[0], common); i++ {
		wordings[i] = strings.TrimPrefix(wordings[i], common)
	}
	if len(facts) > maxWordings {
		return a.versions(p, versions) + " " + wordings[0] + " through " + wordings[1]
	}
	return a.versions(p, versions) + " " + phrase.List(wordings, "or")
}

func predicate(req Requirement) string {
	switch {
	case req.Phrase != "":
		return req.Phrase
	case req.IfPresent:
		return "allows only " + written(req)
	}
	return "requires " + written(req)
}

func written(req Requirement) string { return phrase.Requirement(req.Name, req.Constraint) }

func (a *attempt) name(p solver.Package) string {
	if n := a.nodes[p]; n.entry != nil {
		return n.name
	}
	return a.nodes[p].asked.Name
}

// versions names some versions of a package, as the subject or object of a sentence.
func (a *attempt) versions(p solver.Package, set solver.Set) string {
	if p == solver.Root {
		return a.problem.Manifest
	}
	n := a.nodes[p]
	if n.entry == nil {
		var providers []string
		for v := range set.Ascending() {
			if e := n.alternatives[v]; e != nil {
				providers = append(providers, e.target.name)
			}
		}
		return n.asked.Name + " from " + phrase.ShortList(providers, "or")
	}
	oldest, newest := n.candidate(set.Min()).Version, n.candidate(set.Max()).Version
	if set.Len() == len(n.Candidates) && oldest != newest {
		return everyVersion + n.name
	}
	var runs []string
	for low, high := range set.Runs() {
		runs = append(runs, span(n.candidate(low).Version, n.candidate(high-1).Version))
	}
	runs = slices.Compact(runs)
	if len(runs) > maxRuns {
		return fmt.Sprintf("%s %s (with gaps)", n.name, span(oldest, newest))
	}
	return n.name + " " + phrase.List(runs, "or")
}

func span(oldest, newest string) string {
	if oldest == newest {
		return oldest
	}
	return oldest + " to " + newest
}
