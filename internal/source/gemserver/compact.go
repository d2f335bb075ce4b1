package gemserver

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"sync/atomic"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

const (
	// fewGems is how many cached gems a run revalidates one by one. For the rest,
	// one request for /versions, or for its end, is cheaper than a request each.
	fewGems = 24
	// catalogPatience is how long /versions is waited for, beyond twice the time that an /info request took.
	catalogPatience = 250 * time.Millisecond
	// absencePatience is how long /versions may take to contradict a 404 from a server whose /info works.
	absencePatience = 2 * time.Second
)

// compactState is what a run has learnt of a server's compact index.
type compactState struct {
	works     atomic.Bool  // an /info file was served
	olderOnly atomic.Bool  // there is no compact index, and an older one works
	asking    sync.RWMutex // read-locked during each /info request

	revalidations atomic.Int64
	startCatalog  sync.Once
	roundTrip     atomic.Int64  // how long the first /info request took
	catalogTime   chan struct{} // closed once /versions has arrived, failed or taken too long
	fresh         atomic.Pointer[catalog]

	slowAfter sync.Once
	deadline  time.Time // for /versions to contradict a 404
}

func infoRequest(e *endpoint, name string) web.Request {
	req := e.request("info/", name)
	req.MaxSize, req.Quick = MaxInfoSize, true
	return req
}

func (s *Server) remoteReleases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	if s.olderOnly.Load() {
		return s.olderReleases(ctx, e, name)
	}
	req := infoRequest(e, name)
	old, known := e.LoadCopy(req.CacheName())
	if known && s.stillCurrent(ctx, e, name, old) {
		return readInfo(req, old.Body)
	}
	// This is read first, since a log vouches only for an answer that came after its own.
	followed := s.fresh.Load()
	current, changed, err := s.fetchInfo(ctx, e, req, old)
	if err != nil {
		if !isRefusal(err) {
			return nil, err
		}
		releases, err := s.withoutInfo(ctx, e, name, err)
		switch {
		case err == nil && len(releases) == 0 && !old.Missing:
			e.StoreCopy(req.CacheName(), web.Copy{Missing: true})
		case len(releases) > 0 && known:
			e.DropCopy(req.CacheName())
		}
		return releases, err
	}
	if followed != nil && followed.logID != current.Note {
		current.Note, changed = followed.logID, true
	}
	releases, err := readInfo(req, current.Body)
	if err == nil && changed {
		e.StoreCopy(req.CacheName(), current)
	}
	return releases, err
}

func (s *Server) fetchInfo(ctx context.Context, e *endpoint, req web.Request, old web.Copy) (web.Copy, bool, error) {
	s.asking.RLock()
	defer s.asking.RUnlock()
	start := time.Now()
	current, changed, err := e.update(ctx, req, old)
	if err == nil && len(current.Body) == 0 {
		// Even a gem with no releases has "---". Some servers answer so for any path.
		err = fault.Outside("%s is empty: %w", redact.URL(req.URL), web.ErrNotFound)
	}
	if err == nil && !s.works.Swap(true) {
		s.roundTrip.Store(int64(time.Since(start)))
	}
	return current, changed, err
}

func readInfo(req web.Request, body []byte) ([]Release, error) {
	releases, err := parseInfo(asText(body))
	if err != nil {
		return nil, unreadable(req.URL, err)
	}
	return releases, nil
}

// stillCurrent reports whether this run's /versions vouches for a cached /info file.
// That is the test that Bundler applies.
func (s *Server) stillCurrent(ctx context.Context, e *endpoint, name string, kept web.Copy) bool {
	if s.revalidations.Add(1) <= fewGems {
		return false
	}
	s.startCatalog.Do(func() { go s.awaitCatalog(ctx, e) })
	select {
	case <-s.catalogTime:
	case <-ctx.Done():
	}
	fresh := s.fresh.Load()
	return fresh != nil && fresh.confirms(name, kept)
}

// awaitCatalog ends the wait for /versions when it arrives, or when it has proved slower than /info.
func (s *Server) awaitCatalog(ctx context.Context, e *endpoint) {
	defer close(s.catalogTime)
	arrived := make(chan struct{})
	go func() {
		defer close(arrived)
		// A failure costs only the shortcut.
		fresh, err := s.catalog(ctx, e)
		if err == nil && fresh.large {
			fresh, err = e.followChanges(ctx)
		}
		if err == nil {
			s.fresh.Store(fresh)
		}
	}()
	// The wait is in two halves, since the time of a request is not yet known during the first.
	for range 2 {
		select {
		case <-arrived:
			return
		case <-time.After(catalogPatience/2 + time.Duration(s.roundTrip.Load())):
		}
	}
}

// withoutInfo decides what a refused /info request means: no such gem, no compact index, or part of one.
func (s *Server) withoutInfo(ctx context.Context, e *endpoint, name string, refusal error) ([]Release, error) {
	notFound := errors.Is(refusal, web.ErrNotFound)
	listed, err := s.catalogUnlessSlow(ctx, e, notFound)
	switch {
	case err != nil && notFound && ctx.Err() == nil && s.infoWorks():
		return nil, nil
	case web.Status(err) >= http.StatusInternalServerError && notFound:
		// Some servers without a compact index crash on /versions. Bundler then turns to the older indexes too.
		if releases, errOlder := s.olderReleases(ctx, e, name); errOlder == nil {
			return releases, nil
		}
		return nil, err
	case err != nil:
		return nil, err
	case listed.large:
		works := s.works.Load()
		if !works {
			if works, err = s.servesInfo(ctx, e); err != nil {
				return nil, err
			}
		}
		if works && notFound {
			return nil, nil
		} else if works {
			return nil, s.refusalIfListed(ctx, e, name, refusal)
		}
	case !listed.absent() && listed.gems[name] == "":
		return nil, nil
	}
	return s.fallBack(ctx, e, name, listed, refusal)
}

func (s *Server) catalogUnlessSlow(ctx context.Context, e *endpoint, notFound bool) (*catalog, error) {
	if notFound && s.works.Load() {
		s.slowAfter.Do(func() { s.deadline = time.Now().Add(absencePatience) })
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, s.deadline)
		defer cancel()
	}
	return s.catalog(ctx, e)
}

// fallBack asks the older indexes about a gem for which the compact one is of no use.
func (s *Server) fallBack(
	ctx context.Context, e *endpoint, name string, listed *catalog, refusal error,
) ([]Release, error) {
	releases, err := s.olderReleases(ctx, e, name)
	switch {
	case err == nil:
		s.olderOnly.Store(listed.absent() && !s.works.Load())
		return releases, nil
	case !isRefusal(err), !errors.Is(err, web.ErrNotFound) && errors.Is(refusal, web.ErrNotFound):
		return nil, err
	case isBucketWithout(refusal, err, listed) && (listed.blank || s.infoWorks()):
		return nil, nil
	case !errors.Is(refusal, web.ErrNotFound):
		return nil, refusal
	case listed.large, listed.offers(name):
		return nil, fmt.Errorf("the server has a list of versions, but neither the details of %s nor specs.4.8.gz: %w",
			name, refusal)
	case !listed.absent(), listed.blank, s.infoWorks():
		return nil, nil
	}
	return nil, noIndex(e)
}

// isBucketWithout reports a server that lists no gem and says 403 for each file that it lacks, the indexes too.
func isBucketWithout(infoErr, indexErr error, listed *catalog) bool {
	return listed.absent() && web.Status(infoErr) == http.StatusForbidden &&
		web.Status(indexErr) == http.StatusForbidden
}

// infoWorks waits for the /info requests under way, so that its answer does not depend on which arrives first.
func (s *Server) infoWorks() bool {
	if s.works.Load() {
		return true
	}
	s.asking.Lock()
	defer s.asking.Unlock()
	return s.works.Load()
}

func noIndex(e *endpoint) error {
	hint := "check the source's URL and any mirror setting"
	if !e.local {
		hint += "; " + e.authHint
	}
	return fault.Outside("%s has no gem index: neither versions, the dependency API nor specs.4.8.gz was found there",
		redact.URL(e.base)).
		WithHint("%s", hint)
}

// cachedReleases answers from what earlier runs saw.
func (s *Server) cachedReleases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	req := infoRequest(e, name)
	kept, known := e.LoadCopy(req.CacheName())
	if known && !kept.Missing {
		return readInfo(req, kept.Body)
	}
	if rows, ok := e.LoadCopy(apiRequest(e, name).CacheName()); ok {
		return readAPIRows(asText(rows.Body)), nil
	}
	if index, err := s.cachedLegacy(ctx, e); err == nil {
		return index.releases(name), nil
	}
	if known || ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return nil, fault.Outside("cannot look up %s at %s: %w", name, redact.URL(e.base), web.ErrOffline).
		WithHint("run once without --offline")
}
