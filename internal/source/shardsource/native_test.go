package shardsource

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
)

func TestWhereShardsKeepsAMirror(t *testing.T) {
	for want, source := range map[string]model.Source{
		"example.com/o/https.git": {Kind: model.SourceGit, Location: "https://example.com:8443/o/https"},
		"example.com/o/scp.git":   {Kind: model.SourceGit, Location: "git@example.com:o/scp.git"},
		"srv/file.git":            {Kind: model.SourceGit, Location: "file:///srv/file"},
		"example.com/o/hg":        {Kind: model.SourceHg, Location: "https://example.com/o/hg"},
		"example.com/db.fossil":   {Kind: model.SourceFossil, Location: "https://example.com/o/fossil"},
	} {
		dir := t.TempDir()
		want = filepath.Join(dir, ".shards", want)
		if err := os.MkdirAll(want, 0o777); err != nil {
			t.Fatal(err)
		}
		if got := New(runenv.New(t, dir).WithOffline(), dir, 0).nativeMirror("db", source); got != want {
			t.Errorf("%v is at %q", source, got)
		}
	}
}

func TestAnOfflineRunReadsShardsMirrorWithoutAdoptingIt(t *testing.T) {
	dir, repo, pkg := released(t)
	repo.Run("clone", "--quiet", "--mirror", ".", filepath.Join(dir, "mirrors", "example.com", "db.git"))
	pkg.Source.Location = "https://example.com/db.git"
	e := runenv.New(t, dir, "SHARDS_CACHE_PATH=mirrors").WithOffline()
	s := New(e, dir, 0)
	if _, commit, err := s.Files(t.Context(), pkg); commit != pkg.Source.Revision || err != nil {
		t.Errorf("%s, %v", commit, err)
	}
	if versions, err := s.Versions(t.Context(), "db", pkg.Source, false); !slices.Equal(versions, []string{"1.0.0"}) {
		t.Errorf("%v, %v", versions, err)
	}
	if _, _, err := New(e, t.TempDir(), 0).Files(t.Context(), pkg); err == nil {
		t.Error("another project got the mirror's files")
	}
}
