package ruby

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
)

// The flags of File.fnmatch and Dir.glob.
const (
	fnmPathname = 2
	fnmDotmatch = 4
	fnmExtglob  = 16
)

// MaxGlobs bounds the patterns that braces may expand to.
const MaxGlobs = 4096

// GlobFits reports whether a pattern is within MaxGlobs. Glob matches only a part of one that is not.
func GlobFits(pattern string) bool { return len(expandBraces(nil, pattern)) < MaxGlobs }

// Glob returns the paths that match pattern, relative to base, in the order of Dir.glob.
func Glob(base, pattern string) []string {
	g := globber{base: base, spend: func(int) {}}
	return g.glob(pattern)
}

type globber struct {
	base  string
	flags int
	spend func(steps int)
	found []string
}

func (g *globber) glob(pattern string) []string {
	for _, p := range expandBraces(nil, pattern) {
		start := len(g.found)
		if rest, rooted := strings.CutPrefix(p, "/"); rooted {
			g.walk("/", strings.Split(rest, "/"), true)
		} else if p != "" {
			g.walk("", strings.Split(p, "/"), true)
		}
		slices.SortFunc(g.found[start:], func(a, b string) int {
			return slices.Compare(strings.Split(a, "/"), strings.Split(b, "/"))
		})
	}
	return g.found
}

func (g *globber) full(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return g.base + "/" + name
}

// walk matches segments below prefix, which is empty or ends in a slash.
// Only in the first folder that is listed can a wildcard match ".".
func (g *globber) walk(prefix string, segments []string, first bool) {
	const stepsPerFolder = 100
	segment, rest := segments[0], segments[1:]
	reach := func(name string) {
		if len(rest) > 0 {
			g.walk(name+"/", rest, first)
		} else if _, err := os.Lstat(g.full(name)); err == nil && name != "" {
			g.found = append(g.found, name)
		}
	}
	if !strings.ContainsAny(segment, `*?[\`) {
		reach(prefix + segment)
		return
	}
	entries, err := os.ReadDir(g.full(prefix))
	if err != nil {
		return // like Ruby, pass over what cannot be read
	}
	g.spend(stepsPerFolder + len(entries))
	recursive := segment == "**" && len(rest) > 0
	if recursive {
		g.walk(prefix, rest, first)
	}
	dot := first && !recursive && fnmatch(segment, ".", g.flags)
	first = false
	if dot {
		reach(prefix + ".")
	}
	for _, entry := range entries {
		switch name := entry.Name(); {
		case !fnmatch(segment, name, g.flags):
		case !recursive:
			reach(prefix + name)
		case entry.IsDir():
			g.walk(prefix+name+"/", segments, false)
		}
	}
}

// expandBraces appends the patterns that a{b,c} stands for.
func expandBraces(patterns []string, pattern string) []string {
	depth, open, start := 0, 0, 0
	var choices []string
	for i := 0; i < len(pattern) && len(patterns) < MaxGlobs; i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case c == '{':
			depth++
			if depth == 1 {
				open, start = i, i+1
			}
		case c == ',' && depth == 1:
			choices, start = append(choices, pattern[start:i]), i+1
		case c == '}' && depth > 0:
			depth--
			if depth == 0 {
				for _, choice := range append(choices, pattern[start:i]) {
					patterns = expandBraces(patterns, pattern[:open]+choice+pattern[i+1:])
				}
				return patterns
			}
		}
	}
	if len(patterns) >= MaxGlobs {
		return patterns
	}
	return append(patterns, pattern)
}

// fnmatch is File.fnmatch.
func fnmatch(pattern, name string, flags int) bool {
	if flags&fnmExtglob != 0 {
		return slices.ContainsFunc(expandBraces(nil, pattern), func(p string) bool {
			return fnmatch(p, name, flags&^fnmExtglob)
		})
	}
	if flags&fnmPathname != 0 {
		return matchSegments(strings.Split(pattern, "/"), strings.Split(name, "/"), flags&^fnmPathname)
	}
	if flags&fnmDotmatch == 0 && strings.HasPrefix(name, ".") && !strings.HasPrefix(pattern, ".") {
		return false
	}
	matched, _ := doublestar.Match(plainGlob.Replace(pattern), strings.ReplaceAll(name, "/", "\x00"))
	return matched
}

// plainGlob makes a slash a character like any other, and a brace too.
var plainGlob = strings.NewReplacer("/", "\x00", `\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`)

func matchSegments(patterns, names []string, flags int) bool {
	// reached[i] says that the patterns so far can match the first i names.
	reached := make([]bool, len(names)+1)
	reached[0] = true
	for p, pattern := range patterns {
		next := make([]bool, len(reached))
		recursive := pattern == "**" && p+1 < len(patterns)
		for i := range reached {
			if recursive {
				next[i] = reached[i] || i > 0 && next[i-1] && fnmatch("*", names[i-1], flags)
			} else {
				next[i] = i > 0 && reached[i-1] && fnmatch(pattern, names[i-1], flags)
			}
		}
		reached = next
	}
	return reached[len(names)]
}
