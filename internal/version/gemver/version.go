// Package gemver holds versions, requirements and platforms as RubyGems defines them.
// Its values are immutable, and parsing a version or a platform does not allocate.
package gemver

import (
	"cmp"
	"fmt"
	"math/big"
	"strings"
)

// MaxLength bounds the text of a version or of one clause of a requirement.
const MaxLength = 1024

// A version of at most packedSegments numbers, each below 1<<packedBits, compares as one integer.
const (
	packedSegments = 4
	packedBits     = 16
)

// Version is a Gem::Version. The zero value is "0". Since 1.0 equals 1.0.0, use Compare or Equal and not ==.
type Version struct {
	text   string
	packed uint64
	// text[skipFrom:skipTo] is the run of zeros before a letter that comparison ignores: 1.0.a is 1.a.
	skipFrom, skipTo uint16
	unpacked         bool
	prerelease       bool
}

// Parse reads a version. Blank text is "0", and a dash stands for ".pre.".
func Parse(text string) (Version, error) {
	trimmed := trim(text)
	if trimmed == "" {
		return Version{}, nil
	}
	if len(trimmed) > MaxLength {
		return Version{}, fmt.Errorf("a version is longer than %d bytes", MaxLength)
	}
	if packed, ok := pack(trimmed); ok {
		return Version{text: trimmed, packed: packed}, nil
	}
	if !wellFormed(trimmed) {
		return Version{}, fmt.Errorf("malformed version %q", text)
	}
	v := Version{text: strings.ReplaceAll(trimmed, "-", ".pre."), unpacked: true}
	v.prerelease = firstLetter(v.text) >= 0
	if v.prerelease {
		v.skipFrom, v.skipTo = zerosBeforeLetter(v.text)
	}
	return v, nil
}

// MustParse is Parse for text that is known to be a version. It panics on any other.
func MustParse(text string) Version {
	v, err := Parse(text)
	if err != nil {
		panic(err)
	}
	return v
}

func pack(text string) (packed uint64, ok bool) {
	shift, number, digits := (packedSegments-1)*packedBits, uint64(0), 0
	for i := range len(text) {
		switch c := text[i]; {
		case isDigit(c):
			number, digits = number*10+uint64(c-'0'), digits+1
			if number >= 1<<packedBits {
				return 0, false
			}
		case c == '.' && digits > 0 && shift > 0:
			packed |= number << shift
			shift, number, digits = shift-packedBits, 0, 0
		default:
			return 0, false
		}
	}
	return packed | number<<shift, digits > 0
}

// wellFormed accepts a number, then dotted alphanumeric parts, and then
// optionally a dash and dotted parts that may hold dashes.
func wellFormed(text string) bool {
	main, suffix, dashed := strings.Cut(text, "-")
	first, _, _ := strings.Cut(main, ".")
	return span(first, isDigit) == len(first) && dotted(main) && (!dashed || dotted(suffix))
}

func dotted(text string) bool {
	for part := range strings.SplitSeq(text, ".") {
		if part == "" || span(part, func(c byte) bool { return isDigit(c) || isLetter(c) || c == '-' }) < len(part) {
			return false
		}
	}
	return true
}

func zerosBeforeLetter(text string) (from, to uint16) {
	for i := 0; i < len(text); i++ {
		if i > 0 && text[i-1] != '.' {
			continue
		}
		end := i + span(text[i:], func(c byte) bool { return c == '0' || c == '.' })
		if end > i && end < len(text) && isLetter(text[end]) {
			return uint16(i), uint16(end)
		}
		i = end
	}
	return 0, 0
}

// String returns the version as RubyGems prints it.
func (v Version) String() string { return cmp.Or(v.text, "0") }

// Prerelease reports whether the version holds a letter.
func (v Version) Prerelease() bool { return v.prerelease }

// Equal reports whether v and w are the same version, however they are spelled.
func (v Version) Equal(w Version) bool { return v.Compare(w) == 0 }

// Compare returns -1, 0 or 1 as v is older than, the same as or newer than w.
func (v Version) Compare(w Version) int {
	if !v.unpacked && !w.unpacked {
		return cmp.Compare(v.packed, w.packed)
	}
	for i, j := 0, 0; i < len(v.text) || j < len(w.text); {
		var a, b string
		a, i = v.canonicalSegment(i)
		b, j = w.canonicalSegment(j)
		if order := compareSegments(a, b); order != 0 {
			return order
		}
	}
	return 0
}

// CompareText orders any two texts: as versions where both are, and malformed ones first.
func CompareText(a, b string) int {
	v, errA := Parse(a)
	w, errB := Parse(b)
	switch {
	case errA == nil && errB == nil:
		return v.Compare(w)
	case errA == nil:
		return 1
	case errB == nil:
		return -1
	}
	return strings.Compare(a, b)
}

func (v Version) canonicalSegment(at int) (segment string, next int) {
	if at < len(v.text) && v.text[at] == '.' {
		at++
	}
	if at >= int(v.skipFrom) && at < int(v.skipTo) {
		at = int(v.skipTo)
	}
	return nextSegment(v.text, at)
}

// nextSegment returns the run of digits or of letters at or after at. Past the end it is empty, which counts as zero.
func nextSegment(text string, at int) (segment string, next int) {
	for at < len(text) && text[at] == '.' {
		at++
	}
	rest := text[at:]
	n := span(rest, isDigit)
	if n == 0 {
		n = span(rest, isLetter)
	}
	return rest[:n], at + n
}

func compareSegments(a, b string) int {
	wordA, wordB := a != "" && isLetter(a[0]), b != "" && isLetter(b[0])
	switch {
	case wordA && wordB:
		return strings.Compare(a, b)
	case wordA:
		return -1
	case wordB:
		return 1
	}
	a, b = strings.TrimLeft(a, "0"), strings.TrimLeft(b, "0")
	return cmp.Or(cmp.Compare(len(a), len(b)), strings.Compare(a, b))
}

// Segments returns the runs of digits, without leading zeros, and the runs of letters: 1.02.rc1 has 1, 2, rc, 1.
func (v Version) Segments() []string {
	var segments []string
	for text, at := strings.TrimRight(v.String(), "."), 0; at < len(text); {
		var segment string
		segment, at = nextSegment(text, at)
		segments = append(segments, cmp.Or(strings.TrimLeft(segment, "0"), "0"))
	}
	return segments
}

// releaseText is the text before the first letter.
func (v Version) releaseText() string {
	if !v.prerelease {
		return v.String()
	}
	return strings.TrimRight(v.text[:firstLetter(v.text)], ".")
}

func (v Version) releaseSegments() []string {
	return Version{text: v.releaseText()}.Segments()
}

// Release returns the version that a prerelease leads up to, and any other version as it is.
func (v Version) Release() Version {
	if !v.prerelease {
		return v
	}
	return fromNumbers(v.releaseSegments())
}

// Bump returns the first version that "~> v" excludes: 5.4 for 5.3.1.
func (v Version) Bump() Version {
	segments := v.releaseSegments()
	segments = segments[:max(1, len(segments)-1)]
	last, _ := new(big.Int).SetString(segments[len(segments)-1], 10)
	segments[len(segments)-1] = last.Add(last, big.NewInt(1)).String()
	return fromNumbers(segments)
}

func fromNumbers(numbers []string) Version {
	text := strings.Join(numbers, ".")
	packed, ok := pack(text)
	return Version{text: text, packed: packed, unpacked: !ok}
}

// Recommendation returns the requirement that RubyGems suggests for depending on v, such as "~> 7.1".
func (v Version) Recommendation() string {
	text := "~> " + strings.Join(append(v.releaseSegments(), "0")[:2], ".")
	if v.prerelease {
		text += ".a"
	}
	return text
}

// ComparePrefix compares the first n numbers of the releases of v and w, taking missing ones as zero.
func (v Version) ComparePrefix(w Version, n int) int {
	if !v.unpacked && !w.unpacked {
		shift := max(0, packedSegments-n) * packedBits
		return cmp.Compare(v.packed>>shift, w.packed>>shift)
	}
	left, right := v.releaseText(), w.releaseText()
	for i, j := 0, 0; n > 0; n-- {
		var a, b string
		a, i = nextSegment(left, i)
		b, j = nextSegment(right, j)
		if order := compareSegments(a, b); order != 0 {
			return order
		}
	}
	return 0
}

// trim removes what Ruby counts as white space, which is ASCII only.
func trim(text string) string {
	text = text[span(text, isBlank):]
	for text != "" && isBlank(text[len(text)-1]) {
		text = text[:len(text)-1]
	}
	return text
}

func isBlank(c byte) bool  { return c == ' ' || '\t' <= c && c <= '\r' }
func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func firstLetter(text string) int {
	if n := span(text, func(c byte) bool { return !isLetter(c) }); n < len(text) {
		return n
	}
	return -1
}

// span returns the length of the longest prefix of text whose bytes all pass the test.
func span(text string, test func(byte) bool) int {
	n := 0
	for n < len(text) && test(text[n]) {
		n++
	}
	return n
}
