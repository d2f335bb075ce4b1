package env_test

import (
	"testing"

	"depsolve/internal/testenv/runenv"
	"depsolve/internal/web"
)

func TestCopiesShareClientsOfEqualSettings(t *testing.T) {
	run := runenv.New(t, t.TempDir())
	moved := *run
	moved.Scope = run.In("sub")
	if run.Web(web.Settings{}) != moved.Web(web.Settings{}) || run.Git(2) != moved.Git(2) {
		t.Error("a copy made clients of its own")
	}
	if run.Web(web.Settings{}) == run.Web(web.Settings{Attempts: 1}) || run.Git(2) == run.Git(3) {
		t.Error("different settings got one client")
	}
}

func TestOfflineCopyHasItsOwnClients(t *testing.T) {
	run := runenv.New(t, t.TempDir())
	offline := run.WithOffline()
	if run.Offline || !offline.Offline {
		t.Errorf("the run is offline: %v; its copy: %v", run.Offline, offline.Offline)
	}
	if run.Web(web.Settings{}) == offline.Web(web.Settings{}) || run.Git(0) == offline.Git(0) {
		t.Error("the offline copy got a client that uses the network")
	}
}
