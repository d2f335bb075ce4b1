package gemserver

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/web"
)

func TestAPlatformThatCouldBreakALockIsRefused(t *testing.T) {
	longest := strings.Repeat("a", maxNameLength)
	for _, platform := range []string{"a(", `a\b`, "a\tb", "é", longest + "a"} {
		if _, err := parseInfo("1-" + platform + " |"); err == nil {
			t.Errorf("%q is taken", platform)
		}
		index := legacyIndex{"a": {{version: "1", platform: platform}, {version: "x", platform: "ruby"}}}
		if releases := index.releases("a"); releases != nil {
			t.Errorf("got %+v", releases)
		}
	}
	for _, row := range []string{
		"1-" + longest + " |", "1-a~ |checksum:", "1-abcdef |platform:x", "1-x86_64-linux |platform:x",
	} {
		if releases, err := parseInfo(row); err != nil || releases[0].ContentAddressed {
			t.Errorf("%q: got %+v, %v", row, releases, err)
		}
	}
	if _, err := parseInfo("1 |checksum:" + strings.Repeat("\xb0", 64)); err == nil {
		t.Error("a checksum that is not ASCII is taken")
	}
}

func TestWhatCannotBeAGemsNameIsNotAskedFor(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	s := f.run()
	for _, name := range []string{"..", strings.Repeat("a", maxNameLength+1)} {
		f.expect(s, name, "")
	}
	f.expectRequests()
	if releases := f.pool().Server(web.FileURL(f.host.Dir)).Cached(t.Context(), "../info/app"); releases != nil {
		t.Errorf("got %+v", releases)
	}
}

func TestAMarshalGemspecMustBeOfItsRelease(t *testing.T) {
	for _, other := range []string{"a-2", "b-1"} {
		f := newFixture(t, "a 1\na 2\nb 1", gemrepo.Legacy)
		spec := func(name string) string { return filepath.Join(f.host.Dir, "quick/Marshal.4.8", name+".gemspec.rz") }
		f.must(os.Rename(spec(other), spec("a-1")))
		f.expectFailure(f.run(), "a", `it describes "`+other)
	}
}

func TestADependencysNameCannotAddToARow(t *testing.T) {
	for _, name := range []string{"b,c", strings.Repeat("b", maxNameLength+1)} {
		dir := t.TempDir()
		gems := []gemrepo.Gem{{Name: "a", Version: "1", Dependencies: []gemrepo.Dependency{{Name: name}}}}
		err := gemrepo.WriteArchives(dir, gems)
		if err == nil {
			_, err = NewFolder(dir).Releases(t.Context(), "a")
		}
		if err == nil || !strings.Contains(err.Error(), "not a gem's name") {
			t.Errorf("%.9s: got %v", name, err)
		}
	}
}

func TestAFolderOfGemsPassesOverAllElse(t *testing.T) {
	f := newFixture(t, "a 1", gemrepo.Archives)
	dir := filepath.Join(f.host.Dir, "gems")
	f.must(
		errors.Join(
			os.Mkdir(filepath.Join(dir, "a-2.gem"), 0o777),
			os.WriteFile(filepath.Join(dir, "a-3.txt"), nil, 0o666),
		),
	)
	if releases, err := NewFolder(dir).Releases(t.Context(), "a"); len(releases) != 1 {
		t.Errorf("got %+v, %v", releases, err)
	}
}

func TestAMirrorIsPassedOverOnlyIfItIsFoundToBeDown(t *testing.T) {
	const fallback = "BUNDLE_MIRROR__ALL__FALLBACK_TIMEOUT=5"
	f := newFixture(t, "a 1", gemrepo.Compact)
	down := httptest.NewServer(nil)
	down.Close()
	f.expect(f.pool("BUNDLE_MIRROR__ALL="+web.FileURL(f.host.Dir), fallback).Server(down.URL), "a", "1")

	mirror := httptest.NewServer(&f.host)
	run := func() *Server { return f.pool("BUNDLE_MIRROR__ALL="+mirror.URL, fallback).Server(down.URL) }
	f.expect(run(), "a", "1")
	mirror.Close()
	if releases := run().Cached(t.Context(), "a"); len(releases) != 1 {
		t.Errorf("the cache has %+v", releases)
	}
	f.offline = true
	f.expect(run(), "a", "1")
}

func TestAnAddressThatIsNoURLIsNamed(t *testing.T) {
	f := newFixture(t, "", gemrepo.Compact)
	s := f.pool().Server("https://me:%zz@gems.test")
	if got := f.list(s, "a"); !strings.Contains(got, "is not a valid URL") || s.Cached(t.Context(), "a") != nil {
		t.Errorf("got %s", got)
	}
}

func TestWhenARefusalMeansThatThereIsNoSuchGem(t *testing.T) {
	const versions, specs = "/versions", "/specs.4.8.gz"
	large := "---\na 1 x\n" + strings.Repeat("\n", maxUsefulVersions)
	for name, c := range map[string]struct {
		info   int
		change func(*fixture)
		// failure is empty if the gem is to count as absent.
		failure string
	}{
		"404, and no list":         {info: 404, change: func(f *fixture) { f.remove("versions") }},
		"404, and a list in error": {info: 404, change: func(f *fixture) { f.answer(versions, 401, "") }},
		"403, and a list in error": {
			info: 403, change: func(f *fixture) { f.answer(versions, 401, "") }, failure: "401",
		},
		"404, and a large list": {info: 404, change: func(f *fixture) { f.answer(versions, 200, large) }},
		"404 for a gem that was yanked": {
			info: 404, change: func(f *fixture) { f.answer(versions, 200, "---\nb 1 x\nb -1 y\n") },
		},
		"404 for a listed gem": {
			info: 404, change: func(f *fixture) { f.answer(versions, 200, "---\nb 1 x\n") },
			failure: "neither the details",
		},
		"404, and a Marshal index in error": {
			info: 404, change: func(f *fixture) { f.remove("versions"); f.answer(specs, 401, "") }, failure: "401",
		},
		"403, and a Marshal index in error": {
			info: 403, change: func(f *fixture) { f.remove("versions"); f.answer(specs, 401, "") }, failure: "401",
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, "a 1", gemrepo.Compact)
			f.answer("/info/b", c.info, "")
			c.change(f)
			s := f.run()
			f.expect(s, "a", "1")
			if c.failure == "" {
				f.expect(s, "b", "")
			} else {
				f.expectFailure(s, "b", c.failure)
			}
		})
	}
}

func TestTheCompactIndexStaysInUseBesideAMarshalOne(t *testing.T) {
	f := newFixture(t, "a 1\nb 1\nc 1", gemrepo.All)
	f.remove("versions")
	f.remove("info/b")
	f.answer("/info/c", http.StatusOK, "---\n2 |\n")
	s := f.run()
	f.expect(s, "a", "1")
	f.expect(s, "b", "1")
	f.expect(s, "c", "2")
}

func TestAnOfflineRunGetsWhatTheLastRunSaw(t *testing.T) {
	f := newFixture(t, "a 1", gemrepo.Compact)
	seen := func(want string) {
		t.Helper()
		for _, f.offline = range []bool{false, true} {
			f.expect(f.run(), "a", want)
		}
		f.offline = false
	}
	seen("1")
	f.answer("/info/a", http.StatusOK, "---\n2 |\n")
	seen("2")
	f.answer("/info/a", http.StatusOK, "---\n3 |\n")
	seen("3")
	f.handlers.Clear()
	f.publish("a 4", gemrepo.Legacy)
	f.remove("info")
	f.remove("versions")
	seen("4")
}

func TestAMissingFinalNewlineIsNoCutByItself(t *testing.T) {
	const body = "---\n1 |"
	for _, etag := range []string{md5Of([]byte(body)), strings.Repeat("z", 32), "abc"} {
		f := newFixture(t, "", gemrepo.Compact)
		f.handle("/info/a", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("ETag", `"`+etag+`"`)
			_, _ = w.Write([]byte(body))
		})
		f.expect(f.run(), "a", "1")
	}
}

func TestWhatAListOfVersionsVouchesFor(t *testing.T) {
	body := []byte("---\n1 |\n")
	sum := md5Of(body)
	for _, c := range []struct {
		list string
		kept web.Copy
		want bool
	}{
		{"a 1 " + sum, web.Copy{Body: body}, true},
		{"a 1 " + sum, web.Copy{Body: []byte("other")}, false},
		{"a 1 " + sum, web.Copy{Missing: true}, false},
		{"a 1 x", web.Copy{Body: body, Validator: web.Validator{ETag: "x"}}, false},
		{"b 1 " + sum, web.Copy{Body: body}, false},
		{"b 1 " + sum, web.Copy{Missing: true}, true},
		{"", web.Copy{Missing: true}, false},
	} {
		if parseVersions("---\n"+c.list).confirms("a", c.kept) != c.want {
			t.Errorf("%+v", c)
		}
	}
}
