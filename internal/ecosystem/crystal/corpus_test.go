package crystal_test

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
)

// Where Shards fails, what we say instead. An empty text marks a project that can be solved.
var shardsFailures = map[string]string{
	"authentic-2019/fresh":        "",
	"lucky-2019/fresh":            "",
	"made-ref-meets-range/fresh":  "",
	"made-ambiguous-source/fresh": "kemal 1.4.0 takes it from git https://github.com/crystal-loot/exception_page.git",
	"made-conflict/fresh":         "sqlite3 0.18.0 requires db (~> 0.10.0)",
	"made-prerelease-only/fresh":  "1.0.0-rc1 is a prerelease",
	"made-ref-misses-range/fresh": "db (tag v0.10.0)",
	"made-wrong-name/fresh":       "postgres is a shard named pg",
	"spider-gazelle/kept":         "json-schema is locked at 1.3.3",
}

func TestRealProjectsLockAsShardsLocksThem(t *testing.T) {
	testenv.Long(t)
	testenv.Tool(t, "git")
	forge := filepath.Join(t.TempDir(), "forge")
	if out, err := exec.Command(testenv.Tool(t, "python3"), testenv.Shared(t, "tools", "make-forge.py"), forge).CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	t.Setenv("GIT_CONFIG_GLOBAL", filepath.Join(forge, "gitconfig"))
	t.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	t.Setenv("CRYSTAL_VERSION", "1.6.0")
	e := runenv.New(t, forge, "GIT_CONFIG_GLOBAL="+os.Getenv("GIT_CONFIG_GLOBAL"), "CRYSTAL_VERSION=1.6.0")

	expectations, _ := filepath.Glob(testenv.Shared(t, "crystal", "apps", "*", "[fk]*.*"))
	if len(expectations) == 0 {
		t.Fatal("no projects")
	}
	for _, expected := range expectations {
		app, mode := filepath.Base(filepath.Dir(expected)), strings.TrimSuffix(filepath.Base(expected), filepath.Ext(expected))
		t.Run(app+"/"+mode, func(t *testing.T) {
			dir := filepath.Join(forge, "apps", app)
			// The remotes do not change, so only a project that needs a new one has to fetch.
			got, err := lock(t, dir, mode == "kept", env.New(e.Scope, e.Cache).WithOffline())
			if err != nil {
				got, err = lock(t, dir, mode == "kept", e)
			}
			message, listed := shardsFailures[app+"/"+mode]
			switch want, _ := os.ReadFile(expected); {
			case filepath.Ext(expected) == ".lock":
				if string(got) != string(want) {
					t.Errorf("%v\n%s", err, got)
				}
			case !listed:
				t.Skipf("nothing is expected of this project: %v", err)
			case message != "":
				if err == nil || fault.KindOf(err) != fault.KindUnmet || !strings.Contains(err.Error(), message) {
					t.Errorf("got %v", err)
				}
			case err != nil:
				t.Error(err)
			default:
				requireShardsKeeps(t, forge, dir, got)
			}
		})
	}
}

func lock(t *testing.T, dir string, keep bool, e *env.Env) ([]byte, error) {
	project, err := crystal.New(crystal.Settings{}).Open(t.Context(), e, filepath.Join(dir, "shard.yml"), ecosystem.Options{})
	if err != nil {
		return nil, err
	}
	var req model.Request
	var previous []byte
	if keep {
		var parseErr error
		previous, err = os.ReadFile(project.Info().LockPath)
		req.Locked, parseErr = project.ParseLock(previous)
		if err = errors.Join(err, parseErr); err != nil {
			return nil, err
		}
	}
	resolution, err := project.Solve(t.Context(), req)
	if err != nil {
		return nil, err
	}
	if resolution.Conflict != nil {
		return nil, fault.Unmet("%w", resolution.Conflict)
	}
	return project.FormatLock(resolution.Graph, previous)
}

func requireShardsKeeps(t *testing.T, forge, dir string, text []byte) {
	path := filepath.Join(dir, shardlock.FileName)
	cmd := exec.Command(testenv.Peer(t, "DEPSOLVE_PEER_SHARDS"), "lock", "--quiet")
	cmd.Dir = dir
	cmd.Env = append(os.Environ(), "SHARDS_CACHE_PATH="+filepath.Join(forge, "cache"),
		"PATH="+filepath.Join(forge, "bin")+string(os.PathListSeparator)+os.Getenv("PATH"))
	if err := os.WriteFile(path, text, 0o666); err != nil {
		t.Fatal(err)
	}
	out, err := cmd.CombinedOutput()
	if after, _ := os.ReadFile(path); err != nil || string(after) != string(text) {
		t.Errorf("Shards did not keep the lock: %v\n%s", err, out)
	}
}
