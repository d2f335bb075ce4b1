package resolve

import "testing"

func TestANamedUpdateKeepsTheCooldown(t *testing.T) {
	const releases = "root: a\nset: cooldown=7\nupdate: a\na 1 2: @9\na 3: @1\n"
	for _, locked := range []string{"1", "3"} {
		mustResolve(t, parseUniverse(releases+"lock: a "+locked), "a 2")
	}
}
