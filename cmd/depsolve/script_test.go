package main

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv"
)

// scriptCommands are the commands that scripts have beyond testscript's own.
// Each script_*_test.go adds those for its fixtures in an init function.
var scriptCommands = map[string]func(ts *testscript.TestScript, neg bool, args []string){
	"exits":  cmdExits,
	"linkas": cmdLinkAs,
	"need":   cmdNeed,
}

func TestMain(m *testing.M) {
	// These are not on the scripts' PATH, so that a script or depsolve itself has to make the link.
	if nativeFrontEnds[filepath.Base(os.Args[0])] != nil {
		main()
	}
	testscript.Main(m, map[string]func(){"depsolve": main})
}

// TestScript runs testdata/script. Each script has its own home and cache, and a proxy
// that refuses connections, so that none can reach a host that is not on loopback.
func TestScript(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  filepath.Join(testenv.Root(t), "testdata", "script"),
		Cmds: scriptCommands,
		Setup: func(env *testscript.Env) error {
			home := filepath.Join(env.WorkDir, ".home")
			env.Setenv("HOME", home)
			env.Setenv("DEPSOLVE_CACHE_DIR", filepath.Join(env.WorkDir, ".cache"))
			env.Setenv("http_proxy", "http://127.0.0.1:1")
			env.Setenv("https_proxy", "http://127.0.0.1:1")
			env.Setenv("no_proxy", "127.0.0.1,localhost")
			env.Setenv("GIT_CONFIG_NOSYSTEM", "1")
			env.Setenv("LANG", "C.UTF-8")
			env.Values[testingKey{}] = env.T()
			return os.MkdirAll(home, 0o755)
		},
	})
}

type testingKey struct{}

// exits CODE PROGRAM ARG... runs a program and requires that exit code.
func cmdExits(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: exits CODE PROGRAM ARG...")
	}
	want, err := strconv.Atoi(args[0])
	ts.Check(err)
	got := 0
	err = ts.Exec(args[1], args[2:]...)
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		got = exit.ExitCode()
	} else {
		ts.Check(err)
	}
	if got != want {
		ts.Fatalf("exit code %d, want %d", got, want)
	}
}

// need WHAT... skips the rest of a script, as package testenv would, unless it has: a program
// on PATH; "shared", which sets $SHARED; a DEPSOLVE_PEER_* variable, which it passes on;
// or "long", the time that only `make test-long` gives.
func cmdNeed(ts *testscript.TestScript, _ bool, args []string) {
	t, ok := ts.Value(testingKey{}).(testing.TB)
	if !ok {
		ts.Fatalf("need: the script has no test")
	}
	for _, what := range args {
		switch peer, _ := filepath.Match("DEPSOLVE_PEER_*", what); {
		case peer:
			ts.Setenv(what, testenv.Peer(t, what))
		case what == "long":
			testenv.Long(t)
		case what == "shared":
			ts.Setenv("SHARED", testenv.Shared(t))
		default:
			testenv.Tool(t, what)
		}
	}
}

// linkas NAME... puts links of those names to depsolve first on PATH.
func cmdLinkAs(ts *testscript.TestScript, _ bool, names []string) {
	binary, err := exec.LookPath("depsolve")
	ts.Check(err)
	dir := filepath.Join(ts.Getenv("WORK"), ".links")
	ts.Check(os.MkdirAll(dir, 0o777))
	for _, name := range names {
		ts.Check(os.Symlink(binary, filepath.Join(dir, name)))
	}
	ts.Setenv("PATH", dir+string(os.PathListSeparator)+ts.Getenv("PATH"))
}
