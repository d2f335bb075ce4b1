package solver

import (
	"iter"
	"slices"
	"sort"
)

// Set is a set of positions in a package's candidate list. The zero value is empty.
// Copies share their storage, which only Add changes.
type Set struct {
	// edges alternate between the first position of a run and the first one past it.
	edges []int32
}

// Range returns the positions from low up to, but not including, high.
func Range(low, high int) Set {
	if low >= high {
		return Set{}
	}
	return Set{[]int32{int32(low), int32(high)}}
}

// Only returns the set of one position.
func Only(position int) Set { return Range(position, position+1) }

// Where returns the positions below n that keep accepts.
func Where(n int, keep func(position int) bool) Set { return Range(0, n).Filter(keep) }

// Filter returns the positions of s that keep accepts.
func (s Set) Filter(keep func(position int) bool) Set {
	var edges []int32
	for low, high := range s.Runs() {
		for i := low; i < high; i++ {
			if inside := len(edges)%2 == 1; keep(i) != inside {
				edges = append(edges, int32(i))
			}
		}
		if len(edges)%2 == 1 {
			edges = append(edges, int32(high))
		}
	}
	return Set{edges}
}

// Empty reports whether s has no position.
func (s Set) Empty() bool { return len(s.edges) == 0 }

// Min returns the lowest position of a set that is not empty.
func (s Set) Min() int { return int(s.edges[0]) }

// Max returns the highest position of a set that is not empty.
func (s Set) Max() int { return int(s.edges[len(s.edges)-1]) - 1 }

// Len counts the positions.
func (s Set) Len() int {
	n := 0
	for low, high := range s.Runs() {
		n += high - low
	}
	return n
}

// Contains reports whether position is in s.
func (s Set) Contains(position int) bool { return s.edgesThrough(int32(position))%2 == 1 }

func (s Set) edgesThrough(position int32) int {
	return sort.Search(len(s.edges), func(i int) bool { return s.edges[i] > position })
}

// Runs yields each run of neighbouring positions, lowest first, as the arguments of Range.
func (s Set) Runs() iter.Seq2[int, int] {
	return func(yield func(int, int) bool) {
		for i := 0; i < len(s.edges); i += 2 {
			if !yield(int(s.edges[i]), int(s.edges[i+1])) {
				return
			}
		}
	}
}

// Ascending yields the positions, lowest first.
func (s Set) Ascending() iter.Seq[int] {
	return func(yield func(int) bool) {
		for low, high := range s.Runs() {
			for i := low; i < high; i++ {
				if !yield(i) {
					return
				}
			}
		}
	}
}

// Descending yields the positions, highest first.
func (s Set) Descending() iter.Seq[int] {
	return func(yield func(int) bool) {
		for run := len(s.edges) - 2; run >= 0; run -= 2 {
			for i := s.edges[run+1] - 1; i >= s.edges[run]; i-- {
				if !yield(int(i)) {
					return
				}
			}
		}
	}
}

// Equal reports whether s and t have the same positions.
func (s Set) Equal(t Set) bool { return slices.Equal(s.edges, t.edges) }

// Subset reports whether every position of s is in t.
func (s Set) Subset(t Set) bool {
	for i := 0; i < len(s.edges); i += 2 {
		j := t.edgesThrough(s.edges[i])
		if j%2 == 0 || t.edges[j] < s.edges[i+1] {
			return false
		}
	}
	return true
}

// Disjoint reports whether s and t share no position.
func (s Set) Disjoint(t Set) bool {
	if len(s.edges) > len(t.edges) {
		s, t = t, s
	}
	for i := 0; i < len(s.edges); i += 2 {
		j := t.edgesThrough(s.edges[i])
		if j%2 == 1 || j < len(t.edges) && t.edges[j] < s.edges[i+1] {
			return false
		}
	}
	return true
}

// Intersect returns the positions in both s and t.
func (s Set) Intersect(t Set) Set {
	switch {
	case s.Subset(t):
		return s
	case t.Subset(s):
		return t
	}
	return combine(s, t, func(a, b bool) bool { return a && b })
}

// Union returns the positions in s or t.
func (s Set) Union(t Set) Set { return combine(s, t, func(a, b bool) bool { return a || b }) }

// Minus returns the positions in s but not in t.
func (s Set) Minus(t Set) Set { return combine(s, t, func(a, b bool) bool { return a && !b }) }

// Add makes s its union with t, in place. It is for building a set that nothing shares yet,
// where a Union for each part would take quadratic time.
func (s *Set) Add(t Set) {
	for i := 0; i < len(t.edges); i += 2 {
		first, end := s.edgesThrough(t.edges[i]-1), s.edgesThrough(t.edges[i+1])
		// An end of the run that falls inside a run of s, or touches one, is no edge.
		s.edges = slices.Replace(s.edges, first, end, t.edges[i+first%2:i+2-end%2]...)
	}
}

func combine(s, t Set, keep func(inS, inT bool) bool) Set {
	a, b := s.edges, t.edges
	edges := make([]int32, 0, max(len(a), len(b)))
	for i, j := 0, 0; i < len(a) || j < len(b); {
		var at int32
		if j == len(b) || i < len(a) && a[i] <= b[j] {
			at = a[i]
		} else {
			at = b[j]
		}
		if i < len(a) && a[i] == at {
			i++
		}
		if j < len(b) && b[j] == at {
			j++
		}
		if keep(i%2 == 1, j%2 == 1) != (len(edges)%2 == 1) {
			edges = append(edges, at)
		}
	}
	return Set{edges}
}
