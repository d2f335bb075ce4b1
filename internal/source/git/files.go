package git

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/object"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
)

// MaxFileSize bounds what ReadFile holds in memory.
const MaxFileSize = 32 << 20

// snapshot is the files of one commit. It is used under its Repo's lock.
type snapshot struct {
	store *store
	root  plumbing.Hash
}

func (r *Repo) snapshot(ctx context.Context, id string) (snapshot, error) {
	commit, err := r.ensure(ctx, id)
	if err != nil {
		return snapshot{}, err
	}
	s := r.mirror
	if found, _ := s.expand(commit); len(found) == 0 {
		s = r.shallow
	}
	decoded, err := object.GetCommit(s.objects, plumbing.NewHash(commit))
	if err != nil {
		return snapshot{}, damaged(err)
	}
	return snapshot{s, decoded.TreeHash}, nil
}

func (s snapshot) entries(folder plumbing.Hash) ([]object.TreeEntry, error) {
	tree, err := object.GetTree(s.store.objects, folder)
	if err != nil {
		return nil, damaged(err)
	}
	return tree.Entries, nil
}

// stream passes a blob to use, and checks that what was read is what its id stands for.
func (s snapshot) stream(id plumbing.Hash, use func(size int64, content io.Reader) error) error {
	blob, err := s.store.objects.EncodedObject(plumbing.BlobObject, id)
	if err != nil {
		return damaged(err)
	}
	reader, err := blob.Reader()
	if err != nil {
		return damaged(err)
	}
	defer reader.Close() //nolint:errcheck // it was only read
	content := &checkedReader{reader: reader, hasher: plumbing.NewHasher(plumbing.BlobObject, blob.Size()), want: id}
	err = use(blob.Size(), content)
	if content.err != nil {
		return damaged(content.err)
	}
	return err
}

type checkedReader struct {
	reader io.Reader
	hasher plumbing.Hasher
	want   plumbing.Hash
	err    error
}

func (c *checkedReader) Read(p []byte) (int, error) {
	n, err := c.reader.Read(p)
	_, _ = c.hasher.Write(p[:n])
	if errors.Is(err, io.EOF) && c.hasher.Sum() != c.want {
		err = fmt.Errorf("object %s does not match its checksum", c.want)
	}
	if !errors.Is(err, io.EOF) {
		c.err = err
	}
	return n, err
}

func (s snapshot) blob(id plumbing.Hash, path string) (data []byte, err error) {
	err = s.stream(id, func(size int64, content io.Reader) error {
		if size > MaxFileSize {
			return fault.Outside("%s is larger than the limit of %d bytes", path, MaxFileSize)
		}
		data, err = io.ReadAll(content)
		return err
	})
	return data, err
}

func (s snapshot) read(path string) ([]byte, error) {
	current := object.TreeEntry{Mode: filemode.Dir, Hash: s.root}
	for name := range strings.SplitSeq(path, "/") {
		if current.Mode != filemode.Dir {
			return nil, fs.ErrNotExist
		}
		entries, err := s.entries(current.Hash)
		if err != nil {
			return nil, err
		}
		current = object.TreeEntry{}
		for _, entry := range entries {
			if entry.Name == name {
				current = entry
			}
		}
	}
	if !current.Mode.IsFile() {
		return nil, fs.ErrNotExist
	}
	return s.blob(current.Hash, path)
}

// walk visits every entry below a folder, each folder before what it holds.
// The visitor must bound the number of entries, since trees can repeat one another.
func (s snapshot) walk(
	ctx context.Context, folder plumbing.Hash, prefix string, visit func(path string, entry object.TreeEntry) error,
) error {
	if len(prefix) > archive.MaxPathLength {
		return fault.Outside("a path is longer than the limit of %d bytes", archive.MaxPathLength)
	}
	entries, err := s.entries(folder)
	if err = errors.Join(err, ctx.Err()); err != nil {
		return err
	}
	for _, entry := range entries {
		err := visit(prefix+entry.Name, entry)
		if err == nil && entry.Mode == filemode.Dir {
			err = s.walk(ctx, entry.Hash, prefix+entry.Name+"/", visit)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// ReadFile returns a file at a commit, given by its full id, fetching the commit if it must.
// The path has forward slashes. If there is no such file the error is fs.ErrNotExist.
func (r *Repo) ReadFile(ctx context.Context, commit, path string) ([]byte, error) {
	return locked(r, true, func() ([]byte, error) {
		s, err := r.snapshot(ctx, commit)
		if err != nil {
			return nil, err
		}
		return s.read(path)
	})
}
