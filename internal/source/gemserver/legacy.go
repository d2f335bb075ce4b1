package gemserver

import (
	"bytes"
	"context"
	"errors"
	"fmt"

	"github.com/klauspost/compress/zlib"
	"golang.org/x/sync/errgroup"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/marshal"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// MaxSpecSize bounds a Marshal gemspec, packed or not.
const MaxSpecSize = 8 << 20

// legacyIndex is the content of specs.4.8.gz and prerelease_specs.4.8.gz, by gem.
type legacyIndex map[string][]legacyRow

type legacyRow struct{ version, platform string }

// releases passes over a malformed row: the list covers the whole server,
// and Bundler would not pick such a row either.
func (index legacyIndex) releases(name string) []Release {
	var releases []Release
	for _, row := range index[name] {
		if version, err := gemver.Parse(row.version); err == nil && isPlatform(row.platform) {
			releases = append(releases, Release{Version: version, Platform: suffix(row.platform), Partial: true})
		}
	}
	return releases
}

func (s *Server) legacyReleases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	index, err := s.legacy.Do(ctx, "current", func() (legacyIndex, error) {
		s.pool.env.Report.Debugf("reading the Marshal index of %s", s.url)
		return readLegacy(e, func(req web.Request) ([]byte, error) { return e.GetCached(ctx, req) })
	})
	return index.releases(name), err
}

func (s *Server) cachedLegacy(ctx context.Context, e *endpoint) (legacyIndex, error) {
	return s.legacy.Do(ctx, "cached", func() (legacyIndex, error) {
		return readLegacy(e, func(req web.Request) ([]byte, error) {
			switch kept, known := e.LoadCopy(req.CacheName()); {
			case !known, kept.Missing:
				return nil, web.ErrNotFound
			default:
				return kept.Body, nil
			}
		})
	})
}

func readLegacy(e *endpoint, get func(web.Request) ([]byte, error)) (legacyIndex, error) {
	requests := [...]web.Request{e.request("", "specs.4.8.gz"), e.request("", "prerelease_specs.4.8.gz")}
	var bodies [len(requests)][]byte
	var group errgroup.Group
	group.Go(func() (err error) {
		defer fault.Recover(&err)
		if bodies[1], err = get(requests[1]); isRefusal(err) {
			return nil // prereleases are optional
		}
		return err
	})
	var err error
	bodies[0], err = get(requests[0])
	if preErr := group.Wait(); err == nil {
		err = preErr
	}
	if err != nil {
		return nil, err
	}
	index := legacyIndex{}
	for i, body := range bodies {
		if i > 0 && len(body) == 0 {
			continue
		}
		if err := index.add(body); err != nil {
			e.DropCopy(requests[i].CacheName())
			return nil, unreadable(requests[i].URL, err)
		}
	}
	return index, nil
}

func (index legacyIndex) add(packed []byte) error {
	data, err := archive.Gunzip(packed, marshal.MaxSize)
	if err != nil {
		return err
	}
	return marshal.Tuples(asText(data), func(t marshal.Tuple) {
		index[t.Name] = append(index[t.Name], legacyRow{t.Version, t.Platform})
	})
}

// Complete returns a release of the named gem with its dependencies and its Ruby and RubyGems
// requirements. For a Partial one that costs a request, the first time; any other is returned as it is.
func (s *Server) Complete(ctx context.Context, name string, release Release) (Release, error) {
	if !release.Partial {
		return release, nil
	}
	fullName := gemver.FullName(name, release.Version.String(), release.Platform)
	return s.specs.Do(ctx, fullName, func() (Release, error) {
		e, err := s.endpoint()
		if err != nil {
			return release, err
		}
		req := e.request("quick/Marshal.4.8/", fullName+".gemspec.rz")
		req.MaxSize = MaxSpecSize
		// A published version never changes, so a cached gemspec is not revalidated.
		kept, known := e.LoadCopy(req.CacheName())
		if known && release.fillFromMarshal(name, kept.Body) == nil {
			return release, nil
		}
		resp, err := e.Get(ctx, req)
		if absent := isRefusal(err) || kept.Missing && e.Offline(); absent && release.RequiresKnown {
			// The dependency API has said enough to lock the release, and some registries keep no gemspecs.
			e.StoreCopy(req.CacheName(), web.Copy{Missing: true})
			release.Partial = false
			return release, nil
		} else if err != nil {
			return release, err
		}
		if err := release.fillFromMarshal(name, resp.Body); err != nil {
			return release, unreadable(req.URL, err)
		}
		if !e.local {
			e.StoreCopy(req.CacheName(), web.Copy{Body: resp.Body})
		}
		return release, nil
	})
}

func (r *Release) fillFromMarshal(name string, packed []byte) error {
	spec, err := inflateSpec(packed)
	if err != nil {
		return err
	}
	if spec.Name != name || !spec.Version.Equal(r.Version) {
		return fmt.Errorf("it describes %.100q", spec.FullName())
	}
	return r.fill(spec)
}

func inflateSpec(packed []byte) (*gemspec.Spec, error) {
	inflated, err := zlib.NewReader(bytes.NewReader(packed))
	if err != nil {
		return nil, errors.New("it is not compressed with zlib")
	}
	data, err := archive.ReadAll(inflated, MaxSpecSize)
	if err != nil {
		return nil, err
	}
	return marshal.Spec(asText(data))
}
