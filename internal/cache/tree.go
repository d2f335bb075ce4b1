package cache

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	filesName   = "files"
	listingName = "listing"

	// clockTick is how far the times that a file system gives its files may be behind the clock.
	clockTick = 20 * time.Millisecond
)

// Tree is a folder of files with its listing. Callers must change neither.
type Tree struct {
	Dir string
	// Entries has each folder directly before all that it holds. Dir itself is not among them.
	Entries []Entry
	// Meta is what the function that filled the tree returned.
	Meta []byte
}

// Entry is a file, folder or symlink in a Tree.
type Entry struct {
	Path   string // relative, with forward slashes
	Mode   fs.FileMode
	Size   int64
	Target string // of a symlink
	Sum    uint32 // of a file's content, as SumFile gives it; Scan leaves it 0
	// Cached says that the file is the cache's own, and was made under this run's umask.
	Cached bool
	// Held says that a project had a hard link to the file when the tree was looked up.
	Held bool

	modified int64 // nanoseconds
}

// ModTime returns when a file was last written.
func (e *Entry) ModTime() time.Time { return time.Unix(0, e.modified) }

// Tree returns the tree under key. If it is missing, or was changed through a hard link, fill is
// called with an empty folder, which is renamed afterwards. What fill returns is kept as Meta.
func (c *Cache) Tree(ctx context.Context, key Key, fill func(dir string) (meta []byte, err error)) (*Tree, error) {
	return c.treeAt(ctx, c.treePath(key), fill)
}

// treePath keeps apart the trees that were made under different umasks, since their files have different modes.
func (c *Cache) treePath(key Key) string { return c.path(key) + c.umaskSuffix }

func (c *Cache) treeAt(ctx context.Context, path string, fill func(dir string) ([]byte, error)) (*Tree, error) {
	if tree, ok := c.lookupAt(path); ok {
		return tree, nil
	}
	unlock, err := c.lock(ctx, path)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if tree, ok := c.lookupAt(path); ok {
		return tree, nil
	}
	temp, err := c.TempDir()
	if err != nil {
		return nil, err
	}
	tree, err := c.fillTree(temp, fill)
	if err != nil {
		_ = removeAll(temp)
		return nil, err
	}
	if c.publish(temp, path) == nil {
		tree.Dir = filepath.Join(path, filesName)
	}
	c.slot(path).tree.Store(tree)
	return tree, nil
}

func (c *Cache) fillTree(entry string, fill func(dir string) ([]byte, error)) (*Tree, error) {
	dir := filepath.Join(entry, filesName)
	if err := os.Mkdir(dir, 0o777); err != nil {
		return nil, c.diskFault(err)
	}
	meta, err := fill(dir)
	if err != nil {
		return nil, err
	}
	tree, err := Scan(dir)
	if err == nil {
		tree.Meta = meta
		for i := range tree.Entries {
			tree.Entries[i].Cached = true
		}
		err = tree.AddSums()
	}
	if err == nil {
		err = writeSealed(filepath.Join(entry, listingName), tree.encode())
	}
	return tree, c.diskFault(err)
}

// LookupTree returns the tree under key if it is there and as it was made. A run checks each tree once.
func (c *Cache) LookupTree(key Key) (*Tree, bool) { return c.lookupAt(c.treePath(key)) }

// CheckContent makes all further lookups read every file of a tree, whatever its size and times say.
func (c *Cache) CheckContent() { c.readAll.Store(true) }

func (c *Cache) lookupAt(path string) (*Tree, bool) {
	slot := c.slot(path)
	readAll := c.readAll.Load()
	// A tree that is not at its path is this run's own, made for a store that cannot be written.
	if tree := slot.tree.Load(); tree != nil && (!readAll || slot.read.Load() || filepath.Dir(tree.Dir) != path) {
		return tree, true
	}
	listing := filepath.Join(path, listingName)
	data, modified, ok := readSealed(listing)
	if !ok || slot.removed.Load() {
		return nil, false
	}
	tree := &Tree{Dir: filepath.Join(path, filesName)}
	if !tree.decode(data) {
		return nil, false
	}
	// The listing's time says when the tree was last used, and so when it was last checked.
	began := time.Now().Add(-clockTick)
	switch tree.verify(modified, readAll) {
	case damaged:
		return nil, false
	case retimed:
		c.replaceSealed(listing, tree.encode())
	case reread:
		_ = os.Chtimes(listing, began, began)
	case untouched:
		markUsed(listing, modified)
	}
	slot.read.Store(readAll)
	slot.tree.Store(tree)
	return tree, true
}

// Sub returns the part of the tree inside one of its folders, which is empty if there is no such folder.
func (t *Tree) Sub(folder string) *Tree {
	sub := &Tree{Dir: filepath.Join(t.Dir, filepath.FromSlash(folder)), Meta: t.Meta}
	prefix := folder + "/"
	for _, entry := range t.Entries {
		if len(entry.Path) > len(prefix) && entry.Path[:len(prefix)] == prefix {
			entry.Path = entry.Path[len(prefix):]
			sub.Entries = append(sub.Entries, entry)
		}
	}
	return sub
}

// Scan lists any folder as a Tree, leaving out sockets, pipes and devices.
func Scan(dir string) (*Tree, error) {
	tree := &Tree{Dir: dir}
	return tree, tree.scan("")
}

func (t *Tree) scan(prefix string) error {
	children, err := os.ReadDir(filepath.Join(t.Dir, prefix))
	if err != nil {
		return err
	}
	for _, child := range children {
		info, err := child.Info()
		if err != nil {
			return err
		}
		entry := Entry{Path: prefix + child.Name(), Mode: info.Mode() & (fs.ModeType | fs.ModePerm)}
		switch entry.Mode.Type() {
		case 0:
			entry.Size, entry.modified = info.Size(), info.ModTime().UnixNano()
			t.Entries = append(t.Entries, entry)
		case fs.ModeSymlink:
			entry.Target, err = os.Readlink(filepath.Join(t.Dir, entry.Path))
			t.Entries = append(t.Entries, entry)
		case fs.ModeDir:
			t.Entries = append(t.Entries, entry)
			err = t.scan(entry.Path + "/")
		}
		if err != nil {
			return err
		}
	}
	return nil
}
