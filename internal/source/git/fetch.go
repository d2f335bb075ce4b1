package git

import (
	"context"
	"errors"
	"time"

	"github.com/go-git/go-git/v5/plumbing"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
	"depsolve/internal/web"
)

const everyBranchAndTag = "branches and tags"

// How a fetch can fail. Any other failure is taken for damage to the repository fetched into.
var (
	errDeclined    = errors.New("the remote declined the request") // no such ref, or no shallow fetches
	errUnreachable = errors.New("the remote cannot be read")
	errDenied      = errors.New("the remote wants credentials")
	errTransient   = errors.New("the transfer broke off")
)

// failure is a fetcher's own words, classed as one of the errors above or as none.
type failure struct {
	class error
	text  string
}

func (f *failure) Error() string { return f.text }
func (f *failure) Unwrap() error { return f.class }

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
	return r.once(ctx, "every ref", r.mirror, transfer{refspec: "+refs/*:refs/*"})
}

// fetchAlone fetches one ref or commit without its history, unless there is a mirror to add to.
func (r *Repo) fetchAlone(ctx context.Context, from, to string) error {
	if r.mirror.exists() {
		return nil
	}
	return r.fetchInto(ctx, r.shallow, from, to)
}

func (r *Repo) fetchInto(ctx context.Context, s *store, from, to string) error {
	if plumbing.ReferenceName(to).Validate() != nil {
		return errDeclined
	}
	return r.once(ctx, s.key.Kind+" "+from, s, transfer{refspec: "+" + from + ":" + to, shallow: s == r.shallow})
}

// once makes a transfer unless this run has tried it. Offline it does nothing.
func (r *Repo) once(ctx context.Context, name string, s *store, t transfer) error {
	if err, tried := r.fetched[name]; tried || r.client.opts.Offline {
		return err
	}
	if err := vcs.CheckURL(r.url); err != nil {
		return err
	}
	select {
	case r.client.slots <- struct{}{}:
		defer func() { <-r.client.slots }()
	case <-ctx.Done():
		return ctx.Err()
	}
	r.client.opts.Report.Debugf("fetching %s (%s)", r.shown, name)
	t.url = r.url
	err := r.transfer(ctx, s, t)
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err == nil && name == everyBranchAndTag {
		// Git takes some pages that are no repository, such as a login form, for an empty one.
		if ok, _ := s.open(); ok && len(s.refs) == 0 {
			s.remove()
			err = &failure{errUnreachable, "it has no branches or tags; is it a git repository?"}
		}
	}
	var failed *failure
	if errors.As(err, &failed) {
		explained := fault.Outside("cannot fetch %s: %w", r.shown, err)
		if errors.Is(err, errDenied) {
			explained.Hint = "if the repository exists, give git a credential helper, an SSH key or an insteadOf rule for it; " +
				"GIT_TERMINAL_PROMPT=1 lets git ask"
		}
		err = explained
	}
	r.fetched[name] = err
	return err
}

func (r *Repo) transfer(ctx context.Context, s *store, t transfer) error {
	limits, err := web.ReadLimits(r.client.opts.Scope.Vars, web.Settings{})
	if err != nil {
		return err
	}
	t.stall = vcs.StallLimit(limits)
	defer s.forget()
	fetcher := r.client.fetcher()
	for attempt := 1; ; attempt++ {
		var failed *failure
		_, err := s.cache.Update(ctx, s.key, func(dir string, fresh bool) error {
			t.dir, t.fresh = dir, fresh
			if fresh && s == r.mirror && t.refspec != "" {
				// A mirror always has every branch and tag.
				if err := fetcher.fetch(ctx, transfer{url: t.url, dir: dir, fresh: true, stall: t.stall}); err != nil {
					return err
				}
				t.fresh = false
			}
			err := fetcher.fetch(ctx, t)
			if !fresh && ctx.Err() == nil && errors.As(err, &failed) && failed.class == nil {
				s.remove()
			}
			return err
		})
		wasDamaged := attempt == 1 && failed != nil && failed.class == nil
		if !wasDamaged && (attempt > limits.Retries || !errors.Is(err, errTransient)) {
			return err
		}
		if !wasDamaged {
			select {
			case <-time.After(time.Duration(attempt) * limits.RetryWait):
			case <-ctx.Done():
				return ctx.Err()
			}
		}
	}
}
