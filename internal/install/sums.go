package install

import (
	"context"
	"fmt"
	"hash/crc32"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/model"
)

// Inspector is an Installer that can look into the files of the installed packages.
type Inspector interface {
	// Inspect holds the files of those of g's packages that are installed against what installing them gives.
	// It changes nothing in the tree, but fetches a package that the cache lacks.
	Inspect(ctx context.Context, g *model.Graph) ([]Inspection, error)
}

// Inspection is what was found of one package.
type Inspection struct {
	Item
	Edits []Edit
	// Unchecked, if not empty, says which of its files could not be judged, and why.
	Unchecked string
}

// Edit is one file that is not as an install leaves it.
type Edit struct {
	Path   string // absolute
	Change Change
}

// Change is what has happened to a file.
type Change string

// The changes.
const (
	Edited  Change = "edited"
	Deleted Change = "deleted"
	Added   Change = "added"
)

// SumsName is the file in which an installer notes what a build made, since no archive can tell that later.
const SumsName = "depsolve.sums"

// Sums has a checksum for each file and symlink of a package, by its relative path with forward slashes.
type Sums map[string]int64

// AnyContent in Sums stands for a file that may hold anything, or be missing.
const AnyContent = -1

// SumsOf returns the sums of a tree. It reads the files of one that is not from the cache.
func SumsOf(tree *cache.Tree) (Sums, error) {
	sums := Sums{}
	for _, entry := range tree.Entries {
		var err error
		switch {
		case entry.Mode.IsDir():
		case entry.Cached && entry.Mode.IsRegular():
			sums[entry.Path] = int64(entry.Sum)
		default:
			sums[entry.Path], err = sumOf(filepath.Join(tree.Dir, entry.Path))
		}
		if err != nil {
			return nil, err
		}
	}
	return sums, nil
}

func sumOf(path string) (int64, error) {
	info, err := os.Lstat(path)
	switch {
	case err != nil:
		return 0, err
	case info.Mode()&fs.ModeSymlink != 0:
		target, err := os.Readlink(path)
		return int64(crc32.ChecksumIEEE([]byte("symlink to " + target))), err
	case !info.Mode().IsRegular():
		return 0, fs.ErrInvalid // A pipe could be read for ever.
	}
	sum, err := cache.SumFile(path)
	return int64(sum), err
}

// ReadSums reads what Text wrote. It reports false if the file is missing or is something else.
func ReadSums(path string) (Sums, bool) {
	data, err := os.ReadFile(path)
	sums := Sums{}
	for line := range strings.Lines(string(data)) {
		number, quoted, _ := strings.Cut(strings.TrimSpace(line), " ")
		sum, numberErr := strconv.ParseInt(number, 16, 64)
		name, nameErr := strconv.Unquote(quoted)
		if numberErr != nil || nameErr != nil || !filepath.IsLocal(name) {
			return nil, false
		}
		sums[name] = sum
	}
	return sums, err == nil
}

// Text returns the content of a file named SumsName.
func (s Sums) Text() string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(s)) {
		fmt.Fprintf(&text, "%08x %q\n", s[name], name)
	}
	return text.String()
}

// Sub returns the sums within a folder.
func (s Sums) Sub(folder string) Sums {
	sub := Sums{}
	for name, sum := range s {
		if rest, ok := strings.CutPrefix(name, folder+"/"); ok {
			sub[rest] = sum
		}
	}
	return sub
}

// Changed returns the files below dir that were edited or deleted. One that cannot be read counts as edited.
func (s Sums) Changed(dir string) (edits []Edit) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		if s[name] == AnyContent {
			continue
		}
		path := filepath.Join(dir, name)
		if sum, err := sumOf(path); os.IsNotExist(err) {
			edits = append(edits, Edit{path, Deleted})
		} else if err != nil || sum != s[name] {
			edits = append(edits, Edit{path, Edited})
		}
	}
	return edits
}

// Added returns the files below dir that have no sum, apart from what git keeps there.
func (s Sums) Added(dir string) (edits []Edit) {
	_ = fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		switch _, known := s[name]; {
		case err != nil || known:
		case entry.Name() == ".git" && entry.IsDir():
			return fs.SkipDir
		case entry.Name() != ".git" && !entry.IsDir():
			edits = append(edits, Edit{filepath.Join(dir, name), Added})
		}
		return nil
	})
	return edits
}
