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

func TestMarshalGemspecsAreFetchedLazilyAndOnce(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Legacy)
	for _, want := range [][]string{
		{"/api/v1/dependencies 404", "/info/rack 404", "/prerelease_specs.4.8.gz 200",
			"/quick/Marshal.4.8/rack-2.0.rc1.gemspec.rz 200", "/specs.4.8.gz 200", "/versions 404"},
		{"/api/v1/dependencies 404", "/info/rack 404", "/prerelease_specs.4.8.gz 304", "/specs.4.8.gz 304",
			"/versions 404"},
	} {
		s := f.run()
		releases, err := s.Releases(t.Context(), "rack")
		f.must(err)
		_, err = s.Complete(t.Context(), "rack", releases[1])
		f.must(err)
		f.expect(s, "absent", "")
		f.expectRequests(want...)
	}
}

func TestKindsOfServer(t *testing.T) {
	large := func(f *fixture) {
		path := filepath.Join(f.host.Dir, "versions")
		text, err := os.ReadFile(path)
		f.must(err)
		f.must(os.WriteFile(path, append(text, strings.Repeat("\n", maxUsefulVersions)...), 0o600))
	}
	forbid := func(paths ...string) func(*fixture) {
		return func(f *fixture) {
			for _, path := range paths {
				f.answer(path, http.StatusForbidden, "")
			}
		}
	}
	for name, test := range map[string]struct {
		layout gemrepo.Layout
		change func(*fixture)
	}{
		"compact":                     {gemrepo.Compact, func(*fixture) {}},
		"compact, large":              {gemrepo.Compact, large},
		"compact in a bucket":         {gemrepo.Compact, forbid("/info/absent")},
		"compact, large, in a bucket": {gemrepo.Compact, func(f *fixture) { large(f); forbid("/info/absent")(f) }},
		"legacy with a broken API": {gemrepo.Legacy,
			func(f *fixture) { f.answer("/api/v1/dependencies", 500, "") }},
		"legacy that crashes on versions": {gemrepo.Legacy,
			func(f *fixture) { f.answer("/versions", 500, "") }},
		"legacy with an empty API": {gemrepo.Legacy,
			func(f *fixture) { f.answer("/api/v1/dependencies", 200, "") }},
		"legacy":                     {gemrepo.Legacy, func(*fixture) {}},
		"legacy with no prereleases": {gemrepo.Legacy, func(f *fixture) { f.remove("prerelease_specs.4.8.gz") }},
		"legacy in a bucket":         {gemrepo.Legacy, forbid("/info/app", "/info/absent", "/versions")},
		"legacy with empty answers": {gemrepo.Legacy,
			func(f *fixture) { f.answer("/info/app", 200, ""); f.answer("/versions", 200, "") }},
		"a yank and no info": {gemrepo.Legacy,
			func(f *fixture) { f.answer("/versions", 200, "---\napp 0.9,1.0 x\napp -0.9 y\n") }},
		"versions without info":         {gemrepo.All, func(f *fixture) { f.remove("info") }},
		"large versions without info":   {gemrepo.All, func(f *fixture) { f.remove("info"); large(f) }},
		"versions with only some infos": {gemrepo.All, func(f *fixture) { f.remove("info/app") }},
	} {
		t.Run(name, func(t *testing.T) {
			f := newFixture(t, sampleGems, test.layout)
			test.change(f)
			f.expect(f.run(), "absent", "")
			f.expect(f.run(), "app", sampleApp)
			s := f.run()
			f.list(s, "rack")
			f.expect(s, "app", sampleApp)
			f.expect(s, "absent", "")
		})
	}
}

func TestNewServerHasNoGems(t *testing.T) {
	f := newFixture(t, "", gemrepo.Compact)
	f.expect(f.run(), "app", "")
}

func TestBrokenServersAreNamed(t *testing.T) {
	for cause, test := range map[string]struct {
		layout gemrepo.Layout
		change func(*fixture)
	}{
		"has no gem index":          {0, func(*fixture) {}},
		"neither the details":       {gemrepo.Compact, func(f *fixture) { f.remove("info") }},
		"/versions: the server":     {0, func(f *fixture) { f.answer("/versions", 503, "") }},
		"prerelease_specs.4.8.gz":   {gemrepo.Legacy, func(f *fixture) { f.answer("/prerelease_specs.4.8.gz", 503, "") }},
		"Marshal format":            {gemrepo.Legacy, func(f *fixture) { f.answer("/specs.4.8.gz", 200, "junk") }},
		"app-1.0.gemspec.rz":        {gemrepo.Legacy, func(f *fixture) { f.remove("quick") }},
		"403 Forbidden; the server": {gemrepo.Compact, func(f *fixture) { f.answer("/info/app", 403, "") }},
	} {
		f := newFixture(t, sampleGems, test.layout)
		test.change(f)
		f.expectFailure(f.run(), "app", f.url, cause)
	}
}

func TestCredentials(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	f.host.User, f.host.Password = "me", "secret/1"
	inURL := func(userinfo string) string { return strings.Replace(f.url, "://", "://"+userinfo+"@", 1) }
	const key = "BUNDLE_127__0__0__1"
	f.expectFailure(f.run(), "app", "401", key)
	f.expect(f.pool(key+"=me:secret%2F1").Server(f.url), "app", sampleApp)
	f.expectFailure(f.pool(key+"=me:secret%2F1").Server(inURL("me:secret2")), "app", "401", "in the source's URL")

	pool := f.pool(key + "=me:wrong")
	declared, locked := pool.Server(inURL("me:secret%2F1")), pool.Server(f.url+"/")
	if declared != locked || locked.URL() != f.url+"/" {
		t.Errorf("%s and %s are not one server", declared.URL(), locked.URL())
	}
	f.expect(locked, "app", sampleApp)
}

func TestMirrors(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	down := httptest.NewServer(nil)
	down.Close()
	s := f.pool("BUNDLE_MIRROR__ALL=" + f.url).Server(down.URL)
	f.expect(s, "app", sampleApp)
	if s.URL() != down.URL+"/" {
		t.Errorf("the lock would name %s", s.URL())
	}
	f.expectFailure(f.pool("BUNDLE_MIRROR__ALL="+down.URL).Server(f.url), "app", down.URL)
	f.expect(f.pool("BUNDLE_MIRROR__ALL="+down.URL, "BUNDLE_MIRROR__ALL__FALLBACK_TIMEOUT=1").Server(f.url), "app",
		sampleApp)
}

func TestDownloadAsksNoIndex(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	releases, err := f.run().Releases(t.Context(), "app")
	f.must(err)
	want := web.Digest{SHA256: releases[1].Checksum}
	for _, requests := range [][]string{{"/gems/app-1.0-java.gem 200"}, nil} {
		_, err = f.run().Download(t.Context(), "app-1.0-java", want)
		f.must(err)
		f.expectRequests(requests...)
	}
	for fullName, cause := range map[string]error{"app-1.0": web.ErrChecksum, "app-9": web.ErrNotFound} {
		if _, err := f.run().Download(t.Context(), fullName, want); !errors.Is(err, cause) {
			t.Errorf("%s: %v", fullName, err)
		}
	}
	if _, err := f.run().Download(t.Context(), "../versions", want); err == nil {
		t.Error("a name left the folder of gems")
	}
}

func TestAnswerThatIsNoArchiveIsNotKept(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	f.answer("/gems/rack-1.0.gem", http.StatusOK, "down for maintenance")
	if _, err := f.run().Download(t.Context(), "rack-1.0", web.Digest{}); err == nil ||
		!strings.Contains(err.Error(), f.url) {
		t.Errorf("got %v", err)
	}
	f.handlers.Clear()
	_, err := f.run().Download(t.Context(), "rack-1.0", web.Digest{})
	f.must(err)
	f.expectRequests("/gems/rack-1.0.gem 200")
}

func TestFileSources(t *testing.T) {
	for layout, want := range map[gemrepo.Layout]string{
		gemrepo.Compact: sampleApp, gemrepo.Legacy: sampleApp,
		gemrepo.Archives: "1.0-java; 1.0 rack:>= 1&< 3,json:>= 0 >= 3.0",
	} {
		f := newFixture(t, sampleGems+"app-2fa 1", layout)
		f.offline = true
		s := f.pool().Server(web.FileURL(f.host.Dir))
		f.expect(s, "app", want)
		f.expect(s, "absent", "")
		f.expectFailure(f.pool().Server(web.FileURL(t.TempDir())), "app", "has no gem index")
	}
}

func TestFolder(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	indexed, err := f.run().Releases(t.Context(), "rack")
	f.must(err)
	dir := filepath.Join(f.host.Dir, "gems")
	f.must(os.WriteFile(filepath.Join(dir, "bad-1.gem"), []byte("junk"), 0o600))
	folder := NewFolder(dir)
	if found, err := folder.Releases(t.Context(), "rack"); err != nil || len(found) != 2 || found[0] != indexed[0] {
		t.Errorf("got %+v, %v", found, err)
	}
	if _, err := folder.Releases(t.Context(), "bad"); err == nil || !strings.Contains(err.Error(), "bad-1.gem") {
		t.Errorf("got %v", err)
	}
	if found, err := NewFolder(filepath.Join(dir, "absent")).Releases(t.Context(), "rack"); err != nil || found != nil {
		t.Errorf("got %+v, %v", found, err)
	}
}
