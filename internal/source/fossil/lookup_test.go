package fossil

import (
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/proc"
)

func TestOnlyACommitIDIsLookedUpAsItStands(t *testing.T) {
	for want, ref := range map[string]model.Source{
		"tag:trunk": {}, "tag:beef": {Branch: "beef"}, "tag:-v1": {Tag: "-v1"},
		"tag:next": {Ref: "next"}, "BEEF": {Ref: "BEEF"},
	} {
		echo := func(args ...string) (string, error) { return "artifact: " + args[len(args)-1], nil }
		if got, err := System.Lookup(echo, "", ref); got != want {
			t.Errorf("got %q, %v; want %q", got, err, want)
		}
	}
}

func TestALookupNeedsOneAnswer(t *testing.T) {
	for output, want := range map[string]string{
		"\nname: v1\nartifact: abc\n": "abc", "artifact:\n": "", "unknown: v1\n": "",
		"ambiguous: ab\nartifact: abc\nartifact: abd\n": "",
	} {
		answer := func(...string) (string, error) { return output, nil }
		if got, err := System.Lookup(answer, "", model.Source{}); got != want {
			t.Errorf("%q: got %q, %v", output, got, err)
		}
	}
}

func TestFossilGetsAHomeOnlyIfItHasNone(t *testing.T) {
	for variable, want := range map[string]bool{"TERM=dumb": true, "HOME=/me": false, "FOSSIL_HOME=/me": false} {
		added := strings.Join(System.Environ(proc.Scope{Vars: proc.Environ{variable}}), " ")
		if strings.Contains(added, "FOSSIL_HOME=") != want {
			t.Errorf("with %s it adds %s", variable, added)
		}
	}
}
