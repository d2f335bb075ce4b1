package ruby

import (
	"context"
	"errors"
	"io/fs"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/textfile"
)

// recording is the setting in which Bundler's answers in the shared data were recorded.
type recording struct {
	store   *cache.Cache
	host    *gemrepo.Host
	environ []string
}

func newRecording(t *testing.T, index string) *recording {
	t.Helper()
	r := &recording{store: cache.Open(t.TempDir(), t.TempDir()), host: &gemrepo.Host{Dir: index}}
	t.Cleanup(r.store.Close)
	// With no PATH there is no Ruby.
	r.environ = []string{"PATH=", "BUNDLE_LOCKFILE_CHECKSUMS=false"}
	r.mirror(t, r.host, "https://rubygems.org/", "http://rubygems.org/")
	return r
}

func (r *recording) mirror(t *testing.T, host *gemrepo.Host, sources ...string) {
	server := httptest.NewServer(host)
	t.Cleanup(server.Close)
	for _, source := range sources {
		r.environ = append(r.environ, bundleconfig.Key("mirror."+source)+"="+server.URL)
	}
}

func (r *recording) lock(t *testing.T, dir string, settings Settings, previous []byte) ([]byte, error) {
	t.Helper()
	settings.RubygemsVersion, settings.Platform = "3.6.9", "x86_64-linux"
	e := runenv.New(t, dir, r.environ...)
	e.Cache = r.store
	return lockProject(t, e, settings, ecosystem.Options{}, previous)
}

func readText(t *testing.T, path string) []byte {
	t.Helper()
	text, _, err := textfile.Read(path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		t.Fatal(err)
	}
	return text
}

func readTable(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	lines := strings.Split(strings.TrimSpace(string(readText(t, path))), "\n")
	for _, line := range lines[1:] {
		row, cells := map[string]string{}, strings.Split(line, "\t")
		for i, heading := range strings.Split(lines[0], "\t") {
			row[heading] = cells[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func sameText(t *testing.T, want, got []byte, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(strings.Split(string(want), "\n"), strings.Split(string(got), "\n")); diff != "" {
		t.Errorf("the lock differs (-Bundler +depsolve):\n%s", diff)
	}
}

func unpackIndex(t *testing.T) string {
	t.Helper()
	dir := filepath.Join(t.TempDir(), "unpacked")
	if err := archive.ExtractFile(context.Background(), testenv.Shared(t, "ruby", "index.tar.gz"), dir, archive.Options{}); err != nil {
		t.Fatal(err)
	}
	return filepath.Join(dir, "index")
}

// withoutStamps removes what Bundler rewrites to its own taste, and depsolve leaves as it was found.
func withoutStamps(lock []byte) []byte {
	lock = regexp.MustCompile(`\nBUNDLED WITH\n.*\n|  bundler \(.*\) sha256=.*\n`).ReplaceAll(lock, nil)
	lock = regexp.MustCompile(`RUBY VERSION\n +(ruby [\d.]+).*`).ReplaceAll(lock, []byte("RUBY VERSION $1"))
	return regexp.MustCompile(`\(.*, .*\)`).ReplaceAllFunc(lock, func(list []byte) []byte {
		return []byte(strings.Join(slices.Sorted(strings.SplitSeq(strings.Trim(string(list), "()"), ", ")), ", "))
	})
}

func TestApps(t *testing.T) {
	testenv.Long(t)
	apps := testenv.Shared(t, "ruby", "apps")
	r := newRecording(t, unpackIndex(t))
	r.mirror(t, &gemrepo.Host{Dir: filepath.Join(apps, "rubygems-org", "scoped-index")}, "https://packager.dev/avo-hq/")
	for _, app := range readTable(t, filepath.Join(apps, "STATUS.tsv")) {
		dir, ruby := filepath.Join(apps, app["name"]), app["as_ruby"]
		if ruby != "-" && !strings.Contains(ruby, "p") {
			ruby += "p0"
		}
		t.Run(app["name"]+"/fresh", func(t *testing.T) {
			if app["fresh"] == "-" {
				t.Skip("needs its git sources")
			}
			got, err := r.lock(t, dir, Settings{RubyVersion: ruby, BundlerVersion: "2.6.9"}, nil)
			if app["fresh"] == "ok" {
				sameText(t, readText(t, filepath.Join(dir, "fresh.lock")), got, err)
			} else if _, conflict := errors.AsType[*model.Conflict](err); !conflict || !strings.Contains(err.Error(), "bundler") {
				t.Errorf("want a conflict over bundler, got %v", err)
			}
		})
		previous := readText(t, gemfile.UsualLock(usualGemfile(dir)))
		if previous == nil || app["relock"] == "-" {
			continue
		}
		t.Run(app["name"]+"/relock", func(t *testing.T) {
			r.host.Reset()
			got, err := r.lock(t, dir, Settings{RubyVersion: ruby}, previous)
			relocked := readText(t, filepath.Join(dir, "relocked.lock"))
			if relocked != nil && string(withoutStamps(relocked)) != string(withoutStamps(previous)) {
				sameText(t, withoutStamps(relocked), withoutStamps(got), err)
				return
			}
			sameText(t, previous, got, err)
			if requests := r.host.Requests(); len(requests) > 0 {
				t.Errorf("an unchanged lock cost %d requests, the first for %s", len(requests), requests[0])
			}
		})
	}
}

func TestConflicts(t *testing.T) {
	cases := testenv.Shared(t, "ruby", "conflicts")
	for _, c := range readTable(t, filepath.Join(cases, "RESULTS.tsv")) {
		t.Run(c["case"], func(t *testing.T) {
			dir := filepath.Join(cases, c["case"])
			r := newRecording(t, filepath.Join(cases, "indexes", c["index"]))
			got, err := r.lock(t, dir, Settings{RubyVersion: "3.4.7", BundlerVersion: "2.6.9"}, nil)
			want, readErr := os.ReadFile(filepath.Join(dir, "expected.lock"))
			if readErr == nil {
				sameText(t, want, got, err)
				return
			}
			_, conflict := errors.AsType[*model.Conflict](err)
			if err == nil || fault.KindOf(err) != fault.KindUnmet || conflict != (c["bundler"] == "exit 6") || conflict == strings.Contains(err.Error(), "cycle") {
				t.Errorf("Bundler ends with %s, depsolve with: %v", c["bundler"], err)
			}
		})
	}
}
