package advisory

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/env"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// maxSize bounds what is held in memory of one database, once it is unpacked.
const maxSize = 256 << 20

// place is where advisories are: a URL, a folder or a file. A URL or a file may be an archive.
type place struct {
	env      *env.Env
	location string // a URL, or an absolute path
	remote   bool
}

func locate(e *env.Env, location string) place {
	if path, ok := web.FilePath(e.Scope, location); ok {
		location = path
	} else if strings.Contains(location, "://") {
		return place{e, location, true}
	}
	return place{e, e.Abs(location), false}
}

func (p place) String() string { return redact.Credentials(p.location) }

// file is one file of a database.
type file struct {
	// name is the path within the folder or the archive, with forward slashes.
	// It is empty for a file that stands alone.
	name  string
	label string // where it is, for an error
	data  []byte
}

// edition tells one state of a place from another.
type edition struct {
	Validator web.Validator
	Digest    string
}

// read returns the files that wants picks. If the place is still at the known edition, it returns that and no files.
func (p place) read(ctx context.Context, wants func(string) bool, known edition) (edition, []file, error) {
	var now edition
	var data []byte
	if p.remote {
		resp, err := p.env.Web(web.Settings{}).Get(ctx, web.Request{URL: p.location, Since: known.Validator})
		if err != nil || resp.NotModified() {
			return known, nil, err
		}
		now.Validator, data = resp.Validator(), resp.Body
	} else {
		info, err := os.Stat(p.location)
		if errors.Is(err, fs.ErrNotExist) {
			return now, nil, fmt.Errorf("there is no %s", p)
		}
		if err == nil && info.IsDir() {
			return p.readFolder(wants, known)
		}
		if data, err = readFile(p.location); err != nil {
			return now, nil, err
		}
	}
	now.Digest = fmt.Sprintf("%x", sha256.Sum256(data))
	if now == known {
		return now, nil, nil
	}
	files, err := p.unpack(ctx, data, wants)
	if err != nil {
		return now, nil, fmt.Errorf("%s is damaged: %w", p, err)
	}
	return now, files, nil
}

func readFile(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := archive.ReadAll(f, maxSize)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return data, nil
}

// readFolder takes the edition from the names, sizes and times of the files, so that it need not open them.
func (p place) readFolder(wants func(string) bool, known edition) (edition, []file, error) {
	var files []file
	digest := sha256.New()
	folder := os.DirFS(p.location)
	visit := func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && name != "." && strings.HasPrefix(entry.Name(), "."):
			return fs.SkipDir
		case entry.IsDir() || !wants(name):
			return nil
		}
		info, err := fs.Stat(folder, name)
		if err != nil {
			return err
		}
		fmt.Fprintln(digest, name, info.Size(), info.ModTime().UnixNano())
		files = append(files, file{name: name, label: filepath.Join(p.location, filepath.FromSlash(name))})
		return nil
	}
	if err := fs.WalkDir(folder, ".", visit); err != nil {
		return edition{}, nil, fmt.Errorf("%s: %w", p, err)
	}
	now := edition{Digest: fmt.Sprintf("%x", digest.Sum(nil))}
	if now == known {
		return now, nil, nil
	}
	for i := range files {
		var err error
		if files[i].data, err = readFile(files[i].label); err != nil {
			return now, nil, err
		}
	}
	return now, files, nil
}

// unpack returns the wanted members of a tar or a zip, or else data as the one file. Either may be gzipped.
func (p place) unpack(ctx context.Context, data []byte, wants func(string) bool) ([]file, error) {
	data, err := archive.Gunzip(data, maxSize)
	if err != nil {
		return nil, err
	}
	var files []file
	room := int64(maxSize)
	visit := func(entry archive.Entry, content io.Reader) error {
		if entry.Type != archive.TypeFile || !wants(entry.Name) {
			return nil
		}
		member, err := archive.ReadAll(content, room)
		room -= int64(len(member))
		files = append(files, file{entry.Name, entry.Name + " in " + p.String(), member})
		return err
	}
	const tarMagicAt = 257
	switch {
	case len(data) > tarMagicAt && bytes.HasPrefix(data[tarMagicAt:], []byte("ustar")):
		// A tar that was cut between two members reads as a whole one, but for the blank blocks that end it.
		if !bytes.HasSuffix(data, make([]byte, 1024)) {
			return nil, errors.New("the archive is cut short")
		}
		err = archive.Walk(ctx, bytes.NewReader(data), visit)
	case bytes.HasPrefix(data, []byte("PK")):
		err = p.walkZip(ctx, data, visit)
	default:
		files = []file{{label: p.String(), data: data}}
	}
	slices.SortStableFunc(files, func(a, b file) int { return strings.Compare(a.name, b.name) })
	return files, err
}

// walkZip goes by way of a file, since a zip cannot be read as a stream.
func (p place) walkZip(ctx context.Context, data []byte, visit archive.Visitor) error {
	dir, err := p.env.Cache.TempDir()
	if err != nil {
		return err
	}
	path := filepath.Join(dir, "advisories.zip")
	if err := os.WriteFile(path, data, 0o600); err != nil {
		return err
	}
	return archive.WalkFile(ctx, path, visit)
}
