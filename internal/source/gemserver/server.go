package gemserver

import (
	"context"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/par"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// largeLock is the number of gems from which preparing the heap pays.
const largeLock = 32

// Server is one gem source. Each gem's releases are fetched once, however many callers ask.
type Server struct {
	pool     *Pool
	url      string
	spelling string // url with the credentials that the Gemfile gave it

	endpoint func() (*endpoint, error)
	// firstChoice is the endpoint for looking into the cache, which must not probe a mirror.
	firstChoice func() (*endpoint, error)

	asked    atomic.Int32
	releases par.Once[[]Release]
	catalogs par.Once[*catalog]
	probes   par.Once[bool]
	api      dependencyAPI
	legacy   par.Once[legacyIndex]
	specs    par.Once[Release]
	folders  par.Once[*Folder]

	compactState
}

func newServer(pool *Pool, spelling string) *Server {
	s := &Server{pool: pool, url: redact.URL(spelling), spelling: spelling}
	s.endpoint = sync.OnceValues(func() (*endpoint, error) { return s.connect(true) })
	s.firstChoice = sync.OnceValues(func() (*endpoint, error) { return s.connect(false) })
	s.catalogTime = make(chan struct{})
	return s
}

// URL returns the source as a lock names it: no credentials, no mirror, and a final slash.
func (s *Server) URL() string { return s.url }

// Releases returns what the server has of a gem now, in the index's order. Callers must not modify it.
// No releases and no error means that the server was asked and has no such gem. Offline, the
// answer is the cached one, or web.ErrOffline if there is none.
func (s *Server) Releases(ctx context.Context, name string) ([]Release, error) {
	if !isName(name) {
		return nil, nil
	}
	return s.releases.Do(ctx, name, func() ([]Release, error) {
		if s.asked.Add(1) == largeLock {
			proc.PrepareHeap()
		}
		e, err := s.endpoint()
		switch {
		case err != nil:
			return nil, err
		case e.local:
			return s.localReleases(ctx, e, name)
		case e.Offline():
			return s.cachedReleases(ctx, e, name)
		}
		return s.remoteReleases(ctx, e, name)
	})
}

// Cached returns what was last seen of a gem, which may be old, or nothing. It uses no network.
func (s *Server) Cached(ctx context.Context, name string) []Release {
	e, err := s.firstChoice()
	if err != nil || !isName(name) {
		return nil
	}
	var releases []Release
	if e.local {
		releases, _ = s.localReleases(ctx, e, name)
	} else {
		releases, _ = s.cachedReleases(ctx, e, name)
	}
	return releases
}

// Download returns the .gem of a release, given as NAME-VERSION[-PLATFORM], once it is found to have the
// wanted digest. It asks the index only about a 403. If the server lacks the file,
// errors.Is(err, web.ErrNotFound) holds.
func (s *Server) Download(ctx context.Context, fullName string, want web.Digest) (cache.File, error) {
	if err := archive.SafeName("gem", fullName); err != nil {
		return cache.File{}, err
	}
	e, err := s.firstChoice()
	if err != nil {
		return cache.File{}, err
	}
	if file, ok := e.Fetched(e.request("gems/", fullName+".gem").CacheName(), want); ok {
		return file, nil
	}
	if e, err = s.endpoint(); err != nil {
		return cache.File{}, err
	}
	req := e.request("gems/", fullName+".gem")
	file, err := e.Fetch(ctx, req, want)
	if web.Status(err) == http.StatusForbidden && s.lacksFile(ctx, fullName) {
		return file, web.AsMissing(err)
	}
	if err != nil || want.SHA256 != "" {
		return file, err
	}
	// With no digest to hold it against, a cut or wrong answer would stay in the cache for good.
	if err := archive.WalkFile(ctx, file.Path, func(archive.Entry, io.Reader) error { return nil }); err != nil {
		e.Forget(req.CacheName())
		return cache.File{}, unreadable(req.URL, err)
	}
	return file, nil
}

// Lacks reports whether the index can be read, and does not list that release of the named gem.
func (s *Server) Lacks(ctx context.Context, name, fullName string) bool {
	releases, err := s.Releases(ctx, name)
	isWanted := func(r Release) bool { return gemver.FullName(name, r.Version.String(), r.Platform) == fullName }
	return err == nil && !slices.ContainsFunc(releases, isWanted)
}

// lacksFile is Lacks without the gem's name. A 403 for such a file comes from a bucket that does not have it,
// and not from wrong credentials or a policy that blocks the gem.
func (s *Server) lacksFile(ctx context.Context, fullName string) bool {
	for i := range len(fullName) {
		// A name may hold a dash and a digit too, so each place where the version could begin is tried.
		name, rest := fullName[:i], fullName[i:]
		beginsVersion := len(rest) >= 2 && rest[0] == '-' && rest[1] >= '0' && rest[1] <= '9'
		if beginsVersion && !s.Lacks(ctx, name, fullName) {
			return false
		}
	}
	return true
}

// isName reports whether a gem of this name could be asked for without leaving the index's folder.
func isName(name string) bool {
	return strings.Trim(name, ".") != "" && len(name) <= maxNameLength && !strings.ContainsAny(name, "/\\\x00")
}
