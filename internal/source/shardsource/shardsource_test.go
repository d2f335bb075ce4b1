package shardsource

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/testenv/vcsrepo"
)

// released returns a project's folder, and a repository in it with the one release that pkg locks.
func released(t *testing.T) (dir string, repo *vcsrepo.Repo, pkg *model.Package) {
	t.Helper()
	testenv.Tool(t, "git")
	dir = t.TempDir()
	repo = vcsrepo.Git(filepath.Join(dir, "db"))
	commit := repo.Release("v1.0.0", vcsrepo.Files{"shard.yml": "name: db\nversion: 1.0.0\n"})
	if err := repo.Err(); err != nil {
		t.Fatal(err)
	}
	source := model.Source{Kind: model.SourceGit, Location: "db", Revision: commit}
	return dir, repo, &model.Package{Name: "db", Version: "1.0.0", Source: source}
}

// cold returns Sources with an empty cache.
func cold(t *testing.T, dir string) *Sources { return New(runenv.New(t, dir), dir, 0) }

func wantFailure(t *testing.T, err error, kind fault.Kind, text string) {
	t.Helper()
	if err == nil || fault.KindOf(err) != kind || !strings.Contains(err.Error(), text) {
		t.Errorf("got %v, want %q with exit code %d", err, text, kind)
	}
}

func TestAMovedTagStopsEveryWayToALockedRelease(t *testing.T) {
	dir, repo, pkg := released(t)
	repo.Release("v1.0.0", vcsrepo.Files{"changed": ""})
	s := cold(t, dir)
	_, lockedErr := s.Locked(t.Context(), pkg)
	_, _, filesErr := s.Files(t.Context(), pkg)
	_, vendorErr := s.Vendor(t.Context(), pkg)
	for _, err := range []error{lockedErr, filesErr, vendorErr} {
		wantFailure(t, err, fault.KindOutside, "the tag v1.0.0 of db has moved")
	}
}

func TestOnlyAMissingTagCountsAsWithdrawn(t *testing.T) {
	dir, _, pkg := released(t)
	pkg.Version = "2.0.0"
	_, err := cold(t, dir).Locked(t.Context(), pkg)
	wantFailure(t, err, fault.KindUnmet, "db is locked at 2.0.0, but tag v2.0.0 was not found")
	if _, ok := errors.AsType[*model.Withdrawn](err); !ok {
		t.Errorf("%v is no withdrawal", err)
	}
	pkg.Source.Location = "unreachable"
	_, err = cold(t, dir).Locked(t.Context(), pkg)
	wantFailure(t, err, fault.KindOutside, "cannot fetch")
}

func TestAVendoredArchiveMustMatchTheLock(t *testing.T) {
	dir, repo, pkg := released(t)
	archive, err := cold(t, dir).Vendor(t.Context(), pkg)
	if err = errors.Join(err, os.RemoveAll(repo.Dir)); err != nil || !archive.Written || pkg.Checksum != "" {
		t.Fatalf("%+v, %v", archive, err)
	}
	for failure, change := range map[string]func(*model.Package){
		"":                  func(*model.Package) {},
		"checksum mismatch": func(p *model.Package) { p.Checksum = "sha256:00" },
		"cannot fetch":      func(p *model.Package) { p.Source.Revision = strings.Repeat("0", 40) },
		"/fork":             func(p *model.Package) { p.Source.Location = "fork" },
	} {
		locked := *pkg
		locked.Checksum = archive.Checksum
		change(&locked)
		if _, _, err := cold(t, dir).Files(t.Context(), &locked); failure != "" {
			wantFailure(t, err, fault.KindOutside, failure)
		} else if err != nil {
			t.Error(err)
		}
	}
}

func TestAdmitKeepsCredentialsOutOfTheSource(t *testing.T) {
	const written, public = "https://me:secret@example.com/a.git", "https://example.com/a.git"
	s := cold(t, t.TempDir())
	source := s.Admit(model.Source{Kind: model.SourceGit, Location: written})
	s.Admit(model.Source{Kind: model.SourceGit, Location: "https://other:word@example.com/a.git"})
	if source.Location != public || s.secrets[public] != written {
		t.Errorf("%v is fetched from %s", source, s.secrets[public])
	}
}

func TestAPathMustBeAFolderWithAShard(t *testing.T) {
	s := cold(t, t.TempDir())
	for location, want := range map[string]string{"absent": "is not a folder", ".": "has no shard.yml"} {
		_, err := s.Versions(t.Context(), "a", model.Source{Kind: model.SourcePath, Location: location}, false)
		wantFailure(t, err, fault.KindUnmet, want)
	}
}
