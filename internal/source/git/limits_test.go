package git

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/filemode"
	"github.com/go-git/go-git/v5/plumbing/object"
	"github.com/go-git/go-git/v5/storage/filesystem"

	"depsolve/internal/fault"
)

// forged is a remote whose objects are written one by one, so that it can hold what git would not commit.
type forged struct {
	*world
	dir     string
	objects *filesystem.Storage
}

func newForged(t *testing.T) *forged {
	f := &forged{world: &world{T: t, cache: t.TempDir(), fetcher: newLibrary}, dir: t.TempDir()}
	f.check(initBare(f.dir))
	f.objects = openStorage(f.dir)
	return f
}

func (f *forged) store(encode func(plumbing.EncodedObject) error) plumbing.Hash {
	encoded := &plumbing.MemoryObject{}
	f.check(encode(encoded))
	hash, err := f.objects.SetEncodedObject(encoded)
	f.check(err)
	return hash
}

func (f *forged) file(name string, mode filemode.FileMode, text string) object.TreeEntry {
	return object.TreeEntry{Name: name, Mode: mode, Hash: f.store(func(o plumbing.EncodedObject) error {
		o.SetType(plumbing.BlobObject)
		_, err := o.(*plumbing.MemoryObject).Write([]byte(text))
		return err
	})}
}

// folder takes its entries in git's order.
func (f *forged) folder(name string, entries ...object.TreeEntry) object.TreeEntry {
	return object.TreeEntry{Name: name, Mode: filemode.Dir, Hash: f.store((&object.Tree{Entries: entries}).Encode)}
}

// commit makes the only commit of the branch main.
func (f *forged) commit(entries ...object.TreeEntry) string {
	hash := f.store((&object.Commit{TreeHash: f.folder("", entries...).Hash}).Encode)
	f.check(f.objects.SetReference(plumbing.NewHashReference("refs/heads/main", hash)))
	return hash.String()
}

func (f *forged) open(offline bool) *Repo { return f.client(offline).Repo(f.dir) }

func (f *forged) refusesToCheckOut(commit, want string) {
	f.Helper()
	_, err := f.open(false).Checkout(f.Context(), commit, true)
	if err == nil || !strings.Contains(err.Error(), want) {
		f.Errorf("got %v, want %q", err, want)
	}
}

func submoduleAt(name string) object.TreeEntry {
	return object.TreeEntry{Name: name, Mode: filemode.Submodule, Hash: plumbing.NewHash(strings.Repeat("1", 40))}
}

func TestACheckoutHasLimits(t *testing.T) {
	f := newForged(t)
	var modules []object.TreeEntry
	for i := range MaxSubmodules + 1 {
		modules = append(modules, submoduleAt(fmt.Sprintf("m%04d", i)))
	}
	f.refusesToCheckOut(f.commit(modules...), "submodules")

	f = newForged(t)
	rules := f.file(".gitattributes", filemode.Regular, strings.Repeat("a text\n", maxRules+1))
	f.refusesToCheckOut(f.commit(f.folder("sub", rules), submoduleAt("z")), "rules")

	f = newForged(t)
	f.refusesToCheckOut(f.commit(f.file(".gitmodules", filemode.Regular, "[a"), submoduleAt("m")), ".gitmodules")
}

func TestOnlyAFileOfThatNameHoldsAttributes(t *testing.T) {
	f := newForged(t)
	text := f.file("a", filemode.Regular, "1\n")
	commit := f.commit(
		f.folder("folder", f.folder(".gitattributes", text), text),
		f.folder("link", f.file(".gitattributes", filemode.Symlink, "a eol=crlf"), text),
		submoduleAt("unlisted"),
	)
	for _, path := range []string{"folder/a", "link/a"} {
		f.checkedOut(f.open(false), commit, path, "1\n")
	}
}

func TestARemoteMayNotNameASubmoduleOnThisMachine(t *testing.T) {
	f := newForged(t)
	for url, refused := range map[string]bool{"/private": true, "file:///private": true, "../sibling": false} {
		list := f.file(".gitmodules", filemode.Regular, "[submodule \"m\"]\npath = m\nurl = "+url+"\n")
		s := snapshot{store: &store{objects: f.objects}, root: f.folder("", list).Hash}
		err := f.client(true).Repo("https://forge.test/a").locate(s, []submodule{{path: "m"}})
		if (err != nil) != refused {
			t.Errorf("%s: got %v", url, err)
		}
	}
}

func TestAnObjectWithOtherContentIsDamage(t *testing.T) {
	f := newForged(t)
	path := func(entry object.TreeEntry) string {
		id := entry.Hash.String()
		return filepath.Join(f.dir, "objects", id[:2], id[2:])
	}
	genuine, other := f.file("a", filemode.Regular, "one"), f.file("a", filemode.Regular, "two")
	f.check(os.Rename(path(other), path(genuine)))
	var read bytes.Buffer
	err := snapshot{store: &store{objects: f.objects}}.stream(genuine.Hash, func(_ int64, content io.Reader) error {
		_, err := read.ReadFrom(content)
		return err
	})
	if _, ok := errors.AsType[*damage](err); !ok {
		t.Errorf("read %q, %v", read.String(), err)
	}
}

func TestOnlyARunThatCanFetchDropsADamagedMirror(t *testing.T) {
	f := newForged(t)
	f.commit(f.file("a", filemode.Regular, "1"))
	_, err := f.open(false).Refs(t.Context())
	f.check(err)
	for _, c := range []struct{ offline, mayFetch, dropped bool }{{true, true, false}, {}, {false, true, true}} {
		r, tries := f.open(c.offline), 0
		_, err := locked(r, c.mayFetch, func() (int, error) {
			tries++
			panic("an offset past the end of the pack")
		})
		_, _, hint := fault.Details(err)
		if r.mirror.exists() == c.dropped || (tries == 2) != c.dropped || !strings.Contains(hint, "fetch it afresh") {
			t.Errorf("%+v: got %v after %d tries", c, err, tries)
		}
	}
}

func TestAShortIDMustNameOneCommit(t *testing.T) {
	f := newForged(t)
	tree, seen := f.folder("", f.file("a", filemode.Regular, "")).Hash, map[string]*object.Commit{}
	for n := 0; ; n++ {
		commit, encoded := &object.Commit{TreeHash: tree, Message: fmt.Sprint(n)}, &plumbing.MemoryObject{}
		f.check(commit.Encode(encoded))
		short := encoded.Hash().String()[:minShortID]
		if seen[short] == nil {
			seen[short] = commit
			continue
		}
		for name, c := range map[plumbing.ReferenceName]*object.Commit{
			"refs/heads/a": commit, "refs/heads/b": seen[short],
		} {
			f.check(f.objects.SetReference(plumbing.NewHashReference(name, f.store(c.Encode))))
		}
		if _, err := f.open(false).
			Resolve(t.Context(), Rev{Ref: short}); !strings.Contains(
			fmt.Sprint(err),
			"is ambiguous",
		) {
			t.Errorf("got %v", err)
		}
		if id, err := f.open(false).Resolve(t.Context(), Rev{Ref: tree.String()[:8]}); !errors.Is(err, ErrNotFound) {
			t.Errorf("a tree's id gives %s, %v", id, err)
		}
		return
	}
}

func TestARepositoryWithNoCommitsIsNamed(t *testing.T) {
	f := newForged(t)
	r := f.open(false)
	if _, err := r.Refs(t.Context()); !strings.Contains(fmt.Sprint(err), "no branches or tags") || r.mirror.exists() {
		t.Errorf("got %v", err)
	}
}
