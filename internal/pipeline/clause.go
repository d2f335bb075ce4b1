package pipeline

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// splitClause takes "~> v1.2" apart into "~>" and "1.2".
func splitClause(clause string) (operator, number string) {
	number = strings.TrimLeft(clause, "<>=!~ ")
	return strings.TrimSpace(strings.TrimSuffix(clause, number)), strings.TrimPrefix(number, "v")
}

// raiseClause moves a clause up to a version. It keeps the operator and the number of places, and never lowers a bound.
func raiseClause(clause, version string, compare func(a, b string) int) string {
	operator, old := splitClause(clause)
	version = strings.TrimPrefix(version, "v")
	places := strings.Split(version, ".")
	isRelease := strings.Trim(version, "0123456789.") == ""
	raised := version
	switch {
	case !limitsVersion(clause), operator == "!=", operator == ">", compare(version, old) < 0:
		return clause
	case operator == "<":
		raised = nextBound(old, places, func(bound string) bool { return compare(version, bound) < 0 })
	case (operator == "~>" || operator == ">=") && isRelease:
		wanted := strings.Count(old, ".") + 1
		raised = strings.Join(append(places, slices.Repeat([]string{"0"}, wanted)...)[:wanted], ".")
	}
	if compare(raised, old) <= 0 {
		return clause
	}
	return strings.TrimSuffix(clause, old) + raised
}

// nextBound returns the least upper bound above a version that is as round as the old one: 2.0 gives 4.0 for 3.1.
func nextBound(old string, version []string, above func(string) bool) string {
	bound := strings.Split(old, ".")
	last := 0
	for i, place := range bound {
		if n, _ := strconv.Atoi(place); n > 0 {
			last = i
		}
	}
	// Where the places are decimals, 1.99 is followed by 2.0 and not by 1.100.
	for last = min(last, len(version)-1); last >= 0; last-- {
		copy(bound, version[:last])
		n, _ := strconv.Atoi(version[last])
		bound[last] = fmt.Sprintf("%0*d", len(version[last]), n+1)
		if above(strings.Join(bound, ".")) {
			break
		}
		bound[last] = "0"
	}
	return strings.Join(bound, ".")
}

// limitsVersion reports whether a clause rules any version out, in any ecosystem's spelling.
func limitsVersion(clause string) bool { return clause != ">= 0" && clause != "0" && clause != "*" }

// findNumber returns where a version is first written in text. One in a comment, a URL or another word does not count.
func findNumber(text, version string) (start, end int, found bool) {
	// A number without quotes loses its last zeros when it is read: 1.10 becomes 1.1, and 1.0 becomes 1.
	zeros := `(?:\.0+)?`
	if strings.Contains(version, ".") {
		zeros = `0*`
	}
	number := regexp.MustCompile(`(?m)^[^#\n]*?[\s'"<>=~({,]v?(` + regexp.QuoteMeta(version) + zeros + `)(?:[^\w.]|$)`)
	if at := number.FindStringSubmatchIndex(text); at != nil {
		return at[2], at[3], true
	}
	return 0, 0, false
}
