package main

import (
	"fmt"
	"os"
	"slices"

	"depsolve/internal/testenv/daemon"
)

// measureTeam pushes the builds of a finished install to a new registry, and times other machines that use it.
// Without a registry the series is empty.
func (b *bench) measureTeam(built *side) (series, error) {
	if !b.has("a team's builds", daemon.RegistryProgram) {
		return nil, nil
	}
	dir := b.newPath()
	if err := os.Mkdir(dir, 0o777); err != nil {
		return nil, err
	}
	registry, err := daemon.Registry{}.Start(dir)
	if err != nil {
		return nil, err
	}
	defer registry.Stop()
	setting := fmt.Sprintf("DEPSOLVE_BUILD_CACHE=oci+http://127.0.0.1:%d/builds", registry.Port)
	pushed, err := b.time(built.project, append(built.environ(), setting), b.depsolve, "cache", "push")
	if err != nil {
		return nil, err
	}
	if pushed.Exit != 0 {
		return nil, pushed.failure("cache push")
	}
	colleague := *built
	// The project keeps its path, as in containers made from one image.
	colleague.home = b.newPath()
	colleague.env = append(slices.Clone(built.env), setting)
	times, err := b.measure([]*side{&colleague}, cold, 0)
	return times.ours, err
}
