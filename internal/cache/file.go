package cache

import (
	"context"
	"os"
	"path/filepath"
)

const dataName = "data"

// File is one cached file, such as an archive. Callers must neither change it nor link to it.
type File struct {
	Path string
	// SHA256 is the digest, in hex, that the function that filled the file returned.
	SHA256 string
}

// File returns the file under key. If it is missing or damaged, fill is called to write it.
func (c *Cache) File(ctx context.Context, key Key, fill func(*os.File) (sha256 string, err error)) (File, error) {
	tree, err := c.treeAt(ctx, c.path(key), func(dir string) ([]byte, error) {
		file, err := os.Create(filepath.Join(dir, dataName))
		if err != nil {
			return nil, c.diskFault(err)
		}
		digest, err := fill(file)
		if closeErr := file.Close(); err == nil {
			err = c.diskFault(closeErr)
		}
		return []byte(digest), err
	})
	if err != nil {
		return File{}, err
	}
	return tree.file(), nil
}

// LookupFile returns the file under key if it is there and undamaged.
func (c *Cache) LookupFile(key Key) (File, bool) {
	tree, ok := c.lookupAt(c.path(key))
	if !ok {
		return File{}, false
	}
	return tree.file(), true
}

func (t *Tree) file() File { return File{Path: filepath.Join(t.Dir, dataName), SHA256: string(t.Meta)} }
