package gemserver

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/web"
)

func TestMirrorIsToldTheSourceAndCachedApartForEach(t *testing.T) {
	f := newFixture(t, "", 0)
	upstreams := map[string]*fixture{
		"https://me:secret@private.test/": newFixture(t, "app 1.0\nlib 1.0: app", gemrepo.Modern),
		"https://public.test/":            newFixture(t, "app 9.0\nlib 1.0", gemrepo.Modern),
	}
	mirror := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if upstream := upstreams[r.Header.Get("X-Gemfile-Source")]; upstream != nil {
			upstream.host.ServeHTTP(w, r)
			return
		}
		t.Errorf("%s was asked for with %v", r.URL, r.Header)
	}))
	defer mirror.Close()
	// The second run revalidates with a Range, and the third has only the cache.
	for _, f.offline = range []bool{false, false, true} {
		pool := f.pool("BUNDLE_MIRROR__ALL=" + mirror.URL)
		private, public := pool.Server("https://me:secret@private.test"), pool.Server("https://public.test")
		f.expect(private, "app", "1.0")
		f.expect(public, "app", "9.0")
		f.expect(public, "absent", "")
		ours, err := private.Download(t.Context(), "lib-1.0", web.Digest{})
		f.must(err)
		if theirs, err := public.Download(t.Context(), "lib-1.0", web.Digest{}); err != nil || ours == theirs {
			t.Errorf("both sources gave %v, %v", theirs, err)
		}
	}
}

func TestSourceIsNotToldOfItself(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	f.handle("/info/rack", func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, "---\n%d\n", len(r.Header.Values("X-Gemfile-Source")))
	})
	f.expect(f.run(), "rack", "0")
}

func TestDependencyAPI(t *testing.T) {
	const app = "1.0 rack:>= 1&< 3,json:>= 0"
	f := newFixture(t, sampleGems, gemrepo.API|gemrepo.Legacy)
	f.answer("/prerelease_specs.4.8.gz", http.StatusOK, "junk")
	for _, f.offline = range []bool{false, true} {
		s := f.run()
		f.expect(s, "app", sampleApp)
		f.expect(s, "rack", "1.0; 2.0.rc1")
		f.expect(s, "absent", "")
	}

	f = newFixture(t, sampleGems, gemrepo.API)
	f.remove("quick")
	for _, f.offline = range []bool{false, true} {
		f.expect(f.run(), "app", app+"; 1.0-java")
	}

	f.offline = false
	f.answer("/api/v1/dependencies", http.StatusInternalServerError, "")
	f.expectFailure(f.run(), "app", "/api/v1/dependencies", "500")
	f.answer("/api/v1/dependencies", http.StatusOK, "\x04\x08[\x06i\x06")
	f.expectFailure(f.run(), "app", "malformed release")

	// Once the server has only a Marshal index, what the API said earlier is forgotten.
	f.publish("app 2.0", gemrepo.Legacy)
	for _, f.offline = range []bool{false, true} {
		f.expect(f.run(), "app", "2.0")
	}
}

func TestDependencyAPIWinsOverTheGemspec(t *testing.T) {
	f := newFixture(t, "app 1.0: old\n  ruby >= 3.0", gemrepo.API)
	const path = "/quick/Marshal.4.8/app-1.0.gemspec.rz"
	spec, err := os.ReadFile(filepath.Join(f.host.Dir, path))
	f.must(err)
	f.publish("app 1.0: new", gemrepo.API)
	f.answer(path, http.StatusOK, string(spec))
	f.expect(f.run(), "app", "1.0 new:>= 0 >= 3.0")
}

func TestDependencyAPIIsAskedInBatches(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.API)
	var sizes sync.Map
	f.handle("/api/v1/dependencies", func(w http.ResponseWriter, r *http.Request) {
		sizes.Store(strings.Count(r.URL.Query().Get("gems"), ",")+1, true)
		f.host.ServeHTTP(w, r)
	})
	s := f.run()
	f.expect(s, "absent", "")
	var lookups sync.WaitGroup
	for i := range 3 * maxBatch {
		lookups.Go(func() { f.expect(s, fmt.Sprint("gem", i), "") })
	}
	lookups.Wait()
	largest := 0
	for size := range sizes.Range {
		largest = max(largest, size.(int))
	}
	if largest < 2 || largest > maxBatch {
		t.Errorf("the largest batch had %d gems", largest)
	}
}

func TestForbiddenArchiveIsMissingOnlyIfTheIndexAgrees(t *testing.T) {
	f := newFixture(t, sampleGems+"app-2fa 1.0", gemrepo.Modern)
	f.bucket = true
	f.remove("gems")
	isMissing := func(fullName string) bool {
		_, err := f.run().Download(t.Context(), fullName, web.Digest{})
		if web.Status(err) != http.StatusForbidden {
			t.Errorf("%s: %v", fullName, err)
		}
		return errors.Is(err, web.ErrNotFound)
	}
	for fullName, want := range map[string]bool{
		"absent-1.0": true, "app-9": true, "app-1.0-x86-linux": true, "app-1.0-java": false, "app-2fa-1.0": false,
	} {
		if isMissing(fullName) != want {
			t.Errorf("%s: want missing to be %t", fullName, want)
		}
	}
	f.remove("")
	if isMissing("absent-1.0") {
		t.Error("a server that refuses everything was taken to lack a gem")
	}
}

func TestForbiddenInfo(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Compact)
	f.bucket = true
	versions, err := os.ReadFile(filepath.Join(f.host.Dir, "versions"))
	f.must(err)
	f.remove("info/rack")
	f.must(os.WriteFile(filepath.Join(f.host.Dir, "versions"),
		append(versions, strings.Repeat("\n", maxUsefulVersions)...), 0o600))
	f.expectFailure(f.run(), "rack", "403")

	f.remove("versions")
	f.cacheDir = t.TempDir()
	s := f.run()
	f.expect(s, "app", sampleApp)
	f.expect(s, "absent", "")
	f.expectFailure(f.run(), "absent", "403")

	f.publish("", gemrepo.Compact)
	f.expect(f.run(), "absent", "")
}
