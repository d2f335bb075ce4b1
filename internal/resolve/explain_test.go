package resolve

import (
	"errors"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// Each case is a universe, then "=>" and the roots that take part, then the explanation.
const conflicts = `
# two chains meet
root: rails <7, json, sinatra >=4
rails 5: pack =5, json
rails 6: pack =6, json
rails 7:
pack 5 6: rack <3
sinatra 3:
sinatra 4 4.1: rack >=3
rack 1 2 3:
json 1:
=> sinatra, rails
The cause: sinatra 4.1 requires rack (>=3), but pack 6 requires rack (<3).
Gemfile requires sinatra (>=4).
sinatra 4 to 4.1 requires rack (>=3).
Gemfile requires rails (<7).
rails 5 to 6 requires pack (=5) or (=6).
Every version of pack requires rack (<3), which leaves no version of rack.

# many exact pins are one range
root: rails, support >=9
rails 1: support =1
rails 2: support =2
rails 3: support =3
rails 4: support =4
support 1 2 3 4 9:
=> support, rails
The cause: Gemfile requires support (>=9), but rails 4 requires support (=4).
Gemfile requires support (>=9).
Gemfile requires rails.
Every version of rails requires support (=1) through (=4), which leaves no version of support.

# every missing root is named
root: gone, a, Lost >=1
a 1:
=> gone, Lost
Gemfile requires gone, but it was not found in the index.
Gemfile requires Lost (>=1), but nothing provides it.

# no such version
root: a >=3
a 1 2:
=> a
Gemfile requires a (>=3), but no version matches (the index has a 1 to 2).

# the runtime is too old, further down
root: a
a 1 2: b >=2
b 1:
b 2 3: !requires Ruby >= 3.3
b 4: !requires Ruby >= 3.4
=> a
The cause: b 4 requires Ruby >= 3.4.
Gemfile requires a.
Every version of a requires b (>=2).
b 4 requires Ruby >= 3.4.
b 2 to 3 requires Ruby >= 3.3; that leaves no version of b.

# old and new versions fail for different reasons
root: a, b =1
a 1 2: gone
a 3 4: b >=2
b 1 2:
=> b, a
The cause: Gemfile requires b (=1), but a 4 requires b (>=2).
Gemfile requires b (=1).
Gemfile requires a.
a 1 to 2 requires gone, but it was not found in the index; that leaves a 3 to 4.
a 3 to 4 requires b (>=2), which leaves no version of b.

# the cooldown
root: a >=2
set: cooldown=7
a 1: @30
a 2 3 4: @2
=> a
Gemfile requires a (>=2).
a 2 to 4 is still in the cooldown of 7 days; that leaves no version of a.

# a patch update
root: a >=2
lock: a 1.0
set: all, patch
a 1.0 2.0:
=> a
Gemfile requires a (>=2).
a 2.0 is further from the locked 1.0 than --patch allows; that leaves no version of a.

# a version that was asked for
root: a
force: b 2
a 1: b <2
b 1 2:
=> a
The cause: you asked for b 2, but a 1 requires b (<2).
You asked for b 2.
Gemfile requires a.
a 1 requires b (<2), which leaves no version of b.

# a constraint
root: a, ?b <2
a 1: b >=2
b 1 2:
=> b, a
The cause: Gemfile allows only b (<2), but a 1 requires b (>=2).
Gemfile allows only b (<2).
Gemfile requires a.
a 1 requires b (>=2), which leaves no version of b.

# a prerelease that nothing names
root: a >=2
set: asked
a 1 3rc:
=> a
Gemfile requires a (>=2).
a 3rc is a prerelease, and no requirement names one; that leaves no version of a.

# modules of one distribution
root: One >=2, Two <2
dist 1 2: +One, +Two
=> One, Two
Gemfile requires One (>=2), which means dist 2.
Gemfile requires Two (<2), which leaves no version of dist.

# a module with two providers
root: Mod, Other
first 1: +Mod, gone
second 1: +Mod
second 2: +Other
=> Other, Mod
The cause: Gemfile requires Other, but Mod is in second 1.
Gemfile requires Other, which means second 2.
Gemfile requires Mod.
first 1 requires gone, but it was not found in the index.
Mod is in first 1, which is ruled out; that leaves Mod from second.
Mod is in second 1, which leaves no version of second.

# cases
root: a
a 1: gone
a 2 3: b, c
a 4: b, e
b 1: d =1
c 1: d =2
e 1: d =2
d 1 2:
=> a
The cause: b 1 requires d (=1), but c 1 requires d (=2).
Gemfile requires a.
a 1 requires gone, but it was not found in the index; that leaves a 2 to 4.
a 2 to 4 requires b.
b 1 requires d (=1).
e 1 requires d (=2), which is ruled out.
a 4 requires e, which is ruled out; that leaves a 2 to 3.
c 1 requires d (=2), which is ruled out.
a 2 to 3 requires c, which leaves no version of c.
`

func TestExplanations(t *testing.T) {
	for name, text := range cases(conflicts) {
		t.Run(name, func(t *testing.T) {
			text, want, _ := strings.Cut(text, "=> ")
			_, err := Resolve(t.Context(), parseUniverse(text).problem)
			conflict, ok := errors.AsType[*model.Conflict](err)
			if !ok || fault.KindOf(err) != fault.KindUnmet {
				t.Fatalf("got %v, want a conflict", err)
			}
			got := strings.Join(conflict.Roots, ", ") + "\n" + strings.Join(conflict.Steps, "\n")
			if diff := cmp.Diff(strings.TrimSpace(want), got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}
