package perl

import (
	"bytes"
	"errors"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
)

// How the real projects end on their mirror with perl 5.36. The others need modules that it lacks.
var (
	wholeSnapshots = strings.Fields(`comet-dancer cpanminus-fatpack fixmystreet fixmystreet-locale fixmystreet-mirror-option
		lms-events lolfever metacpan-grep metacpan-api tsds-services`)
	fromIndex = strings.Fields(`ack3 act carton conch-dist-option cpanmetadb hiveweb librecat metacpan-web minilla-old-perl
		plack prc sd-openapi test-apicast`)
	fromHistory = strings.Fields("conch metacpan-api tsds-services")
	newerPerl   = strings.Fields("kubernetes-ocp ledgersmb musicbrainz-server musicbrainz-test-database stega")
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) []byte {
	t.Helper()
	text, err := os.ReadFile(path)
	must(t, err)
	return text
}

// corpus is the real projects and their mirror.
type corpus struct {
	apps string
	host *gemrepo.Host
	url  string
	env  *env.Env
}

func TestRealProjects(t *testing.T) {
	testenv.Long(t)
	c := corpus{apps: testenv.Shared(t, "perl", "apps"), host: &gemrepo.Host{Dir: t.TempDir()}, env: runenv.New(t, t.TempDir())}
	output, err := exec.CommandContext(t.Context(), testenv.Tool(t, "perl"), testenv.Shared(t, "tools", "make-cpan-mirror.pl"),
		c.host.Dir, testenv.Shared(t, "perl", "dists.jsonl.gz")).CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	server := httptest.NewServer(c.host)
	defer server.Close()
	c.url = server.URL
	apps, err := filepath.Glob(filepath.Join(c.apps, "*", "cpanfile"))
	must(t, err)
	for _, manifest := range apps {
		app := filepath.Base(filepath.Dir(manifest))
		t.Run(app, func(t *testing.T) {
			p, err := open(t.Context(), c.env, Settings{PerlVersion: "5.36.0", Mirrors: []string{c.url}}, manifest,
				ecosystem.Options{})
			must(t, err)
			if len(p.locations) > 0 {
				t.Skip("it names a release on a public host")
			}
			c.lockFresh(t, app, p)
			snapshots, _ := filepath.Glob(filepath.Join(c.apps, app, "*.snapshot"))
			for _, snapshot := range snapshots {
				c.lockFrom(t, app, p, snapshot)
			}
		})
	}
}

func solved(t *testing.T, p *project, locked *model.Graph) (*model.Graph, error) {
	result, err := p.Solve(t.Context(), model.Request{Locks: model.Locks{Locked: locked}})
	if result.Conflict != nil {
		err = fault.Unmet("%w", result.Conflict)
	}
	return result.Graph, err
}

func mustStand(t *testing.T, p *project, locked *model.Graph) {
	t.Helper()
	if review, err := p.Verify(t.Context(), model.Locks{Locked: locked}); err != nil || review.Reasons != nil {
		t.Errorf("the lock does not stand: %q, %v", review.Reasons, err)
	}
}

func resolves(app string) bool {
	return slices.Contains(slices.Concat(wholeSnapshots, fromIndex, fromHistory), app)
}

func (c corpus) lockFresh(t *testing.T, app string, p *project) {
	c.host.Reset()
	g, err := solved(t, p, nil)
	if !resolves(app) {
		if err == nil || fault.KindOf(err) != fault.KindUnmet || strings.Contains(err.Error(), "it requires perl") != slices.Contains(newerPerl, app) {
			t.Errorf("got %v", err)
		}
		return
	}
	must(t, err)
	asked := slices.ContainsFunc(c.host.Requests(), func(r gemrepo.Request) bool { return strings.Contains(r.Path, "/history/") })
	if asked != slices.Contains(fromHistory, app) {
		t.Errorf("asked for a history: %t", asked)
	}
	text, err := p.FormatLock(g, nil)
	must(t, err)
	if want, err := os.ReadFile(filepath.Join(c.apps, app, "fresh.snapshot")); err == nil && !bytes.Equal(text, want) {
		t.Error("the snapshot differs from Carton's")
	}
	again, err := p.ParseLock(text)
	must(t, err)
	mustStand(t, p, again)
	if app == "metacpan-api" || app == "fixmystreet" {
		dir := t.TempDir()
		must(t, errors.Join(os.WriteFile(filepath.Join(dir, "cpanfile"), read(t, p.file.Path), 0o644),
			os.WriteFile(filepath.Join(dir, "cpanfile.snapshot"), text, 0o644)))
		t.Run("carton check", func(t *testing.T) {
			check := exec.CommandContext(t.Context(), testenv.Tool(t, "carton"), "check")
			check.Dir = dir
			if output, err := check.CombinedOutput(); err != nil {
				t.Errorf("%v\n%s", err, output)
			}
		})
	}
}

func (c corpus) lockFrom(t *testing.T, app string, p *project, snapshot string) {
	before := read(t, snapshot)
	locked, err := p.ParseLock(before)
	must(t, err)
	if rebuilt, err := p.FormatLock(locked, nil); err != nil || !bytes.Equal(rebuilt, before) {
		t.Errorf("%s cannot be rebuilt from its graph: %v", snapshot, err)
	}
	if !resolves(app) {
		return
	}
	c.host.Reset()
	g, err := solved(t, p, locked)
	must(t, err)
	after, err := p.FormatLock(g, before)
	must(t, err)
	requests, _ := c.host.Totals()
	whole := slices.Contains(wholeSnapshots, app) || filepath.Base(snapshot) != "cpanfile.snapshot"
	if bytes.Equal(before, after) != whole || whole && requests > 0 {
		t.Errorf("%s: unchanged is %t, after %d requests", snapshot, !whole, requests)
	}
	mustStand(t, p, g)
}
