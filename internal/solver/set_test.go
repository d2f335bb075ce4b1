package solver

import (
	"math/bits"
	"slices"
	"testing"
)

const setWidth = 6

func setOf(mask int) Set { return Where(setWidth, func(i int) bool { return mask>>i&1 == 1 }) }

func TestSetsAgreeWithBitMasks(t *testing.T) {
	for a := range 1 << setWidth {
		s := setOf(a)
		down := slices.Collect(s.Descending())
		slices.Reverse(down)
		if s.Len() != bits.OnesCount(uint(a)) || !slices.Equal(down, slices.Collect(s.Ascending())) {
			t.Fatalf("%b: wrong length or order", a)
		}
		if a != 0 && (s.Min() != bits.TrailingZeros(uint(a)) || s.Max() != bits.Len(uint(a))-1) {
			t.Fatalf("%b: wrong ends", a)
		}
		for b := range 1 << setWidth {
			u, added := setOf(b), setOf(a)
			added.Add(u)
			for name, ok := range map[string]bool{
				"Add":       added.Equal(setOf(a | b)),
				"Union":     s.Union(u).Equal(setOf(a | b)),
				"Intersect": s.Intersect(u).Equal(setOf(a & b)),
				"Filter":    s.Filter(u.Contains).Equal(setOf(a & b)),
				"Minus":     s.Minus(u).Equal(setOf(a &^ b)),
				"Subset":    s.Subset(u) == (a&^b == 0),
				"Disjoint":  s.Disjoint(u) == (a&b == 0),
				"Contains":  s.Contains(b) == (a>>b&1 == 1),
			} {
				if !ok {
					t.Fatalf("%s is wrong for %b and %b", name, a, b)
				}
			}
		}
	}
}
