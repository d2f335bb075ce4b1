// Package shardver orders shard versions and matches requirements as Shards does.
// Any text is a version, and every function takes time linear in its input.
package shardver

import (
	"cmp"
	"strconv"
	"strings"
)

// Compare returns -1, 0 or 1 as a is older than, equal to or newer than b.
// What follows a "+" is ignored, as are trailing zeros, and a word sorts below a number.
func Compare(a, b string) int {
	x, y := segments{rest: Base(a)}, segments{rest: Base(b)}
	for {
		x.advance()
		y.advance()
		if x.current == "" {
			return -y.againstEnd()
		}
		if y.current == "" {
			return x.againstEnd()
		}
		m, xIsNumber := number(x.current)
		n, yIsNumber := number(y.current)
		var order int
		switch {
		case xIsNumber && yIsNumber:
			order = cmp.Compare(m, n)
		case xIsNumber:
			return x.againstWord(y.current)
		case yIsNumber:
			return -y.againstWord(x.current)
		default:
			order = natural(x.current, y.current)
		}
		if order != 0 {
			return order
		}
	}
}

// segments walks the alphanumeric runs of a version. An empty run ends it.
type segments struct{ current, rest string }

func (s *segments) advance() {
	for i, r := range s.rest {
		if !isAlphanumeric(r) {
			s.current, s.rest = s.rest[:i], dropRune(s.rest[i:])
			return
		}
	}
	s.current, s.rest = s.rest, ""
}

func dropRune(s string) string {
	for i := range s {
		if i > 0 {
			return s[i:]
		}
	}
	return ""
}

func (s *segments) skipZeros() {
	for s.current != "" && strings.Trim(s.current, "0") == "" {
		s.advance()
	}
}

// againstEnd compares what is left with a version that has ended.
func (s *segments) againstEnd() int {
	s.skipZeros()
	switch {
	case s.current == "":
		return 0
	case hasLetter(s.current):
		return -1
	}
	return 1
}

// againstWord compares what is left, which starts with a number, with a word.
// Zeros are passed over, so that 2.0.0-rc1 equals 2.0-rc1.
func (s *segments) againstWord(word string) int {
	s.skipZeros()
	if hasLetter(s.current) {
		return natural(s.current, word)
	}
	return 1
}

// natural orders words with their runs of digits taken as numbers: rc2 before rc10.
func natural(a, b string) int {
	for a != "" || b != "" {
		var aText, aDigits, bText, bDigits string
		aText, aDigits, a = cutRuns(a)
		bText, bDigits, b = cutRuns(b)
		order := cmp.Compare(aDigits, bDigits)
		if m, ok := number(aDigits); ok {
			if n, ok := number(bDigits); ok {
				order = cmp.Compare(m, n)
			}
		}
		order = cmp.Or(cmp.Compare(aText, bText), order)
		if order != 0 {
			return order
		}
	}
	return 0
}

func cutRuns(s string) (text, digits, rest string) {
	start := 0
	for start < len(s) && !isDigit(rune(s[start])) {
		start++
	}
	end := start
	for end < len(s) && isDigit(rune(s[end])) {
		end++
	}
	return s[:start], s[start:end], s[end:]
}

// number reads a segment as Shards does, for which anything past 32 bits is a word.
func number(s string) (int64, bool) {
	if s == "" || !isDigit(rune(s[0])) {
		return 0, false
	}
	n, err := strconv.ParseInt(s, 10, 32)
	return n, err == nil
}

func isDigit(r rune) bool        { return '0' <= r && r <= '9' }
func isLetter(r rune) bool       { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
func isAlphanumeric(r rune) bool { return isDigit(r) || isLetter(r) }
func hasLetter(s string) bool    { return strings.ContainsFunc(s, isLetter) }

// Base returns a version without its "+" and what follows.
func Base(version string) string {
	base, _, _ := strings.Cut(version, "+")
	return base
}

// Prerelease reports whether a version has a letter before any "+".
func Prerelease(version string) bool { return hasLetter(Base(version)) }

// FromTag returns the version that a tag releases. Only tags like v1.2 and v1-rc are releases.
func FromTag(tag string) (version string, ok bool) {
	version, ok = strings.CutPrefix(tag, "v")
	rest := strings.TrimLeftFunc(version, isDigit)
	if !ok || rest == version || len(rest) < 2 || rest[0] != '.' && rest[0] != '-' {
		return "", false
	}
	if strings.ContainsFunc(rest, func(r rune) bool { return r != '.' && r != '-' && !isAlphanumeric(r) }) {
		return "", false
	}
	return version, true
}

// Tag returns the tag of a release.
func Tag(version string) string { return "v" + version }

// AtCommit returns the version of a commit, such as "1.2.0+git.commit.ID". The system is git, hg or fossil.
func AtCommit(base, system, commit string) string {
	return base + "+" + system + ".commit." + commit
}

// Commit returns the id in a version made by AtCommit, or "" for any other.
func Commit(version string) string {
	_, id, _ := strings.Cut(version[strings.LastIndexByte(version, '+')+1:], ".commit.")
	if !strings.Contains(version, "+") || strings.Trim(id, "0123456789abcdef") != "" {
		return ""
	}
	return id
}

// Short names a version for a person: "1.2.0", or "1.2.0 at 0c70e73".
func Short(version string) string {
	if id := Commit(version); id != "" {
		return Base(version) + " at " + id[:min(len(id), 7)]
	}
	return version
}
