package cpan

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/progress"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/web"
)

func TestAnArchiveAtAFileURLIsReadWhereItLies(t *testing.T) {
	m := newMirror(t, "A 1")
	path := filepath.Join(m.Dir, "authors", "id", firstRelease)
	pkg := &model.Package{Source: model.Source{Kind: model.SourceURL, Location: web.FileURL(path)}}
	if got, err := m.run().Archive(t.Context(), pkg); got != path {
		t.Errorf("got %s, %v", got, err)
	}
	must(t, os.Remove(path))
	if _, err := m.run().Archive(t.Context(), pkg); !errors.Is(err, web.ErrNotFound) {
		t.Errorf("got %v", err)
	}
}

func TestWhatHasNoArchive(t *testing.T) {
	m := newMirror(t, "A 1")
	s := m.run()
	if path, err := s.Archive(
		t.Context(),
		&model.Package{Source: model.Source{Kind: model.SourceGit}},
	); path != "" ||
		err != nil {
		t.Errorf("a git source has %q, %v", path, err)
	}
	for _, archive := range []string{"", "../A-1.tar.gz"} {
		if _, err := s.Describe(t.Context(), Listed(archive)); !strings.Contains(fmt.Sprint(err), "is not the path") {
			t.Errorf("%q: got %v", archive, err)
		}
	}
	if m.askedFor("") {
		t.Error("the mirror was asked")
	}
}

func TestAVendoredReleaseIsDescribedOffline(t *testing.T) {
	m := newMirror(t, "A 1")
	s := New(m.env.WithOffline(), Options{Mirrors: []string{m.url}, Vendor: m.Dir})
	if release, err := s.Describe(t.Context(), Listed(firstRelease)); err != nil || len(release.Package.Provides) != 1 {
		t.Errorf("got %+v, %v", release, err)
	}
}

func TestAServerWithNoIndexIsNoMirror(t *testing.T) {
	m := newMirror(t, "A 1")
	must(t, os.RemoveAll(filepath.Join(m.Dir, "modules")))
	if _, err := m.run().Lookup(t.Context(), "A"); !strings.Contains(fmt.Sprint(err), "is not a CPAN mirror") {
		t.Errorf("got %v", err)
	}
}

func TestAllLinesOfOneModuleAreFound(t *testing.T) {
	const count = 2 * blockSize / 10
	m := newMirror(t, "A 1")
	m.put(t, "modules/02packages.details.txt.gz", packed(indexHeader+strings.Repeat("A 1 A/a.zip\n", count)))
	if entries, err := m.run().Lookup(t.Context(), "A"); len(entries) != count {
		t.Errorf("got %d entries, %v", len(entries), err)
	}
}

func TestATableOfAnotherIndexIsNotUsed(t *testing.T) {
	m := newMirror(t, "A 1")
	lookup(t, m.run(), "A")
	old, _ := m.env.Cache.Read(tableKey(m.url))
	m.put(t, "modules/02packages.details.txt.gz", packed(indexHeader+"Z 2 A/a.zip\n"))
	lookup(t, m.run(), "Z")
	for _, table := range [][]byte{old, []byte("damaged")} {
		m.env.Cache.Write(tableKey(m.url), table)
		if m.run().cachedIndex(m.url) != nil {
			t.Errorf("%.20q is used", table)
		}
	}
}

type warningCounter struct {
	progress.Reporter
	count int
}

func (w *warningCounter) Warnf(string, ...any) { w.count++ }

func TestOnlyAMETAThatCannotBeReadIsWarnedOf(t *testing.T) {
	for text, want := range map[string]int{"": 0, "{": 1} {
		m := newMirror(t, "")
		files := map[string]string{"META.json": text}
		must(
			t,
			cpanrepo.Build(
				m.Dir,
				[]cpanrepo.Release{{Name: "A", Version: "1", Traits: []string{"nometa"}, Files: files}},
			),
		)
		warnings := &warningCounter{Reporter: progress.Discard}
		m.env.Report = warnings
		_, err := New(m.env, Options{Mirrors: []string{m.url}}).Describe(t.Context(), Listed(firstRelease))
		if err != nil || warnings.count != want {
			t.Errorf("%q: %d warnings, %v", text, warnings.count, err)
		}
	}
}
