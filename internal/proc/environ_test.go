package proc

import (
	"slices"
	"testing"
)

func TestLookup(t *testing.T) {
	vars := Environ{"A=first", "AB=longer", "EMPTY=", "A=x=y", "BROKEN"}
	for _, test := range []struct {
		key, value string
		set        bool
	}{{"A", "x=y", true}, {"AB", "longer", true}, {"EMPTY", "", true}, {"BROKEN", "", false}, {"E", "", false}} {
		if value, set := vars.Lookup(test.key); value != test.value || set != test.set {
			t.Errorf("%s: got %q, %v", test.key, value, set)
		}
	}
}

func TestChangesLeaveTheOriginalAlone(t *testing.T) {
	// The spare capacity is where a careless append would write, for every copy to see.
	vars := append(make(Environ, 0, 8), "A=1", "AB=2", "A=3")
	for _, test := range []struct{ got, want Environ }{
		{vars.Set("A", "4"), Environ{"AB=2", "A=4"}},
		{vars.Set("C", "5"), Environ{"A=1", "AB=2", "A=3", "C=5"}},
		{vars.Set("D", "6"), Environ{"A=1", "AB=2", "A=3", "D=6"}},
		{vars.Unset("A"), Environ{"AB=2"}},
		{vars.With("AB=x=y", "A="), Environ{"AB=x=y", "A="}},
		{vars, Environ{"A=1", "AB=2", "A=3"}},
	} {
		if !slices.Equal(test.got, test.want) {
			t.Errorf("got %q, want %q", test.got, test.want)
		}
	}
}
