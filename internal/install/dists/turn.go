package dists

import (
	"sync"

	"depsolve/internal/env"
	"depsolve/internal/paths"
)

// turns admits one project at a time to a folder that several projects of a recursive run install into.
type turns struct {
	sync.Mutex
	taken bool
}

// takeTurn waits until the run's other projects have left local/, and reports whether none has been there.
func (i *Installer) takeTurn() (first bool, leave func()) {
	type folder string
	t := env.Shared(i.Env, folder(paths.Real(i.Local)), func(*env.Env) *turns { return &turns{} })
	t.Lock()
	first, t.taken = !t.taken, true
	return first, t.Unlock
}
