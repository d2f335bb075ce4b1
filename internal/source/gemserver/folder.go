package gemserver

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/par"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/web"
)

// Folder is a folder of .gem files, such as vendor/cache, as a source. It need not exist.
type Folder struct {
	dir      string
	files    func() ([]string, error)
	releases par.Once[[]Release]
}

// NewFolder returns the Folder at an absolute path. It is listed once, on first use.
func NewFolder(dir string) *Folder {
	f := &Folder{dir: dir}
	f.files = sync.OnceValues(f.list)
	return f
}

func (f *Folder) list() ([]string, error) {
	entries, err := os.ReadDir(f.dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fault.Outside("cannot list the gems: %w", err)
	}
	var files []string
	for _, entry := range entries {
		if strings.HasSuffix(entry.Name(), ".gem") && !entry.IsDir() {
			files = append(files, entry.Name())
		}
	}
	return files, nil
}

// Releases reads the files named NAME-VERSION[-PLATFORM].gem. Each release is complete, with its file's checksum.
func (f *Folder) Releases(ctx context.Context, name string) ([]Release, error) {
	return f.releases.Do(ctx, name, func() ([]Release, error) {
		files, err := f.files()
		if err != nil {
			return nil, err
		}
		// A version starts with a digit, and ':' follows the digits.
		first, _ := slices.BinarySearch(files, name+"-0")
		end, _ := slices.BinarySearch(files, name+"-:")
		var releases []Release
		for _, file := range files[first:end] {
			path := filepath.Join(f.dir, file)
			owner, release, err := readGem(ctx, path)
			if err != nil {
				return nil, fault.Outside("cannot read the gem %s: %w", path, err)
			}
			if owner == name {
				releases = append(releases, release)
			}
		}
		return releases, nil
	})
}

func readSpec(ctx context.Context, path string) (*gemspec.Spec, error) {
	isMetadata := func(member string) bool { return member == "metadata.gz" || member == "metadata" }
	packed, found, err := archive.ReadMember(ctx, path, isMetadata)
	if err != nil {
		return nil, err
	} else if !found {
		return nil, errors.New("it has no metadata.gz")
	}
	text, err := archive.Gunzip(packed, archive.MaxMember)
	if err != nil {
		return nil, err
	}
	return gemspec.ParseYAML(text)
}

func readGem(ctx context.Context, path string) (name string, release Release, err error) {
	spec, err := readSpec(ctx, path)
	if err != nil {
		return "", release, err
	}
	release = Release{Version: spec.Version, Platform: suffix(spec.Platform)}
	if release.Checksum, err = web.HashFile(path); err != nil {
		return "", release, err
	}
	return spec.Name, release, release.fill(spec)
}
