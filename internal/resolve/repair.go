package resolve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"depsolve/internal/solver"
)

// A repair is smaller than another if it takes fewer packages to a new major version, or else if it raises or
// adds fewer packages whose locked versions were acceptable.
//
// One attempt keeps each package as low as it can, so no other repair has all its versions lower. But another
// may move other packages, and fewer. So each further attempt must do without at least one move of every repair
// found before it. Once that fails, every repair left has all the moves of one that was found, and is no smaller.

// maxRepairs bounds how many repairs are compared. Most locks have one, but their number can be exponential.
const maxRepairs = 8

// move is one package's part in the size of a repair.
type move struct {
	name  string
	major bool // its first number changes
	// needless says that nothing was wrong with its locked version, or that it is new to the lock.
	needless bool
}

// repairRule returns a function that says why a repair may not take a candidate, if it may not.
func (p *policy) repairRule(e *entry, pinned solver.Set) func(candidate int) string {
	pins := p.pins[e.name]
	return func(c int) string {
		version := e.Candidates[c].Version
		older := !pinned.Empty() && c < pinned.Min()
		if pinned.Empty() && len(pins) > 0 && p.Compare != nil {
			older = p.Compare(version, slices.MinFunc(pins, p.Compare)) < 0
		}
		if older {
			return "is older than the locked version"
		}
		return p.Request.Repair.Refuse(e.name, version)
	}
}

// smallestRepair looks for a repair that is smaller than the first one.
func (r *resolver) smallestRepair(ctx context.Context, first *Solution) (*Solution, error) {
	defer func() { r.tried = nil }()
	best, moves := first, r.policy.moves(r.catalog, first)
	for least := moves; len(moves) > 0 && len(r.tried) < maxRepairs-1; {
		r.tried = append(r.tried, moves)
		a := newAttempt(r)
		versions, err := a.solve(ctx)
		if failure, noOther := errors.AsType[*solver.Failure](err); noOther {
			var grown bool
			grown, err = a.widen(ctx, a.involved(failure.Proof.Facts()))
			if !grown && err == nil {
				break
			}
			err = cmp.Or(err, errRestart)
		}
		if err != nil {
			return nil, err
		}
		next := a.solution(versions)
		moves = r.policy.moves(r.catalog, next)
		if compareSizes(moves, least) < 0 {
			best, least = next, moves
		}
	}
	// A choice is a position among its package's candidates, and the later attempts may have added some.
	names := make([]string, len(best.Choices))
	for i, choice := range best.Choices {
		names[i] = choice.Name
	}
	grown, err := r.catalog.refresh(ctx, names)
	if grown {
		err = cmp.Or(err, errRestart)
	}
	if err != nil {
		return nil, err
	}
	best.Notes = append(best.Notes, r.policy.passedCooldown(r.catalog, best)...)
	return best, nil
}

func (p *policy) moves(c *catalog, s *Solution) (moves []move) {
	for _, choice := range s.Choices {
		pins := p.pins[choice.Name]
		isTool := len(pins) == 0 && c.entries[choice.Name].Local // It is in every solution, and in no lock.
		if isTool || slices.Contains(pins, choice.Version) {
			continue
		}
		refused := func(version string) bool { return p.Request.Repair.Refuse(choice.Name, version) != "" }
		m := move{
			name: choice.Name, major: len(pins) > 0 && !p.inLockedMajor(choice.Name, choice.Version),
			needless: !slices.ContainsFunc(pins, refused),
		}
		if m.major || m.needless {
			moves = append(moves, m)
		}
	}
	return moves
}

func (p *policy) inLockedMajor(name, version string) bool {
	major, _ := p.series(version)
	return slices.ContainsFunc(p.pins[name], func(pin string) bool {
		locked, _ := p.series(pin)
		return locked == major
	})
}

// pastLockedMajor reports whether a version is in a later major series than the locked one. If the locked version
// is no candidate, the caller starts from the oldest, and an earlier series must not count.
func (p *policy) pastLockedMajor(name, version string) bool {
	older := p.Compare != nil && p.Compare(version, p.pins[name][0]) < 0
	return !older && !p.inLockedMajor(name, version)
}

func compareSizes(a, b []move) int {
	size := func(moves []move) (majors, needless int) {
		for _, m := range moves {
			if m.major {
				majors++
			}
			if m.needless {
				needless++
			}
		}
		return majors, needless
	}
	majorsOfA, needlessOfA := size(a)
	majorsOfB, needlessOfB := size(b)
	return cmp.Or(majorsOfA-majorsOfB, needlessOfA-needlessOfB)
}

// avoidOne returns a dependency that holds if at least one of the moves is not made, or is less than major.
// A package that leaves the lock makes no move.
func (a *attempt) avoidOne(ctx context.Context, moves []move) (solver.Dependency, error) {
	var alternatives []*edge
	for _, m := range moves {
		n, err := a.nodeNamed(ctx, m.name)
		if err != nil {
			return solver.Dependency{}, err
		}
		// Whatever is below the locked version is refused, so the lesser versions are all those up to some point.
		end := 0
		if pinned := n.positions(a.policy.pinned(n.entry)); !pinned.Empty() {
			end = pinned.Max() + 1
		}
		for m.major && end < len(n.listed) && !a.policy.pastLockedMajor(m.name, n.candidate(end).Version) {
			end++
		}
		lesser := solver.Range(0, end)
		alternatives = append(alternatives, a.newEdge(Requirement{Name: m.name, IfPresent: true}, n, lesser))
	}
	choice := a.addNode(&node{alternatives: alternatives})
	return a.newEdge(Requirement{}, choice, solver.Range(0, len(alternatives))).Dependency, nil
}

// passedCooldown has a note for each release that only its urgency let in.
func (p *policy) passedCooldown(c *catalog, s *Solution) (notes []string) {
	for _, choice := range s.Choices {
		moved := !slices.Contains(p.pins[choice.Name], choice.Version)
		if !moved || !slices.Contains(p.Request.Repair.Urgent, choice.Name) {
			continue
		}
		if reason := p.cooldownRule(c.entries[choice.Name], solver.Set{})(choice.Candidate); reason != "" {
			notes = append(notes, fmt.Sprintf("%s %s %s, but is used anyway, because the fix needs it",
				choice.Name, choice.Version, reason))
		}
	}
	return notes
}
