package pipeline

import (
	"strings"
	"testing"
)

func TestAncientVersionsAreNoRemedy(t *testing.T) {
	for _, c := range []struct {
		version, constraints string
		want                 bool
	}{
		{"0.9.5", "= 4.1.12", true},
		{"5.2.8", "~> 7.0;>= 7.0.4", true},
		{"0.0.1", "~> 1.2", true},
		{"0.0.1", "~> 0.9", true},
		{"6.1.7", "~> 7.0", false},
		{"0.93.1", "~> 1.0", false},
		{"0.85.0", "~> 0.90", false},
		{"8.0.0", "= 4.1.12", false},
		{"v2.0.0", ">= 3.0, < 9", false},
	} {
		if got := farBelow(c.version, strings.Split(c.constraints, ";")); got != c.want {
			t.Errorf("%s against %s: got %v", c.version, c.constraints, got)
		}
	}
}
