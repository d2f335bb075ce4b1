//go:build linux

package e2e

import (
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/daemon"
)

// registry is a real docker-registry on loopback.
type registry struct{ host, dir string }

// startRegistry lets in only the user "team" with that password, unless it is empty.
func startRegistry(t *testing.T, password string) registry {
	if password == "" {
		return startRegistryWith(t, daemon.Registry{})
	}
	return startRegistryWith(t, daemon.Registry{User: "team", Password: password})
}

func startRegistryWith(t *testing.T, settings daemon.Registry) registry {
	testenv.Tool(t, daemon.RegistryProgram)
	dir := t.TempDir()
	server, err := settings.Start(dir)
	must(t, err)
	t.Cleanup(server.Stop)
	return registry{fmt.Sprint("127.0.0.1:", server.Port), dir}
}

// dockerLogin leaves what `docker login` would for the user "team".
func (w *world) dockerLogin(r registry, password string) {
	auth := base64.StdEncoding.EncodeToString([]byte("team:" + password))
	w.write("../home/.docker/config.json", fmt.Sprintf(`{"auths": {%q: {"auth": %q}}}`, r.host, auth))
}

func (r registry) setting() string {
	return "DEPSOLVE_BUILD_CACHE=oci+http://" + r.host + "/team/builds"
}

// blobs returns what each stored file holds, unzipped, and which of them are layers.
func (r registry) blobs(t *testing.T) (all []byte, layers []string) {
	paths, _ := filepath.Glob(filepath.Join(r.dir, "docker/registry/v2/blobs/sha256/*/*/data"))
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(t, err)
		if unzipped, err := gzip.NewReader(bytes.NewReader(data)); err == nil {
			data, _ = io.ReadAll(unzipped)
			layers = append(layers, path)
		}
		all = append(all, data...)
	}
	return all, layers
}

// teammate returns the same project on another machine like this one: with its own path, home and cache.
func (w *world) teammate(name string, env ...string) *world {
	other := w.sibling(name)
	other.cache = w.t.TempDir()
	other.env = append(append([]string{"HOME=" + w.t.TempDir(), "USER=" + name}, w.env...), env...)
	return other
}

// eachCompiler runs a test for the ecosystems that cache builds, in a project that needs one.
func eachCompiler(t *testing.T, test func(t *testing.T, w *world, builds func() int)) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		if e == crystal {
			t.Skip("postinstall scripts are never cached")
		}
		w := newWorld(t, e)
		w.require("stove")
		test(t, w, w.builds())
	})
}

func TestTeamCompilesOnce(t *testing.T) {
	eachCompiler(t, func(t *testing.T, w *world, builds func() int) {
		r := startRegistry(t, "")
		w.run("cache", "push").exits(2).says("set DEPSOLVE_BUILD_CACHE")
		w.env = append(w.env, r.setting(), "CPPFLAGS=-DCANARY_OF_A_VALUE", "PERL_MM_OPT=DEFINE=-DCANARY_OF_AN_OPTION")
		w.succeed("lock")
		w.run("cache", "push").exits(1).says("is not installed")
		w.succeed("install").lacks("warning")
		if stored, _ := r.blobs(t); len(stored) > 0 {
			t.Fatal("an install uploaded something")
		}
		w.succeed("cache", "push").says("Uploaded 1 build")
		w.succeed("cache", "push", "--json").says(`"outcome": "present"`)
		stored, _ := r.blobs(t)
		for _, private := range []string{"CANARY", "printf x", "gem_make.out\x00", "current directory"} {
			if bytes.Contains(stored, []byte(private)) {
				t.Errorf("the registry holds %q", private)
			}
		}

		other := w.teammate("other")
		other.succeed("install", "--no-exec").lacks("warning")
		other.succeed("check", "--deep").lacks("warning")
		got := other.files()
		for name, want := range w.files() {
			isProduct := !unrepeatable.MatchString(name) || strings.HasSuffix(name, ".so")
			if isProduct && got[name] != want {
				t.Errorf("%s is %q, and was built as %q", name, got[name], want)
			}
		}
		other.uninstall()
		if other.succeed("install", "--offline"); builds() != 1 {
			t.Errorf("built %d times", builds())
		}

		unlike := w.teammate("unlike", "LDFLAGS=-s")
		unlike.succeed("install", "-v").says(`build of stove-1.0.0 in oci.* does not fit: the variable LDFLAGS`)
		unlike.forgetCache()
		if unlike.run("cache", "push").exits(1).says("install --reinstall stove"); builds() != 2 {
			t.Errorf("built %d times", builds())
		}
	})
}

func TestRegistryWithAPassword(t *testing.T) {
	t.Parallel()
	const password = "open-sesame"
	w, r := newWorld(t, perl), startRegistry(t, password)
	w.require("stove")
	builds := w.builds()
	w.env = append(w.env, r.setting())
	w.succeed("install").says("warning: compiling without the team's builds.*docker login " + r.host)
	w.run("cache", "push").exits(3).says("docker login")

	w.dockerLogin(r, "wrong-"+password)
	w.run("cache", "push").exits(3).says("docker login").lacks(password)
	w.dockerLogin(r, password)
	w.succeed("cache", "push", "-v").lacks(password)

	docker := filepath.Join(w.root, "docker")
	w.write("../docker/config.json", fmt.Sprintf(`{"credsStore": "absent", "credHelpers": {%q: "vault"}}`, r.host))
	w.write("../docker/docker-credential-vault", fmt.Sprintf(`#!/bin/sh
		[ "$1 $(cat)" = 'get %s' ] && echo '{"Username": "team", "Secret": %q}'`, r.host, password))
	must(t, os.Chmod(filepath.Join(docker, "docker-credential-vault"), 0o755))
	other := w.teammate("other", "DOCKER_CONFIG="+docker, "PATH="+docker+":"+os.Getenv("PATH"))
	if other.succeed("install").lacks("warning"); builds() != 1 {
		t.Errorf("built %d times", builds())
	}
}

func TestRacingPushesKeepEveryBuild(t *testing.T) {
	long(t)
	eachCompiler(t, func(t *testing.T, w *world, builds func() int) {
		w.env = append(w.env, startRegistry(t, "").setting())
		var team []*world
		for i, flags := range []string{"-O0", "-O0", "-O1", "-O2"} {
			team = append(team, w.teammate(fmt.Sprint("app", i), "CFLAGS="+flags))
			team[i].succeed("install")
		}
		var pushes []*run
		for _, member := range team {
			pushes = append(pushes, member.start("cache", "push"))
		}
		for _, push := range pushes {
			push.wait().exits(0)
		}
		for _, member := range team {
			member.uninstall()
			member.forgetCache()
			member.succeed("install").lacks("warning")
		}
		if builds() != len(team) {
			t.Errorf("built %d times", builds())
		}
	})
}

func TestFailingRegistryCostsAWarningAndACompile(t *testing.T) {
	t.Parallel()
	serve := func(handler http.HandlerFunc) registry {
		server := httptest.NewServer(handler)
		t.Cleanup(server.Close)
		return registry{host: server.Listener.Addr().String()}
	}
	busy := func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusServiceUnavailable) }
	for want, setting := range map[string]string{
		"connection refused": registry{host: "127.0.0.1:1"}.setting(),
		"did not answer":     serve(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }).setting(),
		"503":                serve(busy).setting(),
		"cannot":             serve(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<html>") }).setting(),
		"the form oci://":    "DEPSOLVE_BUILD_CACHE=oci://me:hunter2@127.0.0.1:1/builds",
	} {
		t.Run(want, func(t *testing.T) {
			w := newWorld(t, perl)
			w.require("stove")
			w.succeed("lock")
			if w.env = []string{setting}; want == "did not answer" {
				w.env = append(w.env, "DEPSOLVE_TIMEOUT=1s")
			}
			w.succeed("install").says("warning: compiling .*" + want).lacks("hunter2")
		})
	}
}

func TestDamagedBuildIsCompiledAndReplaced(t *testing.T) {
	t.Parallel()
	w, r := newWorld(t, perl), startRegistry(t, "")
	w.require("stove")
	builds := w.builds()
	w.env = append(w.env, r.setting())
	w.succeed("install")
	w.succeed("cache", "push")
	_, layers := r.blobs(t)
	data, err := os.ReadFile(layers[0])
	must(t, err)
	data[4]++ // This is the time in gzip's header, so that only the digest can tell.
	must(t, os.WriteFile(layers[0], data, 0o644))

	finder := w.teammate("finder")
	finder.succeed("install").says("warning: compiling stove-1.0.0, since its build .* is damaged")
	finder.succeed("cache", "push").says("Uploaded 1 build")
	if w.teammate("next").succeed("install").lacks("warning"); builds() != 2 {
		t.Errorf("built %d times", builds())
	}
}

func TestBuildWithItsPathInItIsNotUsedElsewhere(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ruby)
	w.require("stove")
	w.env = []string{startRegistry(t, "").setting(), `BUILD_HOOK=echo "HERE = '$PWD'" > ../lib/place.rb`}
	w.succeed("install")
	w.succeed("cache", "push")
	other := w.teammate("other")
	other.succeed("install", "-v").says("does not fit: the install path has changed")
	if place, _ := os.ReadFile(other.installed("/place.rb")); !bytes.Contains(place, []byte(other.project)) {
		t.Errorf("got %s", place)
	}
}

func TestOnlyTheNamesOfItsSourcesLeaveABuildFreeToMove(t *testing.T) {
	for constant, moves := range map[string]bool{"__FILE__": true, `"$PWD/data.txt"`: false} {
		t.Run(constant, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, ruby)
			w.require("stove")
			// The header is included by its absolute path, which is how CMake names every file.
			w.env = []string{startRegistry(t, "").setting(), "BUILD_HOOK=" +
				`printf '#include "%s/place.h"\n' "$PWD" >> flame.c; cat > place.h <<E` +
				"\nconst char *place(void) { return " + constant + "; }\nE"}
			w.succeed("install")
			w.succeed("cache", "push")
			library, _ := os.ReadFile(w.installed("/flame.so"))
			if !bytes.Contains(library, []byte(w.project)) {
				t.Fatal("the library does not name its folder")
			}
			other := w.teammate("other").succeed("install")
			if moves {
				other.lacks("Building")
			} else {
				other.says("Building")
			}
		})
	}
}
