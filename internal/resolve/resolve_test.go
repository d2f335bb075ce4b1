package resolve

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/solver"
)

// cases returns the named sections of a text, each starting with "# name".
func cases(text string) map[string]string {
	all := map[string]string{}
	for _, section := range strings.Split(text, "\n# ")[1:] {
		name, body, _ := strings.Cut(section, "\n")
		all[name] = body
	}
	return all
}

// Each case is a universe, then "=>" and the solution.
const solvable = `
# newest
root: a
a 1 2: b >=1
b 1 2:
=> a 2, b 2

# backs out of a version whose dependencies clash further down
root: a
a 1:
a 2: b, c
b 1: d =1
c 1: d =2
d 1 2:
=> a 1

# cycles and a version that needs itself
root: a
a 1: a =1, b
a 2: a =1
b 1: a
=> a 1, b 1

# a dependency with no candidates
root: a
a 1:
a 2: gone
=> a 1

# unusable and excluded versions
root: a
a 1:
a 2: -is for another platform
a 3: !needs a newer Ruby
=> a 1

# a constraint brings nothing in
root: a, ?c <2, ?d <2
a 1: c
c 1 2:
d 1 2:
=> a 1, c 1

# a tie goes to the last root, as in Bundler
root: a, b
a 1:
a 2: c =1
b 1:
b 2: c =2
c 1 2:
=> a 1, b 2, c 2

# a package that is held back waits, as in Bundler
root: a, b <3
a 1:
a 2: c =1
b 1:
b 2: c =2
b 3:
c 1 2:
=> a 2, b 1, c 1

# a new root takes an older version to keep the lock
root: a, new
lock: a 1
a 1 2:
new 1: a
new 2: a >=2
=> a 1, new 1

# in turn, a new root that comes last raises what it must
root: a, new
lock: a 1, b 1, c 1
set: in-turn
a 1 2: b, c
b 1 2 3:
c 1 2:
new 1: b
new 2: b >=2
=> a 1, b 3, c 1, new 2

# in turn, a new root lowers nothing
root: a, new
lock: a 2
set: in-turn
a 1 2:
new 1: a
new 2: a <2
=> a 2, new 1

# in turn, a root that comes later keeps its locked version
root: new, a
lock: a 1
set: in-turn
a 1 2:
new 1: a
new 2: a >=2
=> a 1, new 1

# freed dependencies move, but make nothing else move
root: a, other
lock: a 1, b 1, other 1
update: a
free: b
a 1 2: b
b 1 2 3:
other 1: b <3
other 2: b
=> a 2, b 2, other 1

# a preferred patch level is left where it must be, for the nearest series
root: a, b, c
lock: a 1.0, b 1.0, c 1.0
set: all, patch, prefer
a 1.0 1.1 2.0:
b 1.0: c >=1.1
c 1.0 1.1 1.2 2.0:
=> a 1.0, b 1.0, c 1.1

# a preferred minor level takes the newest of the nearest series
root: a, b >=2
lock: a 1.0, b 1.0
set: all, minor, prefer
a 0.9 1.0 1.1 2.0:
b 1.0 2.0 2.5 3.0:
=> a 1.1, b 2.5

# a changed root moves only what it must
root: a >=2, c
lock: a 1, b 1, c 1
a 1: b
a 2: b >=2
b 1 2:
c 1 2:
=> a 2, b 2, c 1

# a lowered root takes its siblings down, rather than going back to before it had any
root: rails <3, plugin
lock: rails 3, support 3, plugin 1
rails 1:
rails 2: support =2
rails 3: support =3
support 2 3:
plugin 1: support
=> plugin 1, rails 2, support 2

# a locked version that is gone
root: a
lock: a 2
a 1 3:
=> a 3

# both sides of a merge, the newer first
root: a, b, c <2
lock: a 1, b 2, c 2
theirs: a 2, b 1, c 1
a 1 2 3:
b 1 2 3:
c 1 1.5 2:
=> a 2, b 2, c 1

# an update moves what its target forces
root: rails, plugin
lock: rails 1, support 1, plugin 1, json 1
update: rails
rails 1: support =1, json
rails 2: support =2, json
support 1 2:
json 1 2:
plugin 1 2: support
=> json 1, plugin 1, rails 2, support 2

# an indirect target moves its parent
root: web
lock: web 1, rack 1
update: rack
web 1: rack =1
web 2: rack =2
rack 1 2:
=> rack 2, web 2

# an update lowers nothing for its target's sake
root: web
lock: web 2, rack 1
update: rack
web 1: rack
web 2: rack =1
rack 1 2:
=> rack 1, web 2

# an update does not move a parent just to be rid of the target
root: web
lock: web 1, rack 1
update: rack
web 1: rack =1
web 2:
rack 1 2:
=> rack 1, web 1

# a patch update
root: a, b
lock: a 1.0, b 1.0
set: all, patch
a 1.0 1.1 2.0:
b 1.0:
=> a 1.0, b 1.0

# a minor update bounds indirect packages too
root: a
lock: a 1.0, b 1.0
set: all, minor
a 1.0 1.1: b
a 1.2: b >=2
a 2.0:
b 1.0 1.5 2.0:
=> a 1.1, b 1.5

# lowest
root: a >=2
lock: a 3, b 3
set: lowest
a 1 2 3: b
b 1rc 2 3:
=> a 2, b 2

# lowest-direct
root: a >=2
set: lowest-direct
a 1 2 3: b
b 1 2 3:
=> a 2, b 3

# an older parent is better than a prerelease
root: a
a 1: b
a 2: b >=2rc
b 1 2rc:
=> a 1, b 1

# a prerelease as the last resort, for that package alone
root: a, c
a 1: b >=2rc
b 1 2rc:
c 1 2rc:
=> a 1, b 2rc, c 1

# a root that names a prerelease
root: a >=1rc
a 1rc 1 2rc:
=> a 2rc

# a locked prerelease is updated to a newer one
root: a
lock: a 2rc
set: all
a 1 2rc 3rc:
=> a 3rc

# any requirement may ask for a shard's prereleases
root: b, a
set: asked
a 1: b >=1rc
b 1 2rc:
=> a 1, b 2rc

# the cooldown and its exemptions
root: a, b, c, d
set: cooldown=7
exempt: b, c@2
lock: d 2
a 1: @7
a 2: @6
b 1: @9
b 2: @1
c 1: @9
c 2 3: @1
d 1: @9
d 2: @1
=> a 1, b 2, c 2, d 2

# force and relax
root: a =1, b
lock: a 1, b 2
relax: a
force: b 1
a 1: b =2
a 2: b =1
b 1 2:
=> a 2, b 1

# the modules of a distribution move together
root: One, Two <2
dist 1 2: +One, +Two
=> dist 1

# a core module brings nothing in
root: Core, Newer >=2
core: Core
dist 1: +Core
other 2: +Newer
=> other 2

# a provider that is there anyway is enough
root: Moved, Other
old 1: +Moved
new 1: +Moved, +Other
=> new 1

# a locked provider stays
root: Moved
lock: second 1
first 1: +Moved
second 1 2: +Moved
=> second 1

# the next provider, when the first cannot be had
root: Moved
first 1: +Moved, gone
second 1: +Moved
=> second 1
`

func TestSolutions(t *testing.T) {
	for name, text := range cases(solvable) {
		t.Run(name, func(t *testing.T) {
			text, want, _ := strings.Cut(text, "=>")
			s, err := Resolve(t.Context(), parseUniverse(text).problem)
			if err != nil {
				t.Fatal(err)
			}
			if got := describe(s); got != strings.TrimSpace(want) {
				t.Errorf("got %s, want%s", got, want)
			}
		})
	}
}

func mustResolve(t testing.TB, u *universe, want string) *Solution {
	t.Helper()
	s, err := Resolve(t.Context(), u.problem)
	if err != nil {
		t.Fatal(err)
	}
	if got := describe(s); got != want {
		t.Fatalf("got %s, want %s", got, want)
	}
	return s
}

func TestCostlyPackagesAreReadOnlyWhenTried(t *testing.T) {
	u := parseUniverse("root: a\nset: costly\na 1 2 3 4: b\na 5: gone\nb 1 2 3:")
	mustResolve(t, u, "a 4, b 3")
	if u.reads != 3 {
		t.Errorf("read %d candidates, want 3", u.reads)
	}
}

func TestProviders(t *testing.T) {
	u := parseUniverse("root: Core, Mod, ?Mod\ncore: Core\nfirst 1: +Mod, gone\nsecond 1: +Mod")
	s := mustResolve(t, u, "second 1")
	for i, want := range []string{"", "second", ""} {
		if got := s.Provider(u.problem.Roots[i]); got != want {
			t.Errorf("root %d is provided by %q, want %q", i, got, want)
		}
	}
}

func TestOverridingOrderAndChoice(t *testing.T) {
	u := parseUniverse("root: a, b, d\na 1:\na 2: c =1\nb 1:\nb 2: c =2\nc 1 2:\nd 1 2 3:")
	u.packages["a"].Rank = -1
	u.packages["d"].Preference = []int{1}
	mustResolve(t, u, "a 2, b 1, c 1, d 2")
}

func TestTheLaterVariantOfAVersionWins(t *testing.T) {
	for _, setting := range []string{"", "set: lowest", "lock: a 1"} {
		s := mustResolve(t, parseUniverse("root: a <2\na 1 1 2:\n"+setting), "a 1")
		if s.Choices[0].Candidate != 1 {
			t.Errorf("%q: chose the first variant", setting)
		}
	}
}

func TestOptionBounds(t *testing.T) {
	odd := func(c int) bool { return c%2 == 1 }
	for want, o := range map[string]Option{
		"[0 1 2 3]": {}, "[1 3]": {Allows: odd}, "[1 2]": {Within: &Span{1, 3}}, "[3]": {Allows: odd, Within: &Span{2, 4}}, "[]": {Within: &Span{}},
	} {
		allowed := o.allowed(4)
		if got := fmt.Sprint(slices.Collect(allowed.Ascending())); got != want || !solver.Where(4, o.Accepts).Equal(allowed) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

// growing gains a version of b when a requirement asks for it, as a CPAN mirror does from its history.
type growing struct{ *universe }

func (g growing) Match(ctx context.Context, req Requirement) ([]Option, error) {
	if req.Constraint == "=2" && len(g.releases["b"]) == 1 {
		g.add("b", "2", nil)
	}
	return g.universe.Match(ctx, req)
}

func TestCandidatesMayGrow(t *testing.T) {
	u := parseUniverse("root: a, b\na 1: b =2\nb 1:")
	u.problem.Source = growing{u}
	mustResolve(t, u, "a 1, b 2")

	u = parseUniverse("root: a, b\na 1: b =2\nb 1:")
	u.problem.Widen = func(_ context.Context, names []string) (bool, error) {
		if slices.Contains(names, "b") {
			u.add("b", "2", nil)
		}
		return true, nil
	}
	mustResolve(t, u, "a 1, b 2")
}

func TestUndatedReleasesAreNoted(t *testing.T) {
	s := mustResolve(t, parseUniverse("root: a, b, c\nset: cooldown=3\nlock: c 1\na 1:\nb 1: @5\nc 1:"), "a 1, b 1, c 1")
	want := []string{"the index gives no release dates for a, so the cooldown does not apply there"}
	if !slices.Equal(s.Notes, want) {
		t.Errorf("got %q, want %q", s.Notes, want)
	}
}

func TestAFailedFetchIsNotAMissingVersion(t *testing.T) {
	_, err := Resolve(t.Context(), parseUniverse("root: a\na 1:\na 2: unreachable").problem)
	if !errors.Is(err, errFetch) {
		t.Errorf("got %v, want the Source's error", err)
	}
}

// pigeons needs exponential time: n packages each want a different one of n-1 holes.
func pigeons(n int) string {
	var text strings.Builder
	for p := range n {
		fmt.Fprintf(&text, "root: pigeon%d\n", p)
		for hole := range n - 1 {
			fmt.Fprintf(&text, "pigeon%d %d: hole%d =%d\nhole%d %d:\n", p, hole, hole, p, hole, p)
		}
	}
	return text.String()
}

func TestCancellation(t *testing.T) {
	u := parseUniverse(pigeons(30))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	tries := 0
	u.problem.Prefetch = func([]Requirement) {
		if tries++; tries == 200 {
			cancel()
		}
	}
	if _, err := Resolve(ctx, u.problem); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want cancellation", err)
	}
}

func TestATangledConflictIsStillShort(t *testing.T) {
	_, err := Resolve(t.Context(), parseUniverse(pigeons(6)).problem)
	conflict, ok := errors.AsType[*model.Conflict](err)
	if !ok || len(conflict.Steps) > maxLines+1 || len(conflict.Roots) != 6 {
		t.Errorf("got %v", err)
	}
}
