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

	clients *clients
}

// clients are made when they are first asked for, one for each set of settings.
type clients struct {
	mu  sync.Mutex
	web map[webKey]*web.Client
	git map[gitKey]*git.Client
	oci map[string]*oci.Client
}

type webKey struct {
	web.Settings
	offline bool
}

type gitKey struct {
	jobs    int
	offline bool
}

// New returns an Env that prints nothing. The caller closes the cache.
func New(scope proc.Scope, store *cache.Cache) *Env {
	return &Env{
		Scope: scope, Cache: store, Report: progress.Discard, Stdout: io.Discard, Stderr: io.Discard, Now: time.Now(),
		clients: &clients{
			web: map[webKey]*web.Client{}, git: map[gitKey]*git.Client{}, oci: map[string]*oci.Client{},
		},
	}
}

// WithOffline returns a copy that uses no network.
func (e *Env) WithOffline() *Env {
	offline := *e
	offline.Offline = true
	return &offline
}

// Web returns the run's HTTP client for these settings.
func (e *Env) Web(settings web.Settings) *web.Client {
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	key := webKey{settings, e.Offline}
	if e.clients.web[key] == nil {
		e.clients.web[key] = web.New(web.Options{
			Settings: settings, Scope: e.Scope, Cache: e.Cache, Report: e.Report, Offline: e.Offline,
		})
	}
	return e.clients.web[key]
}

// Git returns the run's git client that makes this many fetches at a time, or with 0 the usual number.
func (e *Env) Git(jobs int) *git.Client {
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	key := gitKey{jobs, e.Offline}
	if e.clients.git[key] == nil {
		e.clients.git[key] = git.New(git.Options{
			Scope: e.Scope, Cache: e.Cache, Report: e.Report, Offline: e.Offline, Jobs: jobs,
		})
	}
	return e.clients.git[key]
}

// Registry returns the run's client for the team's builds, or nil if the variables name no registry.
func (e *Env) Registry() *oci.Client {
	e.clients.mu.Lock()
	defer e.clients.mu.Unlock()
	key := e.Vars.Get(oci.Variable)
	if e.clients.oci[key] == nil {
		e.clients.oci[key] = oci.New(e.Scope, e.Report)
	}
	return e.clients.oci[key]
}
