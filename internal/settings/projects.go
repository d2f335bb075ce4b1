package settings

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"
	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
)

// Layout is what the settings files say of a repository's projects. A file adds to those above it.
type Layout struct {
	// Projects are taken by a recursive run even where it would pass over them, and Exclude are left out.
	Projects, Exclude []Glob
	Follows           []Follow
}

// Glob is a pattern with slashes, which starts in the folder of the file that has it.
type Glob struct {
	Dir, Pattern string
	File         string
	Line         int
}

// Follow says that the manifests which match take their versions from another's lock.
type Follow struct {
	Glob
	Leader string // the manifest's absolute path
}

// Matches reports whether the glob matches an absolute path.
func (g Glob) Matches(path string) bool {
	relative, below := paths.Relative(g.Dir, path)
	return below && doublestar.MatchUnvalidated(g.Pattern, filepath.ToSlash(relative))
}

// Covers reports whether the glob matches path or a folder above it.
func (g Glob) Covers(path string) bool {
	for dir := range paths.Upward(path) {
		if g.Matches(dir) {
			return true
		}
	}
	return false
}

// Expand returns the absolute paths of the files and folders that match, sorted.
func (g Glob) Expand() (matches []string) {
	_ = doublestar.GlobWalk(os.DirFS(g.Dir), g.Pattern, func(match string, _ fs.DirEntry) error {
		matches = append(matches, filepath.Join(g.Dir, filepath.FromSlash(match)))
		return nil
	}, doublestar.WithNoFollow())
	slices.Sort(matches)
	return matches
}

// LeaderOf returns the rule by which a manifest follows another. Of several, the last and nearest counts.
func (l Layout) LeaderOf(manifest string) (Follow, bool) {
	for _, rule := range slices.Backward(l.Follows) {
		if rule.Leader != manifest && rule.Matches(manifest) {
			return rule, true
		}
	}
	return Follow{}, false
}

// read takes in one key of a file, and reports whether it is one of the layout's.
func (l *Layout) read(file, key string, value *yaml.Node) (known bool, _ error) {
	switch key {
	case "projects":
		return true, readGlobs(&l.Projects, file, value)
	case "exclude":
		return true, readGlobs(&l.Exclude, file, value)
	case "follows":
		return true, l.readFollows(file, value)
	}
	return false, nil
}

func readGlobs(globs *[]Glob, file string, value *yaml.Node) error {
	items := value.Content
	if value.Kind != yaml.SequenceNode && value.Tag != "!!null" {
		items = []*yaml.Node{value}
	}
	for _, item := range items {
		glob, err := readGlob(file, item)
		if err != nil {
			return err
		}
		*globs = append(*globs, glob)
	}
	return nil
}

func readGlob(file string, node *yaml.Node) (Glob, error) {
	pattern := path.Clean(node.Value)
	wellFormed := node.Value != "" && fs.ValidPath(pattern) && doublestar.ValidatePattern(pattern)
	// These would be valid, and silently match nothing.
	misleading := strings.HasPrefix(pattern, "!") || textfile.FindLookAlike(pattern) != ""
	if node.Kind != yaml.ScalarNode || !wellFormed || misleading {
		failure := fault.Input("%q is not a pattern for paths below this file's folder", node.Value).
			WithHint(`write one like "gemfiles/*.gemfile" or "**/example"`)
		return Glob{}, lookAlike(failure, pattern).At(file, node.Line)
	}
	return Glob{Dir: filepath.Dir(file), Pattern: pattern, File: file, Line: node.Line}, nil
}

func (l *Layout) readFollows(file string, value *yaml.Node) error {
	malformed := func(node *yaml.Node) error {
		return fault.Input("follows takes lines of `FOLLOWER: LEADER`").At(file, node.Line).
			WithHint("write `Gemfile.next: Gemfile`, indented, on the line below `follows:`")
	}
	if value.Kind != yaml.MappingNode && value.Tag != "!!null" {
		return malformed(value)
	}
	for pair := range slices.Chunk(value.Content, 2) {
		glob, err := readGlob(file, pair[0])
		if err != nil {
			return err
		}
		if pair[1].Kind != yaml.ScalarNode || pair[1].Value == "" {
			return malformed(pair[1])
		}
		leader := path.Clean(pair[1].Value)
		switch {
		case path.Ext(glob.Pattern) == ".lock" || path.Ext(leader) == ".lock":
			return fault.Input("follows names manifests, not their locks").At(file, glob.Line).
				WithHint("leave out .lock")
		case !fs.ValidPath(leader):
			// A run on the leader reads no settings from beside or below it, so it would leave the follower behind.
			return fault.Input("the manifest to follow, %s, is not below this file's folder", leader).
				At(file, glob.Line).
				WithHint("move the rule to the %s of a folder that holds both manifests", FileName)
		}
		l.Follows = append(l.Follows, Follow{glob, filepath.Join(glob.Dir, filepath.FromSlash(leader))})
	}
	return nil
}
