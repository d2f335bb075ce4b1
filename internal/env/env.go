// Package env holds what a run is given from outside. Nothing below the command line asks the
// process for its folder, its variables or its streams, so one process can serve many projects at once.
package env

import (
	"io"
	"sync"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/oci"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/source/git"
	"depsolve/internal/web"
)

// Env is one run's surroundings. It is not changed once it is in use, and is safe for concurrent use.
// A copy with other values still shares the connections and the fetched repositories.
type Env struct {
	// Scope has the folder that the command was started in, or that -C names.
	proc.Scope
	Cache  *cache.Cache
	Report progress.Reporter
	// Stdout and Stderr are for a child whose output is meant for the user, such as a compiler.
	Stdout, Stderr io.Writer
	// Program is the path of this binary, for scripts that call it by a native tool's name. It may be empty.
	Program string
	// Now is when the run began.
	Now time.Time

	Offline bool // use no network
	NoExec  bool // run no code from manifests or packages

	// origin is the Env that New returned, and shared holds what it and its copies have in common.
	origin *Env
	shared *sync.Map
}

// New returns an Env that prints nothing. The caller closes the cache.
func New(scope proc.Scope, store *cache.Cache) *Env {
	e := &Env{
		Scope: scope, Cache: store, Report: progress.Discard, Stdout: io.Discard, Stderr: io.Discard, Now: time.Now(),
		shared: &sync.Map{},
	}
	e.origin = e
	return e
}

// With returns a copy for one of the run's projects.
func (e *Env) With(scope proc.Scope, report progress.Reporter) *Env {
	own := *e
	own.Scope, own.Report = scope, report
	return &own
}

// Origin returns the Env of the whole run, of which e may be a copy for one project.
func (e *Env) Origin() *Env { return e.origin }

// WithOffline returns a copy that uses no network.
func (e *Env) WithOffline() *Env {
	offline := *e
	offline.Offline = true
	return &offline
}

// Shared returns the run's one value for a key, and calls create if there is none yet. As with a context's keys,
// the key's type should be unexported, so that packages cannot collide. An offline Env has values of its own.
// The value outlives the project that first asked, so create gets an Env whose messages name no project.
func Shared[K comparable, V any](e *Env, key K, create func(*Env) V) V {
	type fullKey struct {
		key     K
		offline bool
	}
	once, _ := e.shared.LoadOrStore(fullKey{key, e.Offline}, sync.OnceValue(func() V {
		return create(e.With(e.Scope, e.origin.Report))
	}))
	return once.(func() V)()
}

// Web returns the run's HTTP client for these settings.
func (e *Env) Web(settings web.Settings) *web.Client {
	return Shared(e, settings, func(e *Env) *web.Client {
		return web.New(web.Options{
			Settings: settings, Scope: e.Scope, Cache: e.Cache, Report: e.Report, Offline: e.Offline,
		})
	})
}

// Git returns the run's git client that makes this many fetches at a time, or with 0 the usual number.
func (e *Env) Git(jobs int) *git.Client {
	type gitJobs int
	return Shared(e, gitJobs(jobs), func(e *Env) *git.Client {
		return git.New(git.Options{Scope: e.Scope, Cache: e.Cache, Report: e.Report, Offline: e.Offline, Jobs: jobs})
	})
}

// Registry returns the run's client for the team's builds, or nil if the variables name no registry.
func (e *Env) Registry() *oci.Client {
	type registryName string
	name := registryName(e.Vars.Get(oci.Variable))
	return Shared(e, name, func(e *Env) *oci.Client { return oci.New(e.Scope, e.Report) })
}
