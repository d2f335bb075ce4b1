package gemserver

import (
	"context"
	"errors"
	"path/filepath"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// Spec returns the specification of a release, given as NAME-VERSION[-PLATFORM]. It reads the .gem if that is in
// the cache. Otherwise it asks for the small Marshal gemspec, and for the .gem only if that names no licence:
// early RubyGems left licences out of it. If the server has neither, errors.Is(err, web.ErrNotFound) holds.
func (s *Server) Spec(ctx context.Context, fullName string, want web.Digest) (*gemspec.Spec, error) {
	if err := archive.SafeName("gem", fullName); err != nil {
		return nil, err
	}
	e, err := s.firstChoice()
	if err != nil {
		return nil, err
	}
	if file, ok := e.Fetched(e.request("gems/", fullName+".gem").CacheName(), want); ok {
		return specOfGem(ctx, file.Path)
	}
	quick, err := s.marshalSpec(ctx, fullName)
	if err == nil && len(quick.Licenses) > 0 {
		return quick, nil
	}
	if err != nil && !isRefusal(err) && !errors.Is(err, web.ErrOffline) {
		return nil, err
	}
	if e.Offline() && !e.local {
		return quick, err
	}
	file, err := s.Download(ctx, fullName, want)
	if unavailable := errors.Is(err, web.ErrNotFound) || errors.Is(err, web.ErrOffline); unavailable && quick != nil {
		return quick, nil
	}
	if err != nil {
		return nil, err
	}
	return specOfGem(ctx, file.Path)
}

// marshalSpec fetches a release's file in quick/Marshal.4.8. It shares its cached copies with Complete.
func (s *Server) marshalSpec(ctx context.Context, fullName string) (*gemspec.Spec, error) {
	e, err := s.endpoint()
	if err != nil {
		return nil, err
	}
	req := e.request("quick/Marshal.4.8/", fullName+".gemspec.rz")
	req.MaxSize = MaxSpecSize
	if kept, known := e.LoadCopy(req.CacheName()); known {
		if spec, err := inflateSpec(kept.Body); err == nil {
			return spec, nil
		}
	}
	resp, err := e.Get(ctx, req)
	if err != nil {
		return nil, err
	}
	spec, err := inflateSpec(resp.Body)
	if err != nil {
		return nil, unreadable(req.URL, err)
	}
	if !e.local {
		e.StoreCopy(req.CacheName(), web.Copy{Body: resp.Body})
	}
	return spec, nil
}

// Spec returns the specification and the SHA-256 of a release's file, or nil if the folder lacks it.
func (f *Folder) Spec(ctx context.Context, fullName string, want web.Digest) (*gemspec.Spec, string, error) {
	path := filepath.Join(f.dir, fullName+".gem")
	if archive.SafeName("gem", fullName) != nil || !textfile.IsFile(path) {
		return nil, "", nil
	}
	digest, err := web.HashFile(path)
	if err == nil {
		err = want.Check(digest, path)
	}
	if err != nil {
		return nil, "", err
	}
	spec, err := specOfGem(ctx, path)
	return spec, digest, err
}

func specOfGem(ctx context.Context, path string) (*gemspec.Spec, error) {
	spec, err := readSpec(ctx, path)
	if err != nil {
		return nil, fault.Outside("cannot read the gem %s: %w", path, err)
	}
	return spec, nil
}
