package gemserver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"depsolve/internal/testenv/gemrepo"
)

func TestEachGemIsAskedForOnceAndNotVersions(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	s := f.run()
	var wg sync.WaitGroup
	for range 10 {
		wg.Go(func() { f.expect(s, "app", sampleApp) })
	}
	wg.Wait()
	f.expect(s, "../versions", "")
	f.expectRequests("/info/app 200")
}

func TestRevalidation(t *testing.T) {
	f := newFixture(t, "a 1\na 2", gemrepo.Modern)
	f.expect(f.run(), "a", "1; 2")
	for _, step := range []struct {
		gems, want string
		requests   []string
	}{
		{"a 1\na 2", "1; 2", []string{"/info/a 304"}},
		{"a 1\na 2\na 3", "1; 2; 3", []string{"/info/a 206"}},
		{"a 1\na 2\na 3", "1; 2; 3", []string{"/info/a 304"}},
		{"a 1\na 3\na 4\na 5", "1; 3; 4; 5", []string{"/info/a 200", "/info/a 206"}}, // rewritten and longer
		{"a 1\na 3\na 4\na 6", "1; 3; 4; 6", []string{"/info/a 200", "/info/a 206"}}, // rewritten at the same length
		{"a 1", "1", []string{"/info/a 200", "/info/a 416"}},
		{"b 1", "", []string{"/info/a 404", "/versions 200"}},
		{"a 7", "7", []string{"/info/a 200"}},
	} {
		f.publish(step.gems, gemrepo.Modern)
		f.expect(f.run(), "a", step.want)
		f.expectRequests(step.requests...)
	}
}

func TestRangeWithoutADigestIsNotTrusted(t *testing.T) {
	f := newFixture(t, "a 1", gemrepo.Compact)
	f.expect(f.run(), "a", "1")
	f.handle("/info/a", func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Time{}, strings.NewReader("---\n2 |\n3 |\n"))
	})
	f.expect(f.run(), "a", "2; 3")
}

func TestTruncatedFileIsFetchedAgain(t *testing.T) {
	f := newFixture(t, "", gemrepo.Compact)
	const whole = "---\n1 |\n2 |\n"
	var truncations atomic.Int32
	f.handle("/info/a", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Repr-Digest", `sha-512=:x:, sha-256="`+digestOf([]byte(whole))+`"`)
		if truncations.Add(-1) >= 0 {
			fmt.Fprint(w, whole[:8])
		} else {
			fmt.Fprint(w, whole)
		}
	})
	truncations.Store(100)
	f.expectFailure(f.run(), "a", f.url+"/info/a", "Repr-Digest")
	truncations.Store(1)
	f.expect(f.run(), "a", "1; 2")
}

func TestCutWithoutADigestIsNoticed(t *testing.T) {
	f := newFixture(t, "", gemrepo.Compact)
	const whole, cut = "---\n1 |\n25 |\n", "---\n1 |\n2"
	for _, header := range [][2]string{{"Transfer-Encoding", "identity"}, {"ETag", `"` + md5Of([]byte(whole)) + `"`}} {
		f.handle("/info/a", func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set(header[0], header[1])
			fmt.Fprint(w, cut)
		})
		f.expectFailure(f.run(), "a", "cut short")
	}
	f.answer("/info/a", http.StatusOK, cut)
	f.expect(f.run(), "a", "1; 2")
}

func TestDamagedCacheIsRefetched(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	f.expect(f.run(), "app", sampleApp)
	kept, _ := filepath.Glob(filepath.Join(f.cacheDir, "*", "http", "app-*"))
	f.must(os.Truncate(kept[0], 80))
	f.expect(f.run(), "app", sampleApp)
	f.expectRequests("/info/app 200")
}

// manyGems has more than a run revalidates one by one. Without archives a version costs nothing to add.
func manyGems() (text string, names []string) {
	for i := range 2 * fewGems {
		names = append(names, fmt.Sprint("g", i))
		text += names[i] + " 1\n"
	}
	return text, names
}

func TestVersionsVouchesForUnchangedGemsOnly(t *testing.T) {
	text, names := manyGems()
	f := newFixture(t, text+"last 1", gemrepo.Compact)
	lock := func(last, added string) {
		s := f.run()
		// A busy machine could otherwise outlast the wait for it.
		e, _ := s.endpoint()
		_, err := s.catalog(t.Context(), e)
		f.must(err)
		for _, name := range names {
			f.expect(s, name, "1")
		}
		f.expect(s, "last", last)
		f.expect(s, "added", added)
	}
	lock("1", "")
	lock("1", "")
	if n, _ := f.host.Totals(); n != fewGems+1 {
		t.Errorf("a warm run took %d requests", n)
	}
	f.publish(text+"last 1\nlast 2\nadded 1", gemrepo.Compact)
	lock("1; 2", "1")
	f.publish(text, gemrepo.Compact)
	lock("", "")
}

func TestWarmRunDoesNotDependOnVersions(t *testing.T) {
	text, names := manyGems()
	for kind, handler := range map[string]http.HandlerFunc{
		"stalled": func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"broken":  func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) },
		"large": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "23000000")
			fmt.Fprint(w, text)
		},
	} {
		t.Run(kind, func(t *testing.T) {
			f := newFixture(t, text, gemrepo.Compact)
			f.handle("/versions", handler)
			for _, version := range []string{"1", "2"} {
				f.publish(strings.ReplaceAll(text, " 1", " "+version), gemrepo.Compact)
				s := f.run()
				for _, name := range names {
					f.expect(s, name, version)
				}
			}
		})
	}
}

func TestFaultsAreNeitherAbsenceNorAReasonToFallBack(t *testing.T) {
	for cause, answer := range map[string]struct {
		status int
		body   string
	}{
		"500 Internal":     {500, ""},
		"429 Too Many":     {429, ""},
		"BUNDLE_127__0":    {401, ""},
		"login page":       {200, "<html><body>Sign in"},
		"no valid version": {200, `{"error": "busy"}`},
	} {
		f := newFixture(t, sampleGems, gemrepo.All)
		f.answer("/info/app", answer.status, answer.body)
		f.expectFailure(f.run(), "app", f.url+"/info/app", cause)
		f.expectRequests()
	}
}

func TestCancelledFetchIsNotRemembered(t *testing.T) {
	f := newFixture(t, sampleGems, gemrepo.Modern)
	s := f.run()
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Releases(ctx, "app"); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
	f.expect(s, "app", sampleApp)
}

func TestOfflineAndCachedOnly(t *testing.T) {
	for _, layout := range []gemrepo.Layout{gemrepo.Compact, gemrepo.Legacy} {
		f := newFixture(t, sampleGems, layout)
		f.offline = true
		f.expectFailure(f.run(), "app", "offline")
		f.offline = false
		s := f.run()
		if len(s.Cached(t.Context(), "app")) != 0 {
			t.Error("an empty cache has releases")
		}
		f.expect(s, "app", sampleApp)
		f.expect(s, "absent", "")
		if len(f.run().Cached(t.Context(), "app")) != 2 {
			t.Error("the cached releases are missing")
		}
		f.expectRequests()
		f.offline = true
		s = f.run()
		f.expect(s, "app", sampleApp)
		f.expect(s, "absent", "")
		f.expectFailure(s, "rack", "offline")
		f.expectRequests()
	}
}
