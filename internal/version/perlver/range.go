package perlver

import (
	"fmt"
	"slices"
	"strings"
)

// MaxClauses bounds the clauses of one range.
const MaxClauses = 1000

// Range is an immutable set of versions: a lower bound, an upper bound and exceptions.
// The zero value accepts every version.
type Range struct {
	min, max *Version
	exact    bool // min is the only version
	excluded []Version
}

var zero Version

// ParseRange reads clauses joined by commas. A bare version means ">=", and empty text means
// "0". A range that contradicts itself is an error.
func ParseRange(text string) (Range, error) {
	if text == "" || text == "0" {
		return Range{min: &zero}, nil
	}
	// Nearly every range is a lone minimum.
	if v, err := Parse(strings.TrimPrefix(text, ">= ")); err == nil {
		return single("", v.canonical()), nil
	}
	clauses := strings.Split(strings.TrimRight(text, ", \t"), ",")
	if len(clauses) > MaxClauses {
		return Range{}, fmt.Errorf("a version range has more than %d clauses", MaxClauses)
	}
	var r Range
	for _, clause := range clauses {
		clause = strings.TrimSpace(clause)
		op := operator(clause)
		v, err := Parse(clause[len(op):])
		if err != nil {
			return Range{}, fmt.Errorf("%q is not a Perl version range", text)
		}
		if op == "" && v.text == "" && (r.min != nil || r.max != nil || r.excluded != nil) {
			continue // a bare 0 adds nothing, not even to the printed form
		}
		var ok bool
		if r, ok = r.Intersect(single(op, v.canonical())); !ok {
			return Range{}, fmt.Errorf("no version can satisfy %q", text)
		}
	}
	return r, nil
}

func operator(clause string) string {
	for _, op := range [...]string{"==", "!=", ">=", "<=", ">", "<"} {
		if strings.HasPrefix(clause, op) {
			return op
		}
	}
	return ""
}

func single(op string, v Version) Range {
	switch op {
	case "==":
		return Range{min: &v, max: &v, exact: true}
	case "!=":
		return Range{excluded: []Version{v}}
	case "<=":
		return Range{max: &v}
	case "<":
		return Range{max: &v, excluded: []Version{v}}
	case ">":
		return Range{min: &v, excluded: []Version{v}}
	}
	return Range{min: &v}
}

// canonical respells a bound as ranges print it.
func (v Version) canonical() Version {
	if v.dotted {
		v.text = v.Normal()
	} else if strings.HasPrefix(v.text, ".") {
		v.text = "0" + v.text
	}
	return v
}

// Intersect returns what both ranges accept, or false if they contradict each other.
// Of two equal bounds it keeps the spelling that CPAN::Meta::Requirements keeps.
func (r Range) Intersect(s Range) (Range, bool) {
	switch {
	case r.exact:
		return r, s.Accepts(*r.min)
	case s.exact:
		return s, r.Accepts(*s.min)
	}
	if s.min != nil && (r.min == nil || s.min.text != "" && s.min.Compare(*r.min) >= 0) {
		r.min = s.min
	}
	if s.max != nil && (r.max == nil || s.max.Compare(*r.max) <= 0) {
		r.max = s.max
	}
	excluded := slices.Concat(r.excluded, s.excluded)
	r.excluded = nil
	for _, v := range excluded {
		if r.Accepts(v) {
			r.excluded = append(r.excluded, v)
		}
	}
	if r.min != nil && r.max != nil && r.min.Compare(*r.max) >= 0 {
		return Range{min: r.min, max: r.min, exact: true}, r.Accepts(*r.min)
	}
	return r, true
}

// Accepts reports whether v is in the range. A module without a version has version 0.
func (r Range) Accepts(v Version) bool {
	return (r.min == nil || v.Compare(*r.min) >= 0) && (r.max == nil || v.Compare(*r.max) <= 0) && !r.excludes(v)
}

func (r Range) excludes(v Version) bool {
	return slices.ContainsFunc(r.excluded, func(x Version) bool { return x.Compare(v) == 0 })
}

// IsAny reports whether the range accepts every version.
func (r Range) IsAny() bool { return r.IsMinimum() && (r.min == nil || r.min.IsZero()) }

// IsMinimum reports whether the range is only an inclusive lower bound.
func (r Range) IsMinimum() bool { return r.max == nil && len(r.excluded) == 0 }

// Minimum returns the lower bound, or 0.
func (r Range) Minimum() Version {
	if r.min == nil {
		return Version{}
	}
	return *r.min
}

// Clauses returns the range's clauses, each with its operator.
func (r Range) Clauses() []string {
	if r.exact {
		return []string{"== " + r.min.String()}
	}
	var clauses []string
	bound := func(v *Version, op string) {
		if v == nil {
			return
		}
		if !r.excludes(*v) {
			op += "="
		}
		clauses = append(clauses, op+" "+v.String())
	}
	bound(r.min, ">")
	bound(r.max, "<")
	for _, v := range r.excluded {
		if (r.min == nil || v.Compare(*r.min) != 0) && (r.max == nil || v.Compare(*r.max) != 0) {
			clauses = append(clauses, "!= "+v.String())
		}
	}
	return clauses
}

// String prints the range as CPAN::Meta::Requirements does: a lone minimum is a bare version.
func (r Range) String() string {
	if r.IsMinimum() {
		return r.Minimum().String()
	}
	return strings.Join(r.Clauses(), ", ")
}
