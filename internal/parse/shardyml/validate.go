package shardyml

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/version/shardver"
)

const (
	maxNameLength = 50
	digits        = "0123456789"
	letters       = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ"
)

// Validate holds s against the rules of shard.yml(5), most of which Shards does not enforce.
// A "must" there is an error and a "should" a warning. The problems are in the order of their lines.
func (s *Spec) Validate() []Problem {
	problems := slices.Concat(s.problems, s.Warnings)
	rule := func(broken bool, attribute, message string, warning bool) {
		if broken {
			problems = append(problems, Problem{s.lines[attribute], attribute + " " + message, warning})
		}
	}
	name := s.Name
	rule(name == "", "name", "must not be empty", false)
	rule(len(name) > maxNameLength, "name", fmt.Sprintf("must be %d characters or less", maxNameLength), false)
	rule(strings.Trim(name, letters+digits+"_-") != "", "name",
		"may only have letters, digits, underscores and dashes", false)
	rule(strings.TrimLeft(name, digits) != name, "name", "must not start with a digit", false)
	rule(strings.Trim(name, "_-") != name, "name", "must not start or end with an underscore or dash", false)
	rule(doubled(name, '_'), "name", "must not have consecutive underscores or dashes", false)
	rule(strings.ToLower(name) != name, "name", "should be in lower case", true)
	rule(strings.Contains(strings.ToLower(name), "crystal"), "name", `should not contain "crystal"`, true)

	version := shardver.Base(s.Version)
	rule(!strings.ContainsAny(version, digits), "version", "must contain digits", false)
	rule(strings.Trim(version, letters+digits+".-") != "", "version",
		"may only have letters, digits, dots and dashes", false)
	rule(doubled(version, '.'), "version", "must not have consecutive dots or dashes", false)

	for _, author := range s.Authors {
		who, address, bracket := strings.Cut(author, "<")
		rule(strings.TrimSpace(who) == "", "authors", fmt.Sprintf("has %q, which lacks a name", author), false)
		rule(bracket && !strings.Contains(address, ">"), "authors",
			fmt.Sprintf("has %q, whose address lacks its >", author), false)
	}
	written, meaning := shardver.ParseCrystal(s.Crystal).Misread()
	rule(written != "", "crystal", fmt.Sprintf("has %q, which is taken as %q", written, meaning), true)
	for _, library := range s.Libraries {
		written, _ := shardver.ParseRequirement(library.Version).Misread()
		rule(written != "", "libraries",
			fmt.Sprintf("has %q for %s, which is not a requirement", written, library.Name), true)
	}
	slices.SortStableFunc(problems, func(a, b Problem) int { return cmp.Compare(a.Line, b.Line) })
	return problems
}

// doubled reports whether two characters in a row are each a dash or the separator.
func doubled(text string, separator rune) bool {
	return strings.Contains(strings.ReplaceAll(text, string(separator), "-"), "--")
}
