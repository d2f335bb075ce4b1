package crystal_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/vcsrepo"
)

// publish makes repositories in dir. Each release is "NAME TAG", followed by dependencies after semicolons.
// The tag "-" leaves the commit untagged.
func publish(t *testing.T, dir string, releases ...string) {
	t.Helper()
	testenv.Tool(t, "git")
	repos := map[string]*vcsrepo.Repo{}
	for _, release := range releases {
		parts := strings.Split(release, "; ")
		name, tag, _ := strings.Cut(parts[0], " ")
		if repos[name] == nil {
			repos[name] = vcsrepo.Git(filepath.Join(dir, name))
		}
		version := strings.NewReplacer("v", "", "V", "", "-", "0.1.0").Replace(tag)
		repos[name].Commit(vcsrepo.Files{"shard.yml": spec(filepath.Base(name), version, parts[1:]...)})
		if tag != "-" {
			repos[name].Tag(tag)
		}
		must(t, repos[name].Err())
	}
}

// outcome has the versions, or else the conflict's roots and hint, or the error; and then the notes.
func outcome(resolution model.Resolution, err error) string {
	var parts []string
	switch {
	case err != nil:
		parts = append(parts, err.Error())
	case resolution.Conflict != nil:
		parts = append(parts, fmt.Sprint("conflict of ", resolution.Conflict.Roots), resolution.Conflict.Hint)
	default:
		for _, pkg := range resolution.Graph.Packages {
			parts = append(parts, pkg.Name+" "+pkg.Version)
		}
	}
	for _, note := range resolution.Notes {
		parts = append(parts, note.Text)
	}
	return strings.Join(parts, ", ")
}

func TestSolve(t *testing.T) {
	const (
		a, b, c    = "a: {git: a}", "b: {git: b}", "c: {git: c}"
		lockA      = "a: {git: a, version: 1.0}"
		lockB      = "b: {git: b, version: 1.0}"
		devB       = "development_dependencies: {b: {git: b}}"
		withoutDev = "SHARDS_OPTS=--without-development"
	)
	asShards := func(names ...string) model.Update {
		return model.Update{All: len(names) == 0, Names: names, WithDependencies: true}
	}
	for name, c := range map[string]struct {
		releases, roots, lock []string
		more                  string // of shard.yml
		files                 map[string]string
		variable              string
		update                model.Update
		want                  string // the start of the outcome
	}{
		"a cycle falls back in the shard that is decided last": {
			releases: []string{"a v1.0", "a v1.1; " + b, "b v1.0", "b v1.1; " + a, "b v1.2; " + a}, roots: []string{a},
			want: "a 1.1, b 1.0, Skipped newer versions, which would form the cycle a -> b -> a",
		},
		"or else in the other": {
			releases: []string{"a v1.0", "a v1.1; " + b, "b v1.0; " + a}, roots: []string{a},
			want: "a 1.0, Skipped newer",
		},
		"but not in a locked one, if that can be helped": {
			releases: []string{"a v1.0", "a v1.1; " + b, "b v0.9", "b v1.0; " + a}, roots: []string{a, b},
			lock: []string{lockA, lockB}, update: model.Update{Names: []string{"a"}},
			want: "a 1.0, b 1.0, Skipped newer",
		},
		"a shard that is decided early keeps its newest version": {
			releases: []string{"a v1.0", "a v1.1; " + b + "; " + c, "b v1.0", "b v1.1; " + c, "c v1.0; " + b},
			roots:    []string{a}, want: "a 1.1, b 1.0, c 1.0",
		},
		"a shard that needs itself": {
			releases: []string{"a v1.0", "a v1.1; " + a}, roots: []string{a}, want: "a 1.0, Skipped newer",
		},
		"a cycle with no way out": {
			releases: []string{"a v1.0; " + b, "b v1.0; " + a}, roots: []string{a},
			want: "these shards depend on each other, which Shards does not allow: a -> b -> a",
		},
		"a tag without its v": {
			releases: []string{"a v0.9", "a 1.0", "a V1.1", "a 2.0"}, roots: []string{"a: {git: a, version: ~> 1.0}"},
			want: "conflict of [a], a has the tag V1.1, but only a tag such as v1.1 is a release; " +
				"write `tag: V1.1` and no `version:` in shard.yml",
		},
		"a range of an untagged shard, deep down": {
			releases: []string{"a v1.0; b: {git: b, version: 0.1.0}", "b -"}, roots: []string{a},
			want: "conflict of [a], b has no release, which is a tag such as v1.0.0; " +
				"write a `branch:` or a `commit:` and no `version:` for it in shard.override.yml",
		},
		"an overridden requirement is not the manifest's to relax": {
			releases: []string{"a v1.0"}, roots: []string{"a: {git: a, version: 1.0}"},
			files: map[string]string{"shard.override.yml": "dependencies: {a: {git: a, version: 2.0}}"},
			want:  "conflict of [], the requirement on a that counts is the one at shard.override.yml:1",
		},
		"a folder at a prerelease": {
			roots: []string{"a: {path: a}"}, files: map[string]string{"a/shard.yml": spec("a", "1.0-dev")},
			want: "a 1.0-dev, The folder of a has the prerelease 1.0-dev; Shards takes it only with",
		},
		"an update with prereleases": {
			releases: []string{"a v1.0", "a v1.1.rc1"}, roots: []string{a}, lock: []string{lockA},
			update: model.Update{All: true, Prereleases: true}, want: "a 1.1.rc1",
		},
		"an update as in Shards forgets a locked prerelease": {
			releases: []string{"a v1.0", "a v1.1.rc1"}, roots: []string{a}, update: asShards(),
			lock: []string{"a: {git: a, version: 1.1.rc1}"}, want: "a 1.0",
		},
		"and keeps a dependency that something else needs": {
			releases: []string{"a v1.0; " + b, "a v1.1; " + b, "b v1.0", "b v1.1"}, roots: []string{a, b},
			update: model.Update{Names: []string{"a"}, WithDependencies: true, Dependencies: []string{"b"}},
			lock:   []string{lockA, lockB}, want: "a 1.1, b 1.0",
		},
		"a bounded update with dependencies": {
			releases: []string{"a v1.0; " + b, "a v1.0.1; " + b, "a v1.1", "b v1.0", "b v1.0.1", "b v2.0"},
			roots:    []string{a}, lock: []string{lockA, lockB},
			update: model.Update{Names: []string{"a"}, Level: model.Patch, WithDependencies: true},
			want:   "a 1.0.1, b 1.0.1",
		},
		"an unreachable development shard stays locked": {
			releases: []string{"a v1.0", "a v1.1"}, roots: []string{a}, more: devB, variable: withoutDev,
			lock: []string{lockA, lockB}, want: "a 1.0, b 1.0",
		},
		"also in an update": {
			releases: []string{"a v1.0", "a v1.1"}, roots: []string{a}, more: devB, variable: withoutDev,
			lock: []string{lockA, lockB}, update: asShards(), want: "a 1.1, b 1.0, the lock's development dependencies",
		},
		"and is not needed for a first lock": {
			releases: []string{"a v1.0"}, roots: []string{a}, more: devB, variable: withoutDev,
			want: "a 1.0, the lock's development dependencies were not updated, since locking them failed",
		},
		"a lock without the development shards is kept": {
			releases: []string{"a v1.0", "b v1.0"}, roots: []string{a}, more: devB, variable: withoutDev,
			lock: []string{lockA}, want: "a 1.0, The lock's development dependencies were not updated, although",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			publish(t, dir, c.releases...)
			writeFiles(t, dir, map[string]string{"shard.yml": spec("app", "1", c.roots...) + c.more})
			writeFiles(t, dir, c.files)
			p, req := openIn(t, dir, strings.Fields(c.variable)...), model.Request{Update: c.update}
			if c.lock != nil {
				req.Locked = parseLock(t, p, c.lock...)
			}
			if got := outcome(p.Solve(t.Context(), req)); !strings.HasPrefix(got, c.want) {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestARecordDoesNotVouchForTheSourceOfAnEntryThatItLacks(t *testing.T) {
	dir := t.TempDir()
	publish(t, dir, "a v1.0; b: {git: b}", "b v1.0", "fork/b v1.0")
	writeFiles(t, dir, map[string]string{"shard.yml": spec("app", "1", "a: {git: a}")})
	p := openIn(t, dir)
	recorded, err := p.Solve(t.Context(), model.Request{})
	must(t, err)
	recorded.Graph.Packages[1] = parseLock(t, p, "b: {git: fork/b, version: 1.0}").Packages[0]
	review, err := p.Verify(t.Context(), model.Locks{Locked: recorded.Graph})
	if err != nil || len(review.Reasons) != 1 || !strings.Contains(review.Reasons[0], "locked to git fork/b") {
		t.Errorf("%q, %v", review.Reasons, err)
	}
}

func TestAnEditedInstalledShardDoesNotFailAFrozenRun(t *testing.T) {
	dir := t.TempDir()
	publish(t, dir, "a v1.0")
	writeFiles(t, dir, map[string]string{
		"shard.yml":        spec("app", "1", "a: {git: a}"),
		"lib/.shards.info": "version: 1.0\nshards: {a: {git: a, version: 1.0}}",
		"lib/a/shard.yml":  spec("a", "1.0", "debugger: {path: debugger}"),
	})
	p := openIn(t, dir)
	locks := model.Locks{Locked: parseLock(t, p, "a: {git: a, version: 1.0}")}
	_, err := p.Solve(t.Context(), model.Request{Locks: locks})
	must(t, err)
	must(t, os.RemoveAll(filepath.Join(dir, "a")))
	if review, err := p.Verify(t.Context(), locks); err != nil || len(review.Reasons) > 0 {
		t.Errorf("%q, %v", review.Reasons, err)
	}
}
