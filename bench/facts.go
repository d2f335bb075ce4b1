package main

import (
	"crypto/sha256"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"
)

// facts describes an outcome: each thing that a run made, with its digest where the content matters.
type facts map[string]string

// compare names the first differences from another outcome.
func (f facts) compare(other facts) error {
	var differing []string
	for name, value := range f {
		if got, ok := other[name]; !ok {
			differing = append(differing, name+" is missing")
		} else if got != value {
			differing = append(differing, name+" differs")
		}
	}
	for name := range other {
		if _, ok := f[name]; !ok {
			differing = append(differing, name+" is extra")
		}
	}
	if len(differing) == 0 {
		return nil
	}
	slices.Sort(differing)
	return fmt.Errorf("the result is not that of the run before, in %d places: %q",
		len(differing), differing[:min(len(differing), 8)])
}

// covers requires that another outcome names nothing more.
func (f facts) covers(other facts) error {
	for _, name := range slices.Sorted(maps.Keys(other)) {
		if _, ok := f[name]; !ok {
			return fmt.Errorf("it made %s, and depsolve did not", name)
		}
	}
	return nil
}

// matching returns the facts whose names match a pattern.
func (f facts) matching(pattern string) facts {
	kept := maps.Clone(f)
	maps.DeleteFunc(kept, func(name, _ string) bool { return !doublestar.MatchUnvalidated(pattern, name) })
	return kept
}

// survey describes a project by the content of the files that match one pattern, and the names of those that
// match another.
func survey(contents, names string) func(dir string) (facts, error) {
	return func(dir string) (facts, error) {
		found := facts{}
		err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
			switch {
			case err != nil || !entry.Type().IsRegular():
			case doublestar.MatchUnvalidated(names, name):
				found[name] = ""
			case doublestar.MatchUnvalidated(contents, name):
				found[name], err = digest(filepath.Join(dir, name))
			}
			return err
		})
		return found, err
	}
}

// together describes a project in several ways at once.
func together(outcomes ...func(dir string) (facts, error)) func(dir string) (facts, error) {
	return func(dir string) (facts, error) {
		all := facts{}
		for _, outcome := range outcomes {
			found, err := outcome(dir)
			if err != nil || len(found) == 0 {
				return nil, err
			}
			maps.Copy(all, found)
		}
		return all, nil
	}
}

func digest(path string) (string, error) {
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	hash := sha256.New()
	_, err = io.Copy(hash, file)
	return fmt.Sprintf("%x", hash.Sum(nil)), err
}
