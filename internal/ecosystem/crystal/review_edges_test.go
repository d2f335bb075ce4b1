package crystal_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

// verifyRecorded reviews a lock of db, as depsolve.lock would have it, so that no repository is read.
func verifyRecorded(t *testing.T, manifest, version string) model.Review {
	t.Helper()
	dir := t.TempDir()
	writeFiles(t, dir, map[string]string{
		"shard.yml": spec("app", "1", manifest), "pg/shard.yml": spec("pg", "1", "db: {git: db, tag: v9.0}"),
	})
	p := openIn(t, dir)
	g := parseLock(t, p, "db: {git: db, version: "+version+"}", "pg: {path: pg, version: 1}")
	db := g.ByName()["db"][0]
	db.EdgesUnknown, db.Source.Revision = false, strings.Repeat("a", 40)
	review, err := p.Verify(t.Context(), model.Locks{Locked: g})
	must(t, err)
	return review
}

func TestWhichLockedCommitMeetsARequirement(t *testing.T) {
	const atCommit = "1.0+git.commit.abc123"
	for _, c := range []struct {
		commit, locked string
		meets          bool
	}{
		{"ABC", atCommit, true}, {"abc123def", atCommit, true}, {"v1", atCommit, true},
		{"abd", atCommit, false}, {"abc", "1.0", false},
	} {
		review := verifyRecorded(t, "db: {git: db, commit: "+c.commit+"}", c.locked)
		if (review.Reasons == nil) != c.meets {
			t.Errorf("%+v: got %q", c, review.Reasons)
		}
	}
}

func TestOnlyTheProjectsOwnTagIsHeldAgainstTheLock(t *testing.T) {
	for manifest, warns := range map[string]bool{
		"db: {git: db, tag: v2.0}": true, "db: {git: db, tag: v1.0}": false, "db: {git: db, tag: stable}": false,
		"pg: {path: pg}": false,
	} {
		if notes := verifyRecorded(
			t,
			manifest,
			"1.0",
		).Notes; strings.Contains(
			fmt.Sprint(notes),
			"asks for the tag",
		) != warns {
			t.Errorf("%s: got %v", manifest, notes)
		}
	}
}

func TestACommitInAnOldLockGetsItsVersion(t *testing.T) {
	testenv.Tool(t, "git")
	dir := t.TempDir()
	repo := vcsrepo.Git(filepath.Join(dir, "db"))
	commit := repo.Commit(vcsrepo.Files{"shard.yml": spec("db", "1.5.0")})
	writeFiles(t, dir, map[string]string{"shard.yml": spec("app", "1", "db: {git: db, version: ~> 1.0}")})
	p := openIn(t, dir)
	g, err := p.ParseLock([]byte("version: 1.0\nshards:\n  db: {git: db, commit: " + commit + "}\n"))
	must(t, err)
	review, err := p.Verify(t.Context(), model.Locks{Locked: g})
	if must(t, err); review.Reasons != nil || review.Graph.Packages[0].Version != "1.5.0+git.commit."+commit {
		t.Errorf("got %q and %+v", review.Reasons, review.Graph.Packages)
	}
}
