package gemserver

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"depsolve/internal/testenv/gemrepo"
)

// largeServer has the gems of manyGems, and "last", at the top of a /versions that is too large to read.
type largeServer struct {
	*fixture
	gems     string
	names    []string
	versions string
}

func newLargeServer(t *testing.T) *largeServer {
	gems, names := manyGems()
	l := &largeServer{fixture: newFixture(t, gems+"last 1", gemrepo.Compact), gems: gems, names: names}
	var padding strings.Builder
	for i := 0; padding.Len() <= maxUsefulVersions; i++ {
		fmt.Fprintf(&padding, "other%d %s %032d\n", i, strings.Repeat("1,", 100), i)
	}
	l.release("1", func(line string) string { return "---\n" + line + padding.String() })
	return l
}

// release replaces the gem "last", and /versions by what place makes of that gem's new line.
func (l *largeServer) release(version string, place func(line string) string) {
	l.publish(l.gems+"last "+version, gemrepo.Compact)
	info, err := os.ReadFile(filepath.Join(l.host.Dir, "info", "last"))
	l.must(err)
	l.versions = place(fmt.Sprintf("last %s %s\n", version, md5Of(info)))
	l.must(os.WriteFile(filepath.Join(l.host.Dir, "versions"), []byte(l.versions), 0o666))
}

// lock is one run that reads every gem. It returns how many /info requests that took.
func (l *largeServer) lock(last string) (requests int) {
	l.Helper()
	s := l.run()
	// A busy machine could otherwise outlast the wait for /versions.
	s.works.Store(true)
	s.roundTrip.Store(int64(time.Minute))
	for _, name := range l.names {
		l.expect(s, name, "1")
	}
	l.expect(s, "last", last)
	for _, request := range l.host.Requests() {
		if request.Path != "/versions" {
			requests++
		} else if request.Status == http.StatusPartialContent && request.Bytes > firstChangesSize {
			l.Errorf("%v was %d bytes", request, request.Bytes)
		}
	}
	return requests
}

func TestTheEndOfALargeVersionsVouchesForUnchangedGems(t *testing.T) {
	l := newLargeServer(t)
	all := len(l.names) + 1
	expectRequests := func(last string, want int) {
		t.Helper()
		if got := l.lock(last); got != want {
			t.Errorf("with last %s a run took %d requests, not %d", last, got, want)
		}
	}
	expectRequests("1", all)
	expectRequests("1", all) // The log knows nothing of what came before it.
	expectRequests("1", fewGems)
	for _, version := range []string{"2", "3"} {
		l.release(version, func(line string) string { return l.versions + line })
		expectRequests(version, fewGems+2) // The changed file is asked for in part, and then whole.
		expectRequests(version, fewGems)
	}
}

func TestALargeVersionsThatWasRewrittenVouchesForNothing(t *testing.T) {
	for name, rewrite := range map[string]func(line, rest string) string{
		"at the same length": func(line, rest string) string { return "---\n" + line + rest },
		"longer":             func(line, rest string) string { return "---\nnew 1 x\n" + line + rest },
		"a little shorter":   func(line, rest string) string { return line + rest },
		"much shorter":       func(line, rest string) string { return line + rest[firstChangesSize:] },
	} {
		t.Run(name, func(t *testing.T) {
			l := newLargeServer(t)
			l.lock("1")
			l.lock("1")
			rest := l.versions[strings.Index(l.versions, "other0"):]
			l.release("2", func(line string) string { return rewrite(line, rest) })
			l.lock("2")
			if got := l.lock("2"); got != fewGems {
				t.Errorf("no new log began: a run took %d requests", got)
			}
		})
	}
}

func TestALargeVersionsWithoutRangesOrAValidatorVouchesForNothing(t *testing.T) {
	for _, ranges := range []bool{true, false} {
		l := newLargeServer(t)
		l.handle("/versions", func(w http.ResponseWriter, r *http.Request) {
			if !ranges {
				r.Header.Del("Range")
				w.Header().Set("Etag", `"`+md5Of([]byte(l.versions))+`"`)
			}
			http.ServeContent(w, r, "", time.Time{}, strings.NewReader(l.versions))
		})
		l.lock("1")
		l.lock("1")
		rest := l.versions[strings.Index(l.versions, "other0"):]
		l.release("2", func(line string) string { return "---\n" + line + rest })
		l.lock("2")
	}
}
