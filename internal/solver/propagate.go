package solver

import "context"

// outcome is what came of holding an incompatibility against the partial solution.
type outcome int

const (
	open        outcome = iota // two or more terms are still undetermined
	settled                    // a term is false, so it has no more to say until a backtrack
	backtracked                // it was violated, and the conflict has been resolved
)

// propagate derives all that the incompatibilities force about the changed packages.
func (s *solver) propagate(ctx context.Context) error {
	for len(s.changed) > 0 {
		if err := ctx.Err(); err != nil {
			return err
		}
		p := s.changed[0]
		s.changed = s.changed[1:]
		// Newest first: learned incompatibilities are the most general.
		for w := s.watches.newest(p); w.inc != nil; w = w.older {
			result, err := s.apply(w.inc)
			if err != nil {
				return err
			}
			if result == settled {
				s.watches.suspend(w, s.partial.level)
			}
		}
	}
	return nil
}

// apply derives the opposite of inc's last undetermined term, or resolves the conflict if it has none.
func (s *solver) apply(inc *Incompatibility) (outcome, error) {
	undetermined := -1
	result := settled
	for i, t := range inc.Terms {
		switch known := s.partial.known(t.Package); {
		case known.implies(t):
		case known.implies(t.not()):
			return settled, nil
		case undetermined >= 0:
			result = open
		default:
			undetermined = i
		}
	}
	if undetermined < 0 {
		learned, err := s.resolveConflict(inc)
		if err != nil {
			return open, err
		}
		s.changed = s.changed[:0]
		_, err = s.apply(learned)
		return backtracked, err
	}
	if result == settled {
		t := inc.Terms[undetermined]
		s.partial.derive(t.not(), inc)
		s.changed = append(s.changed, t.Package)
	}
	return result, nil
}

const (
	// defaultMaxUndone is how many assignments may be undone before the search counts as thrashing.
	// Large real Gemfiles undo about 2,000, and under 20,000 with old versions pinned.
	defaultMaxUndone = 200_000
	// defaultMaxJump is the number of decisions that a thrashing search will undo needlessly.
	defaultMaxJump = 100
)

// backtrack undoes the conflict's level, and as a rule all those down to the earliest at which
// the lesson applies. With conflicts in proportion to packages that takes quadratic time. So a
// thrashing search keeps what it can, and goes depth first, to meet conflicts near their causes.
func (s *solver) backtrack(earliest, conflict int) {
	level := earliest
	if s.partial.undone > s.maxUndone {
		s.partial.goDepthFirst()
		if conflict-earliest > s.maxJump {
			level = conflict - 1
		}
	}
	s.partial.backtrack(level)
	s.watches.resume(level)
}

// resolveConflict finds the root cause of a violated incompatibility, and backtracks to
// the level at which all but one of that cause's terms hold.
func (s *solver) resolveConflict(violated *Incompatibility) (*Incompatibility, error) {
	for inc := violated; ; {
		if len(inc.Terms) == 0 {
			return nil, &Failure{inc}
		}
		term, satisfier, previousLevel := s.partial.lastSatisfied(inc)
		// The part of the satisfier that lies outside the term was ruled out by earlier assignments.
		rest := satisfier.term.and(term.not()).not()
		if !rest.always() {
			previousLevel = max(previousLevel, s.partial.satisfier(rest).level)
		}
		if satisfier.cause == nil || previousLevel < satisfier.level {
			s.backtrack(previousLevel, satisfier.level)
			if inc != violated {
				s.add(inc)
			}
			return inc, nil
		}
		var terms []Term
		for _, from := range [][]Term{inc.Terms, satisfier.cause.Terms} {
			for _, t := range from {
				if t.Package != term.Package {
					terms = conjoin(terms, t)
				}
			}
		}
		inc = &Incompatibility{Terms: conjoin(terms, rest), Conflict: inc, Cause: satisfier.cause}
	}
}
