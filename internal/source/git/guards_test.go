package git

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/go-git/go-git/v5/plumbing"

	"depsolve/internal/fault"
	"depsolve/internal/testenv/vcsrepo"
)

func TestBlobIsHeldAgainstItsID(t *testing.T) {
	want := plumbing.ComputeHash(plumbing.BlobObject, []byte("right"))
	for text, sound := range map[string]bool{"right": true, "wrong": false} {
		content := &checkedReader{reader: strings.NewReader(text), hasher: plumbing.NewHasher(plumbing.BlobObject, 5),
			want: want}
		if _, err := io.ReadAll(content); (err == nil) != sound || (content.err == nil) != sound {
			t.Errorf("%s: %v", text, err)
		}
	}
}

func TestPanicWhileReadingIsDamage(t *testing.T) {
	_, err := guarded(func() (int, error) { panic("an offset past the end") })
	if _, ok := errors.AsType[*damage](err); !ok {
		t.Errorf("got %v", err)
	}
}

func TestDamagedMirrorIsKeptOffline(t *testing.T) {
	w := newWorld(t)
	commit, r := w.remote.Commit(vcsrepo.Files{"f": "1"}), w.run()
	w.check(r.Fetch(t.Context()))
	dir, _ := r.mirror.cache.Folder(r.mirror.key)
	w.check(os.WriteFile(filepath.Join(dir, "packed-refs"), []byte("damaged beyond any use"), 0o600))
	_, err := w.client(true).Repo(w.remote.URL()).ReadFile(t.Context(), commit, "f")
	w.failsWith(err, "cannot read the cached copy", "fetch it afresh")
	if !w.run().mirror.exists() {
		t.Error("an offline run removed the mirror")
	}
}

func TestWhatIsReadMustBeAFileOfACommit(t *testing.T) {
	w := newWorld(t)
	commit := w.remote.Commit(vcsrepo.Files{"f": "1", "large": strings.Repeat("\x00", MaxFileSize+1)})
	w.remote.Run("tag", "blob", commit+":f")
	r := w.run()
	if _, err := r.ReadFile(t.Context(), commit, "f/below"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("below a file: %v", err)
	}
	_, err := r.ReadFile(t.Context(), commit, "large")
	w.failsWith(err, "larger than the limit")
	if _, err := r.ReadFile(t.Context(), "main", "f"); fault.KindOf(err) != fault.KindInput {
		t.Errorf("a name in place of an id: %v", err)
	}
	if _, err := r.Resolve(t.Context(), Rev{Tag: "blob"}); !errors.Is(err, ErrNotFound) {
		t.Errorf("a tag of a file: %v", err)
	}
}

func TestShortIDMustNameOneCommit(t *testing.T) {
	w := newWorld(t)
	tip := w.remote.Commit(nil)
	// Commits that differ only in their message are made until the ids of two begin alike.
	seen := map[string]string{}
	var pair [2]string
	for i := 0; pair[0] == ""; i++ {
		body := fmt.Sprintf("tree %s\nauthor a <a> 1 +0000\ncommitter a <a> 1 +0000\n\n%d\n",
			"4b825dc642cb6eb9a060e54bf8d69288fbee4904", i)
		start := plumbing.ComputeHash(plumbing.CommitObject, []byte(body)).String()[:minShortID]
		pair, seen[start] = [2]string{seen[start], body}, body
	}
	var ids [2]string
	for i, body := range pair {
		w.check(os.WriteFile(filepath.Join(w.remote.Dir, "object"), []byte(body), 0o600))
		ids[i] = w.remote.Run("hash-object", "-t", "commit", "-w", "object")
		w.remote.Run("branch", fmt.Sprint("b", i), ids[i])
	}
	r := w.run()
	_, err := r.Resolve(t.Context(), Rev{Ref: ids[0][:minShortID]})
	w.failsWith(err, "ambiguous")
	w.resolves(r, Rev{Ref: ids[0][:minShortID+1]}, ids[0])
	w.resolves(r, Rev{Ref: tip[:9]}, tip)
}

func TestOtherRefsNeverMakeAMirrorWithoutBranches(t *testing.T) {
	w := newWorld(t)
	w.remote.Release("v1.0", nil)
	r := w.run()
	w.check(r.fetchInto(t.Context(), r.mirror, "refs/heads/main"))
	if refs, _ := r.CachedRefs(); refs == nil || len(refs.Tags) != 1 {
		t.Errorf("the mirror has %+v", refs)
	}
}

func TestRelativePathStartsAtTheScope(t *testing.T) {
	withEachFetcher(t, func(w *world) {
		commit := w.remote.Commit(nil)
		relative, err := filepath.Rel(w.scope().Dir, w.remote.Dir)
		w.check(err)
		w.resolves(w.client(false).Repo(relative), Rev{}, commit)
	})
}
