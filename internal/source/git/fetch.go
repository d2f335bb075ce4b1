package git

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/go-git/go-git/v5/plumbing"

	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/source/vcs"
	"depsolve/internal/throttle"
	"depsolve/internal/web"
)

const everyBranchAndTag = "branches and tags"

// transfer is one fetch into a bare repository.
type transfer struct {
	url, dir string
	// fresh says that dir is still empty.
	fresh bool
	// refspec is empty for every branch and tag, and HEAD.
	refspec string
	shallow bool
	// stall is how long an HTTP server may be silent.
	stall time.Duration
}

type fetcher interface {
	fetch(ctx context.Context, t transfer) error
	// probe asks the remote for its HEAD, and fetches nothing.
	probe(ctx context.Context, t transfer) error
	// rewrite returns the address that is really asked for a URL.
	rewrite(ctx context.Context, url string) string
}

func newFetcher(scope proc.Scope) fetcher {
	if scope.LookPath("git") != "" {
		return newProgram(scope)
	}
	return newLibrary(scope)
}

func (r *Repo) update(ctx context.Context) error {
	return r.once(ctx, everyBranchAndTag, r.mirror, transfer{})
}

// fetchEveryRef is the last resort for a commit that only a pull request leads to.
func (r *Repo) fetchEveryRef(ctx context.Context) error {
	return r.once(ctx, "every ref", r.mirror, transfer{refspec: "+refs/*:refs/depsolve/all/*"})
}

// fetchAlone fetches one ref or commit without its history. It gives errDeclined if there is a mirror to add to,
// or if the remote will not serve this but may serve a mirror.
func (r *Repo) fetchAlone(ctx context.Context, name string) error {
	if r.mirror.exists() {
		return errDeclined
	}
	return r.tryToFetch(ctx, r.shallow, name)
}

// tryToFetch is fetchInto for a fetch that has another to fall back on.
func (r *Repo) tryToFetch(ctx context.Context, s *store, name string) error {
	err := r.fetchInto(ctx, s, name)
	if worthAnotherWay(err) {
		r.client.opts.Report.Debugf("%v; trying another way", err)
		return errDeclined
	}
	return err
}

// fetchInto fetches a commit's id or a ref's name, which the store's target method then knows.
func (r *Repo) fetchInto(ctx context.Context, s *store, name string) error {
	if strings.HasPrefix(name, "-") || plumbing.ReferenceName("refs/x/"+name).Validate() != nil {
		return errDeclined
	}
	t := transfer{refspec: "+" + name + ":" + aliasOf(name), shallow: s == r.shallow}
	return r.once(ctx, s.key.Kind+" "+name, s, t)
}

// once makes a transfer unless this run has tried it. Offline it does nothing.
func (r *Repo) once(ctx context.Context, name string, s *store, t transfer) error {
	if err, tried := r.fetched[name]; tried || r.client.opts.Offline {
		return err
	}
	r.client.opts.Report.Debugf("fetching %s (%s)", r.shown, name)
	mayPrompt := r.client.promptsForHTTP() || vcs.ServerOf(r.address(ctx)).Account != ""
	defer r.client.opts.Report.Busy(progress.Activity{Verb: "Fetching", Item: r.shown, MayPrompt: mayPrompt})()
	err := r.contact(ctx, t, func(t transfer) error {
		damaged, err := r.transfer(ctx, s, t)
		if damaged {
			_, err = r.transfer(ctx, s, t)
		}
		return err
	})
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil && name == everyBranchAndTag {
		// Git takes some pages that are no repository, such as a login form, for an empty one.
		if ok, _ := s.open(); ok && len(s.refs) == 0 {
			s.remove()
			err = &failure{errUnreadable, "it has no branches or tags; is it a git repository?"}
		}
	}
	r.fetched[name] = r.explain(err)
	return r.fetched[name]
}

// Probe checks that the remote can be reached and lets us in. It fetches nothing and leaves the cache alone.
func (r *Repo) Probe(ctx context.Context) error {
	return r.explain(r.contact(ctx, transfer{}, func(t transfer) error { return r.client.fetcher().probe(ctx, t) }))
}

// address returns what is really asked for the repository once git's insteadOf rules are applied.
// It may hold credentials.
func (r *Repo) address(ctx context.Context) string { return r.client.fetcher().rewrite(ctx, r.url) }

// contact runs work that talks to the remote: at the server's pace, in its turn to log in, and again if that may help.
func (r *Repo) contact(ctx context.Context, t transfer, work func(transfer) error) error {
	if err := vcs.CheckURL(r.url); err != nil {
		return err
	}
	c := r.client
	limits, err := web.ReadLimits(c.opts.Scope.Vars, web.Settings{})
	if err != nil {
		return err
	}
	t.url, t.stall = r.url, vcs.StallLimit(limits)
	server := vcs.ServerOf(r.address(ctx))
	paced := func() (loggedIn bool) {
		select {
		case c.slots <- struct{}{}:
			defer func() { <-c.slots }()
		case <-ctx.Done():
			err = ctx.Err()
			return false
		}
		_, err = c.throttle(server, limits).Do(ctx, func() throttle.Outcome { return outcomeOf(work(t), t.shallow) })
		return err == nil || errors.Is(err, errDeclined)
	}
	if server.Account == "" && c.promptsForHTTP() {
		server.Account = server.Name
	}
	if server.Account == "" {
		paced()
	} else if err := c.logins.Do(ctx, server.Account, paced); err != nil {
		return err
	}
	return err
}

func (c *Client) promptsForHTTP() bool {
	value := c.opts.Scope.Vars.Get("GIT_TERMINAL_PROMPT")
	return value != "" && !isOff(value)
}

func (c *Client) throttle(server vcs.Server, limits web.Limits) *throttle.Host {
	if server.Name == "" {
		return limits.Throttle(nil, "")
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.servers[server.Name] == nil {
		c.servers[server.Name] = limits.Throttle(c.opts.Cache, server.Name)
	}
	return c.servers[server.Name]
}

// transfer fetches into a store. If the failure points at the store and not the remote, it removes the store.
func (r *Repo) transfer(ctx context.Context, s *store, t transfer) (damaged bool, err error) {
	defer s.forget()
	fetcher := r.client.fetcher()
	_, err = s.cache.Update(ctx, s.key, func(dir string, fresh bool) error {
		t.dir, t.fresh = dir, fresh
		if fresh && s == r.mirror && t.refspec != "" {
			// A mirror always has every branch and tag.
			if err := fetcher.fetch(ctx, transfer{url: t.url, dir: dir, fresh: true, stall: t.stall}); err != nil {
				return err
			}
			t.fresh = false
		}
		err := fetcher.fetch(ctx, t)
		class, isFailure := classOf(err)
		damaged = isFailure && class == nil && !fresh && ctx.Err() == nil
		if damaged {
			s.remove()
		}
		return err
	})
	return damaged, err
}
