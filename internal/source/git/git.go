// Package git reads remote git repositories through the cache.
//
// Each URL may have a mirror of its branches and tags, which a run fetches at most once, and only
// when what it asks for can have moved or is not there. Until something needs the mirror, such as the
// list of tags, a branch, tag or commit is fetched alone, without history, into a second, shallow repository.
// Fetching uses the git program if there is one, and go-git otherwise; reading always uses
// go-git. A repository that proves damaged is fetched anew.
//
// Everything here is safe for concurrent use. Credentials in a URL go to the remote and nowhere else.
package git

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
	"depsolve/internal/source/vcs"
	"depsolve/internal/throttle"
)

const defaultJobs = 16

var (
	// ErrNotFound is wrapped, in a fault.Unmet, when the remote answered and lacks a ref or commit.
	ErrNotFound = vcs.ErrNotFound
	// ErrNotCached is wrapped, in a fault.Outside, when an offline run needs a fetch.
	ErrNotCached = vcs.ErrNotCached
)

// Options configure a Client.
type Options struct {
	Scope   proc.Scope
	Cache   *cache.Cache
	Report  progress.Reporter // may be nil
	Offline bool
	Jobs    int // fetches at a time; 0 for the default
}

// Client holds one run's repositories.
type Client struct {
	opts    Options
	slots   chan struct{}
	fetcher func() fetcher
	logins  vcs.Logins

	mu      sync.Mutex
	repos   map[string]*Repo
	servers map[string]*throttle.Host
}

// New returns a Client. It does no I/O.
func New(opts Options) *Client {
	if opts.Report == nil {
		opts.Report = progress.Discard
	}
	return &Client{
		opts:    opts,
		slots:   make(chan struct{}, cmp.Or(max(opts.Jobs, 0), defaultJobs)),
		fetcher: sync.OnceValue(func() fetcher { return newFetcher(opts.Scope) }),
		repos:   map[string]*Repo{},
		servers: map[string]*throttle.Host{},
	}
}

// Repo returns the one Repo of a URL, which may hold credentials. A local path must be absolute.
// It does no I/O.
func (c *Client) Repo(url string) *Repo {
	url = strings.TrimSpace(url)
	shown := redact.URL(url)
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.repos[url]
	if r == nil {
		r = &Repo{
			client: c, url: url, shown: shown, fetched: map[string]error{},
			mirror:  &store{cache: c.opts.Cache, key: cache.Key{Kind: "git", Name: shown}},
			shallow: &store{cache: c.opts.Cache, key: cache.Key{Kind: "git-shallow", Name: shown}},
		}
		c.repos[url] = r
	}
	return r
}

// Repo is one remote repository.
type Repo struct {
	client *Client
	url    string
	shown  string

	// mu also serialises reading, which go-git cannot do concurrently.
	mu      sync.Mutex
	mirror  *store
	shallow *store
	// fetched has the outcome of each fetch of this run.
	fetched map[string]error
}

// URL returns the repository's URL without credentials.
func (r *Repo) URL() string { return r.shown }

// locked runs work with the repository to itself. If work meets damage, the
// cached repository is dropped and work runs once more, fetching what it needs.
func locked[T any](r *Repo, mayFetch bool, work func() (T, error)) (result T, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	defer r.mirror.release()
	defer r.shallow.release()
	for attempt := 0; ; attempt++ {
		result, err = guarded(work)
		var broken *damage
		if !errors.As(err, &broken) {
			return result, err
		}
		if attempt > 0 || !mayFetch || r.client.opts.Offline {
			return result, fault.Outside("cannot read the cached copy of %s: %v", r.shown, broken.cause).
				WithHint("run again without --offline, to fetch it afresh")
		}
		r.client.opts.Report.Debugf("the cached copy of %s is damaged (%v); fetching it again", r.shown, broken.cause)
		r.mirror.remove()
		r.shallow.remove()
		clear(r.fetched)
	}
}

// guarded counts a panic as damage: go-git trusts the offsets in a pack's index.
func guarded[T any](work func() (T, error)) (result T, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = &damage{fmt.Errorf("%v", cause)}
		}
	}()
	return work()
}

// damage is a failure to read what a cached repository should hold.
type damage struct{ cause error }

func (d *damage) Error() string { return d.cause.Error() }

func damaged(err error) error {
	if err == nil {
		return nil
	}
	return &damage{err}
}

func (r *Repo) missing(what string) error { return vcs.Missing(what, r.shown, r.client.opts.Offline) }

// Fetch brings the mirror up to date, unless this run has done so or is offline.
// Other methods fetch by themselves; this is for starting early.
func (r *Repo) Fetch(ctx context.Context) error {
	_, err := locked(r, true, func() (struct{}, error) { return struct{}{}, r.update(ctx) })
	return err
}
