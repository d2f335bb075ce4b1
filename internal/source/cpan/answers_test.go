package cpan

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/web"
)

const firstRelease = "A/AU/AUTHOR/A-1.tar.gz"

// answering serves the mirror anew, but for the paths that end in suffix.
func (m *mirror) answering(t *testing.T, suffix string, status int, body string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasSuffix(r.URL.Path, suffix) {
			m.ServeHTTP(w, r)
			return
		}
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}))
	t.Cleanup(server.Close)
	m.url, m.env.Vars = server.URL, m.env.Vars.Set("DEPSOLVE_RETRY_WAIT", "1ms")
}

// askedFor reports whether a path with this ending was asked for since the last call.
func (m *mirror) askedFor(suffix string) (asked bool) {
	for _, request := range m.Requests() {
		asked = asked || strings.HasSuffix(request.Path, suffix)
	}
	m.Reset()
	return asked
}

func TestWhenDescribingNeedsTheArchive(t *testing.T) {
	for _, c := range []struct {
		traits, suffix     string
		status             int
		downloads, failure bool
	}{
		{},
		{traits: "nometa", downloads: true},
		{traits: "noprovides", downloads: true},
		{traits: "nosum", downloads: true},
		{suffix: ".meta", status: http.StatusOK, downloads: true},
		{suffix: ".meta", status: http.StatusForbidden, downloads: true},
		{suffix: ".meta", status: http.StatusUnauthorized, failure: true},
		{suffix: "CHECKSUMS", status: http.StatusNotFound, downloads: true},
		{suffix: "CHECKSUMS", status: http.StatusForbidden, downloads: true},
		{suffix: "CHECKSUMS", status: http.StatusOK, failure: true},
		{suffix: "CHECKSUMS", status: http.StatusUnauthorized, failure: true},
	} {
		m := newMirror(t, "A 1 "+c.traits+"\n requires B 2\n build C")
		if c.suffix != "" {
			m.answering(t, c.suffix, c.status, "junk")
		}
		release, err := m.run().Describe(t.Context(), Listed(firstRelease))
		if (err != nil) != c.failure || m.askedFor(".tar.gz") != c.downloads {
			t.Errorf("%+v: got %v", c, err)
		}
		if err != nil {
			continue
		}
		got := fmt.Sprint(release.Package.Provides, len(release.Package.Checksum), release.Scanned)
		for _, d := range release.Package.Dependencies {
			if d.Module == "B" || d.Module == "C" {
				got += fmt.Sprintf(" %s/%s/%s", d.Module, d.Constraint, d.Phase)
			}
		}
		for _, want := range []string{fmt.Sprint("[{A 1}] 71 ", c.traits == "noprovides"), " B/>= 2/", " C//build"} {
			if !strings.Contains(got+" ", want+" ") {
				t.Errorf("%+v: %s lacks %s", c, got, want)
			}
		}
		if _, err := m.run().Describe(t.Context(), Listed(firstRelease)); err != nil || m.askedFor("") {
			t.Errorf("%+v: a second run asked again, %v", c, err)
		}
	}
}

func TestAFailingMirrorIsNoWithdrawal(t *testing.T) {
	for _, suffix := range []string{"CHECKSUMS", ".tar.gz"} {
		m := newMirror(t, "A 1")
		m.answering(t, suffix, http.StatusUnauthorized, "")
		_, err := m.run().Archive(t.Context(), new(Listed(firstRelease)))
		if web.Status(err) != http.StatusUnauthorized || fault.KindOf(err) != fault.KindOutside {
			t.Errorf("%s: got %v", suffix, err)
		}
	}
}

func TestWhatALockedChecksumSpares(t *testing.T) {
	m, pkg := newMirror(t, "A 1"), Listed(firstRelease)
	var err error
	pkg.Checksum, err = newMirror(t, "A 1").run().Checksum(t.Context(), &pkg)
	must(t, err)
	m.put(t, "authors/id/A/AU/AUTHOR/CHECKSUMS", []byte("damaged"))
	inFolder := func() *Source { return New(m.env, Options{Mirrors: []string{web.FileURL(m.Dir)}}) }
	for _, s := range []*Source{m.run(), inFolder()} {
		_, err = s.Archive(t.Context(), &pkg)
		must(t, err)
	}
	_, _, err = inFolder().Unpacked(t.Context(), &pkg)
	must(t, err)
	must(t, os.Remove(filepath.Join(m.Dir, VendorPath(&pkg))))
	_, _, err = inFolder().Unpacked(t.Context(), &pkg)
	must(t, err)
	_, err = m.run().Archive(t.Context(), &pkg)
	must(t, err)
}

func TestAReleaseInAFolderIsReadAgainWhenItChanges(t *testing.T) {
	m := newMirror(t, "A 1")
	for _, description := range []string{"A 1", "A 1\n provides More"} {
		releases, err := cpanrepo.Parse(description)
		must(t, errors.Join(err, cpanrepo.Build(m.Dir, releases)))
		release, err := New(
			m.env,
			Options{Mirrors: []string{web.FileURL(m.Dir)}},
		).Describe(t.Context(), Listed(firstRelease))
		if must(t, err); len(release.Package.Provides) != len(releases[0].Provides) {
			t.Errorf("got %+v", release.Package)
		}
	}
}

func TestAReleaseComesFromTheFirstPlaceThatMayHaveIt(t *testing.T) {
	first, second := newMirror(t, "A 1\n provides First"), newMirror(t, "A 1\n provides Second")
	provides := func(location string, mirrors ...string) string {
		pkg := Listed(firstRelease)
		pkg.Source.Location = location
		tree, _, err := New(first.env, Options{Mirrors: mirrors}).Unpacked(t.Context(), &pkg)
		must(t, err)
		names, _ := filepath.Glob(filepath.Join(tree.Dir, "lib", "[FS]*"))
		return filepath.Base(names[0])
	}
	got := fmt.Sprintln(
		provides("", first.url, web.FileURL(second.Dir)),
		provides(second.url, first.url, web.FileURL(second.Dir)),
		provides("", web.FileURL(t.TempDir()), second.url),
	)
	if got != "First.pm Second.pm Second.pm\n" {
		t.Errorf("got %s", got)
	}
}

func TestAnArchiveAtAURLIsDownloadedAgainOnlyOnRequest(t *testing.T) {
	m := newMirror(t, "A 1")
	source := model.Source{Kind: model.SourceURL, Location: m.url + "/authors/id/" + firstRelease}
	for _, c := range []struct{ refresh, offline, downloads bool }{
		{downloads: true}, {}, {refresh: true, offline: true}, {refresh: true, downloads: true},
	} {
		e := env.New(m.env.Scope, m.env.Cache)
		e.Offline = c.offline
		release, err := New(
			e,
			Options{Mirrors: []string{m.url}},
		).DescribeOutside(t.Context(), "Asked", source, c.refresh)
		if must(
			t,
			err,
		); m.askedFor(".tar.gz") != c.downloads || release.Package.Name != "A" ||
			release.Package.Checksum == "" {
			t.Errorf("%+v: got %+v", c, release.Package)
		}
	}
}

func TestAReleaseFromOutsideCPANGetsASafeName(t *testing.T) {
	provides := []cpanmeta.Provided{{Module: "A::B", Version: "3"}, {Module: "Other", Version: "4"}}
	for _, c := range [][3]string{
		{"Own::Name", "2", "Own-Name 2"}, {"", "", "A-B 3"}, {"-a", "-1", "A-B 3"}, {"a/b", "1/2", "A-B 3"},
	} {
		if name, version := ownName(
			"A::B",
			&cpanmeta.Meta{Name: c[0], Version: c[1]},
			provides,
		); name+" "+version != c[2] {
			t.Errorf("%q: got %s %s", c, name, version)
		}
	}
}

func TestOnlyABuildPLWithNoBuilderImpliesModuleBuild(t *testing.T) {
	for description, want := range map[string]bool{"A 1": true, "A 1 static": false, "A 1\n configure Own": false} {
		m := newMirror(t, "")
		releases, err := cpanrepo.Parse(strings.Replace(description, "A 1", "A 1 nometa", 1))
		must(t, err)
		releases[0].Files = map[string]string{"Build.PL": "1;"}
		must(t, cpanrepo.Build(m.Dir, releases))
		release, err := m.run().Describe(t.Context(), Listed(firstRelease))
		if must(t, err); strings.Contains(fmt.Sprint(release.Package.Dependencies), "Module::Build") != want {
			t.Errorf("%q: got %v", description, release.Package.Dependencies)
		}
	}
}

func TestWhatAnAnswerAboutAHistoryMeans(t *testing.T) {
	for _, c := range []struct {
		status     int
		body, want string
		ownMetaDB  bool
	}{
		{status: http.StatusOK, body: "A 1 A/a.zip\nB 1 A/b.zip\nA\n", want: "[{A 1 A/a.zip}]"},
		{status: http.StatusOK, body: "\n", want: "[]"},
		{status: http.StatusOK, body: "junk", want: "is not the history of a module"},
		{status: http.StatusNotFound, want: "[]"},
		{status: http.StatusForbidden, want: "[]"},
		{status: http.StatusForbidden, ownMetaDB: true, want: "403"},
		{status: http.StatusUnauthorized, want: "401"},
	} {
		m := newMirror(t, "A 1")
		m.answering(t, "/history/A", c.status, c.body)
		options := Options{Mirrors: []string{m.url}}
		if c.ownMetaDB {
			options = Options{Mirrors: []string{newMirror(t, "A 1").url}, MetaDB: m.url}
		}
		s := New(m.env, options)
		entries, err := s.History(t.Context(), "A")
		got := fmt.Sprint(entries)
		if err != nil {
			got = err.Error()
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%+v: got %s", c, got)
		}
		m.Reset()
		if entries, err := s.History(t.Context(), "../A"); entries != nil || err != nil || m.askedFor("") {
			t.Errorf("for no module's name: %v, %v", entries, err)
		}
	}
}

func TestAHistoryIsAskedOfTheMirrorThatListsTheModule(t *testing.T) {
	first, last := newMirror(t, "A 1"), newMirror(t, "B 1")
	_, err := New(first.env, Options{Mirrors: []string{first.url, last.url}}).History(t.Context(), "A")
	if must(t, err); !first.askedFor("/history/A") || last.askedFor("/history/A") {
		t.Error("the module's name went to another mirror")
	}
}

func TestAnOfflineRunSeesAFolderAsItIsNow(t *testing.T) {
	m := newMirror(t, "A 1")
	for _, version := range []string{"1", "22"} {
		m.put(t, "modules/02packages.details.txt.gz", packed(indexHeader+"A "+version+" A/a.zip\n"))
		s := New(env.New(m.env.Scope, m.env.Cache).WithOffline(), Options{Mirrors: []string{web.FileURL(m.Dir)}})
		if got := lookup(t, s, "A"); got != "[{A "+version+" A/a.zip}]" {
			t.Errorf("got %s", got)
		}
	}
}
