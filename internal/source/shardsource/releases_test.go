package shardsource

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/testenv/vcsrepo"
)

func TestOnlyAWholeTildeIsTheHomeFolder(t *testing.T) {
	dir := t.TempDir()
	s := New(runenv.New(t, dir), dir, 0)
	home := s.env.Home()
	for path, want := range map[string]string{
		"~": home, "~/a": filepath.Join(home, "a"), "~a": filepath.Join(dir, "~a"),
	} {
		if got := s.Folder(model.Source{Location: path}); got != want {
			t.Errorf("%s is %s", path, got)
		}
	}
}

func TestAPathThatIsAFileOrHasABrokenSpec(t *testing.T) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "shard.yml"), []byte("name: ["), 0o666); err != nil {
		t.Fatal(err)
	}
	_, err := cold(
		t,
		dir,
	).Versions(t.Context(), "a", model.Source{Kind: model.SourcePath, Location: "shard.yml"}, false)
	wantFailure(t, err, fault.KindUnmet, "is not a folder")
	_, err = cold(t, dir).Versions(t.Context(), "a", model.Source{Kind: model.SourcePath, Location: "."}, false)
	wantFailure(t, err, fault.KindInput, "shard.yml")
}

func TestOnlyATaggedReleaseMayLackItsSpec(t *testing.T) {
	dir, repo, pkg := released(t)
	repo.Run("rm", "shard.yml")
	pkg.Version, pkg.Source.Revision = "2.0.0", repo.Release("v2.0.0", vcsrepo.Files{"a": ""})
	e := runenv.New(t, dir)
	// The second time it is read from the files in the cache.
	for range 2 {
		s := New(e, dir, 0)
		if release, err := s.Tagged(t.Context(), "db", pkg.Source, "2.0.0"); err != nil || release.Spec != nil {
			t.Errorf("got %+v, %v", release, err)
		}
		_, err := s.AtRef(t.Context(), "db", Origin(pkg.Source))
		wantFailure(t, err, fault.KindUnmet, "has no shard.yml")
		if _, _, err := s.Files(t.Context(), pkg); err != nil {
			t.Fatal(err)
		}
	}
}

func TestALockedCommitGetsItsVersionAndItsWholeID(t *testing.T) {
	dir, _, pkg := released(t)
	commit := pkg.Source.Revision
	pkg.Source.Revision = ""
	for locked, want := range map[string]string{
		"+git.commit." + commit:          "1.0.0+git.commit." + commit,
		"1.0.0+git.commit." + commit[:8]: "1.0.0+git.commit." + commit[:8],
	} {
		pkg.Version = locked
		release, err := cold(t, dir).Locked(t.Context(), pkg)
		if err != nil || release.Version != want || release.Source.Revision != commit {
			t.Errorf("%s: got %+v, %v", locked, release, err)
		}
	}
}

func TestACacheThatIsOlderThanTheLockIsBroughtUpToDate(t *testing.T) {
	dir, repo, pkg := released(t)
	e := runenv.New(t, dir)
	run := func() *Sources { return New(env.New(e.Scope, e.Cache), dir, 0) }
	versions := func(cached bool, want string) {
		t.Helper()
		if got, err := run().Versions(t.Context(), "db", pkg.Source, cached); fmt.Sprint(got) != want || err != nil {
			t.Errorf("got %v, %v; want %s", got, err, want)
		}
	}
	versions(true, "[]")
	versions(false, "[1.0.0]")
	pkg.Source.Revision = repo.Release("v1.0.0", vcsrepo.Files{"changed": ""})
	repo.Tag("v2.0.0")
	repo.Tag("other")
	versions(true, "[1.0.0]")

	moved := filepath.Join(dir, "moved")
	if err := os.Rename(repo.Dir, moved); err != nil {
		t.Fatal(err)
	}
	_, err := run().Locked(t.Context(), pkg)
	wantFailure(t, err, fault.KindOutside, "cannot fetch")
	err = os.Rename(moved, repo.Dir)
	if _, lockedErr := run().Locked(t.Context(), pkg); errors.Join(err, lockedErr) != nil {
		t.Error(err, lockedErr)
	}
}

func TestVendoringKeepsModesAndRewritesOnlyWhatIsNotAsLocked(t *testing.T) {
	dir, repo, pkg := released(t)
	pkg.Source.Revision = repo.Release("v1.0.0", vcsrepo.Files{"run": "#!/bin/sh\n"})
	vendor := func(written bool) Vendored {
		t.Helper()
		archive, err := cold(t, dir).Vendor(t.Context(), pkg)
		if err != nil || archive.Written != written {
			t.Fatalf("got %+v, %v", archive, err)
		}
		return archive
	}
	archive := vendor(true)
	vendor(false)
	pkg.Checksum = archive.Checksum
	folder := cold(t, dir).VendorDir()
	for _, name := range []string{archive.File, "README", "old.tar.gz"} {
		if err := os.WriteFile(filepath.Join(folder, name), nil, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	vendor(true)
	err := errors.Join(os.RemoveAll(repo.Dir), cold(t, dir).PruneVendored([]string{archive.File}))
	if left, _ := os.ReadDir(folder); err != nil || len(left) != 2 {
		t.Errorf("%v are left, %v", left, err)
	}
	vendor(false)
	tree, _, err := cold(t, dir).Files(t.Context(), pkg)
	if err != nil {
		t.Fatal(err)
	}
	for _, entry := range tree.Entries {
		if executable := entry.Mode&0o100 != 0; executable != (entry.Path == "run") {
			t.Errorf("%s has the mode %v", entry.Path, entry.Mode)
		}
	}
	pkg.Name = "zz"
	_, _, err = cold(t, dir).Files(t.Context(), pkg)
	wantFailure(t, err, fault.KindOutside, "cannot fetch")
}
