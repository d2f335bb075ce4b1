// Package perlver has Perl's versions as version.pm reads them, and version ranges as
// CPAN::Meta::Requirements does.
//
// A version with a leading v or two dots is dotted. In any other, the decimals are cut into
// threes: 1.002003 is v1.2.3 and 1.10 is v1.100, so 1.10 is less than 1.9.
package perlver

import (
	"cmp"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxLength bounds the text of one version.
const MaxLength = 256

// Undef is how indexes and snapshots spell the version of a module that has none.
const Undef = "undef"

// Version is an immutable version. The zero value is 0.
type Version struct {
	text   string
	parts  []int32
	dotted bool
}

// Parse reads a version as version->parse does. "undef" is 0.
func Parse(text string) (Version, error) {
	s := strings.TrimSpace(text)
	switch {
	case s == "0" || s == Undef:
		return Version{}, nil
	case len(s) > MaxLength:
		return Version{}, fmt.Errorf("a version is longer than %d characters", MaxLength)
	}
	body, marked := strings.CutPrefix(s, "v")
	v := Version{text: s, dotted: marked || strings.Count(body, ".") > 1}
	if !wellFormed(body, marked, v.dotted) {
		return Version{}, fmt.Errorf("%q is not a Perl version", text)
	}
	body = strings.Replace(body, "_", "", 1)
	if v.dotted {
		v.parts = make([]int32, 0, 4)
		for part := range strings.SplitSeq(body, ".") {
			v.parts = append(v.parts, number(part))
		}
	} else {
		whole, decimals, _ := strings.Cut(body, ".")
		v.parts = append(make([]int32, 0, 2+len(decimals)/3), number(whole))
		for ; len(decimals) >= 3; decimals = decimals[3:] {
			v.parts = append(v.parts, number(decimals[:3]))
		}
		if decimals != "" {
			v.parts = append(v.parts, number((decimals + "00")[:3]))
		}
	}
	return v, nil
}

func wellFormed(body string, marked, dotted bool) bool {
	if body == "" || marked && body[0] == '.' {
		return false
	}
	dots, alpha := 0, false
	for i := range len(body) {
		afterDigit := i > 0 && isDigit(body[i-1])
		switch c := body[i]; {
		case isDigit(c):
		case c == '.' && !alpha && (i == 0 || afterDigit):
			dots++
		case c == '_' && !alpha && dots > 0 && afterDigit && (dotted || i+1 < len(body)):
			alpha = true
		default:
			return false
		}
	}
	return dots < 2 || body[len(body)-1] != '.'
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

// number saturates, as version.pm does.
func number(digits string) int32 {
	var n int64
	for i := range len(digits) {
		n = n*10 + int64(digits[i]-'0')
		if n > math.MaxInt32 {
			return math.MaxInt32
		}
	}
	return int32(n)
}

// Lenient reads any text, for versions that authors chose ("1.0a", "2.1-TRIAL"): it takes
// the longest start that is a version, and 0 if there is none.
func Lenient(text string) Version {
	if v, err := Parse(text); err == nil {
		return v
	}
	s := strings.Replace(strings.TrimSpace(text), "V", "v", 1)
	end := 0
	mayBelong := func(i int) bool { return isDigit(s[i]) || s[i] == '.' || s[i] == '_' || i == 0 && s[i] == 'v' }
	for end < min(len(s), MaxLength) && mayBelong(end) {
		end++
	}
	for ; end > 0; end-- {
		if v, err := Parse(s[:end]); err == nil {
			return v
		}
	}
	return Version{}
}

// Compare returns -1, 0 or 1. Trailing zeros do not count.
func (v Version) Compare(w Version) int {
	for i := range max(len(v.parts), len(w.parts)) {
		if c := cmp.Compare(v.Part(i), w.Part(i)); c != 0 {
			return c
		}
	}
	return 0
}

// Part returns the i-th number of the dotted form, and 0 past its end.
func (v Version) Part(i int) int {
	if i < len(v.parts) {
		return int(v.parts[i])
	}
	return 0
}

// IsZero reports whether v equals 0.
func (v Version) IsZero() bool { return v.Compare(Version{}) == 0 }

// Dotted reports whether v was written with a v or two dots.
func (v Version) Dotted() bool { return v.dotted }

// String returns the version as it was written.
func (v Version) String() string { return cmp.Or(v.text, "0") }

// Normal returns the dotted form with at least three numbers: "v1.200.0" for 1.2.
func (v Version) Normal() string {
	numbers := make([]string, max(len(v.parts), 3))
	for i := range numbers {
		numbers[i] = strconv.Itoa(v.Part(i))
	}
	return "v" + strings.Join(numbers, ".")
}

// Numify returns the decimal form: "1.002003" for v1.2.3.
func (v Version) Numify() string {
	count := max(len(v.parts), 2)
	if v.dotted {
		count = max(count, 3)
	}
	var b strings.Builder
	fmt.Fprintf(&b, "%d.", v.Part(0))
	for i := 1; i < count; i++ {
		fmt.Fprintf(&b, "%03d", v.Part(i))
	}
	return b.String()
}
