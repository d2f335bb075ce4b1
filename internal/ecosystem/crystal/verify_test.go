package crystal_test

import (
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

func TestVerify(t *testing.T) {
	const pg, db = "pg: {path: pg, version: 1.0.0}", "db: {path: db, version: 1.0.0}"
	for name, c := range map[string]struct {
		files           map[string]string
		lock            []string
		vars            []string
		reason, surplus string
	}{
		"a lock that fits": {lock: []string{pg, db}},
		"a missing entry":  {lock: []string{pg}, reason: "pg 1.0.0 requires db (~> 1.0), which is not locked"},
		"an entry twice":   {lock: []string{pg, db, db}, reason: "db is locked twice"},
		"a version out of range": {
			lock:   []string{pg, "db: {path: db, version: 2.0.0}"},
			reason: "pg 1.0.0 requires db (~> 1.0), but 2.0.0 is locked",
		},
		"another source": {
			lock:   []string{pg, "db: {path: fork, version: 1.0.0}"},
			reason: "pg 1.0.0 takes db from path db, but it is locked to path fork",
		},
		"a path shard with a new dependency": {
			files:  map[string]string{"db/shard.yml": spec("db", "1.0.0", "pool: {path: pool}")},
			lock:   []string{pg, db},
			reason: "db 1.0.0 requires pool, which is not locked",
		},
		"a new override": {
			files:  map[string]string{"shard.override.yml": "dependencies: {db: {path: fork}}"},
			lock:   []string{pg, db},
			reason: "shard.override.yml takes db from path fork, but it is locked to path db",
		},
		"a branch where a release is locked": {
			files:  map[string]string{"shard.yml": spec("app", "1", "db: {git: db, branch: main}")},
			lock:   []string{"db: {git: db, version: 1.0.0}"},
			reason: "shard.yml requires db (branch main), but 1.0.0 is locked",
		},
		"another commit": {
			files:  map[string]string{"shard.yml": spec("app", "1", "db: {git: db, commit: abc123}")},
			lock:   []string{"db: {git: db, version: 1.0.0+git.commit.def456}"},
			reason: "shard.yml requires db (commit abc123), but 1.0.0 at def456 is locked",
		},
		"an entry that nothing requires": {
			lock:    []string{pg, db, "old: {path: gone, version: 1.0.0}"},
			surplus: "old 1.0.0 is locked, but nothing requires it",
		},
		"a development shard that is not locked": {
			files:  map[string]string{"shard.yml": "name: app\nversion: 1\ndevelopment_dependencies: {pg: {path: pg}}"},
			lock:   []string{db},
			reason: "shard.yml requires pg, which is not locked",
		},
		"the same in production": {
			files: map[string]string{"shard.yml": "name: app\nversion: 1\ndevelopment_dependencies: {pg: {path: pg}}"},
			lock:  []string{db},
			vars:  []string{"SHARDS_OPTS=--production"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			writeFiles(t, dir, map[string]string{
				"shard.yml":    spec("app", "1", "pg: {path: pg}"),
				"pg/shard.yml": spec("pg", "1.0.0", "db: {path: db, version: ~> 1.0}"),
				"db/shard.yml": spec("db", "1.0.0"),
			})
			writeFiles(t, dir, c.files)
			p := openIn(t, dir, c.vars...)
			review, err := p.Verify(t.Context(), model.Locks{Locked: parseLock(t, p, c.lock...)})
			must(t, err)
			reason, surplus := strings.Join(review.Reasons, "|"), strings.Join(review.Surplus, "|")
			if reason != c.reason || surplus != c.surplus {
				t.Errorf("reasons %q, surplus %q", reason, surplus)
			}
		})
	}
}

func TestVerifyRefusesAShardOfAnotherName(t *testing.T) {
	dir := t.TempDir()
	writeFiles(t, dir, map[string]string{"shard.yml": spec("app", "1", "a: {path: a}"), "a/shard.yml": spec("b", "1")})
	p := openIn(t, dir)
	_, err := p.Verify(t.Context(), model.Locks{Locked: parseLock(t, p, "a: {path: a, version: 1}")})
	wantError(t, err, "the dependency a is a shard named b")
}

func TestAChangedOrMovedTagIsReported(t *testing.T) {
	testenv.Tool(t, "git")
	dir := t.TempDir()
	repo := vcsrepo.Git(filepath.Join(dir, "db"))
	repo.Release("v1.0.0", vcsrepo.Files{"shard.yml": spec("db", "1.0.0")})
	repo.Release("v1.1.0", vcsrepo.Files{"shard.yml": spec("db", "1.1.0")})
	must(t, repo.Err())
	solve := func(requirement string, req model.Request) (model.Resolution, error) {
		writeFiles(t, dir, map[string]string{"shard.yml": spec("app", "1", "db: {git: db, "+requirement+"}")})
		return openIn(t, dir).Solve(t.Context(), req)
	}
	first, err := solve("version: 1.0.0", model.Request{})
	must(t, err)
	locks := model.Locks{Locked: first.Graph}

	kept, err := solve("tag: v1.1.0", model.Request{Locks: locks})
	must(t, err)
	wantWarning(t, kept.Notes, "asks for the tag v1.1.0 of db, but shard.lock keeps 1.0.0")

	repo.Tag("v1.0.0")
	_, err = solve("version: 1.0.0", model.Request{Locks: model.Locks{Locked: first.Graph, Theirs: first.Graph}})
	wantError(t, err, "the tag v1.0.0 of db has moved")
	updated, err := solve("version: 1.0.0", model.Request{Locks: locks, Update: model.Update{All: true}})
	must(t, err)
	wantWarning(t, updated.Notes, "the tag of db 1.0.0 has moved from commit")
}
