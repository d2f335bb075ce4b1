package cpan

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/model"
	"depsolve/internal/web"
)

const indexFile = "modules/02packages.details.txt.gz"

func TestPerlOnAnEarlierMirrorHidesNoRelease(t *testing.T) {
	pinto, public := newMirror(t, ""), newMirror(t, "")
	pinto.put(t, indexFile, packed(indexHeader+
		"Env 1.05 F/FA/FAKE/perl-5.36.0.tar.gz\nOwn 1 A/AB/AB/perl-ldap-1.tar.gz\n"+
		"strict 1.12 F/FA/FAKE/perl-5.36.0.tar.gz\n"))
	public.put(t, indexFile, packed(indexHeader+
		"Env 2 A/AB/AB/Env-2.tar.gz\nOwn 2 A/AB/AB/Own-2.tar.gz\nstrict 1.13 A/AB/AB/perl-5.40.0.tar.gz\n"))
	s := New(pinto.env, Options{Mirrors: []string{pinto.url, public.url}})
	for module, want := range map[string]string{"Env": "Env-2", "Own": "perl-ldap-1", "strict": "FAKE/perl"} {
		if got := lookup(t, s, module); !strings.Contains(got, want) {
			t.Errorf("%s: %s", module, got)
		}
	}
}

func TestBucketsForbiddenIsMissingOnlyIfItsIndexAgrees(t *testing.T) {
	const archive = "A/AB/AB/Leaf-1.tar.gz"
	private, public := newMirror(t, ""), newMirror(t, "")
	must(t, os.MkdirAll(filepath.Join(public.Dir, "authors/id/A/AB/AB"), 0o777))
	public.put(t, "authors/id/"+archive, []byte("the release"))
	bucket := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if _, err := os.Stat(filepath.Join(private.Dir, r.URL.Path)); err != nil {
			w.WriteHeader(http.StatusForbidden)
			return
		}
		private.ServeHTTP(w, r)
	}))
	defer bucket.Close()
	run := func() *env.Env { return env.New(private.env.Scope, private.env.Cache) }
	fetch := func() error {
		s := New(run(), Options{Mirrors: []string{bucket.URL, public.url}})
		_, err := s.Archive(t.Context(), &model.Package{Name: "Leaf", Version: "1", Archive: archive})
		return err
	}
	private.put(t, indexFile, packed(indexHeader+"Leaf 1 "+archive+"\n"))
	if err := fetch(); web.Status(err) != http.StatusForbidden {
		t.Errorf("a release that is listed and refused: %v", err)
	}
	must(t, os.Remove(filepath.Join(private.Dir, indexFile)))
	if err := fetch(); web.Status(err) != http.StatusForbidden || errors.Is(err, web.ErrNotFound) {
		t.Errorf("a mirror that refuses everything: %v", err)
	}
	private.put(t, indexFile, packed(indexHeader+"Leaf 2 A/AB/AB/Leaf-2.tar.gz\n"))
	must(t, fetch())
	for _, e := range []*env.Env{run(), run().WithOffline()} {
		if history, err := New(e, Options{Mirrors: []string{bucket.URL}}).History(t.Context(),
			"Leaf"); history != nil || err != nil {
			t.Errorf("the history is %v, %v", history, err)
		}
	}
}

func TestOptionalFilesMayBeMissingInAnyWords(t *testing.T) {
	const archive = "A/AB/AB/Leaf-1.tar.gz"
	for _, code := range []int{http.StatusOK, http.StatusBadRequest, http.StatusMethodNotAllowed} {
		m := newMirror(t, "")
		m.put(t, indexFile, packed(indexHeader+"Leaf 1 "+archive+"\n"))
		gateway := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, indexFile) {
				m.ServeHTTP(w, r)
				return
			}
			w.WriteHeader(code)
			_, _ = w.Write([]byte("<html>Welcome</html>"))
		}))
		t.Cleanup(gateway.Close)
		s := New(m.env, Options{Mirrors: []string{gateway.URL}})
		_, metaErr := s.metaFile(t.Context(), gateway.URL, archive)
		_, sumsErr := s.published(t.Context(), gateway.URL, archive)
		_, historyErr := s.History(t.Context(), "Leaf")
		if err := errors.Join(metaErr, sumsErr, historyErr); err != nil {
			t.Errorf("%d: %v", code, err)
		}
		if _, err := s.Archive(t.Context(), &model.Package{Name: "Leaf", Version: "1", Archive: archive}); err == nil {
			t.Errorf("%d: an archive that is refused was taken", code)
		}
	}
}
