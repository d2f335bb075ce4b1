package gemserver

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"depsolve/internal/web"
)

// localReleases reads a file source, or a file mirror, by whichever index it has. Nothing of it is cached.
func (s *Server) localReleases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	req := infoRequest(e, name)
	resp, err := e.Get(ctx, req)
	if err == nil {
		return readInfo(req, resp.Body)
	} else if !errors.Is(err, web.ErrNotFound) {
		return nil, err
	}
	releases, err := s.legacyReleases(ctx, e, name)
	if !errors.Is(err, web.ErrNotFound) {
		return releases, err
	}
	dir, _ := web.FilePath(s.pool.env.Scope, e.base)
	if _, err := os.Stat(filepath.Join(dir, "info")); err == nil {
		return nil, nil
	}
	gems := filepath.Join(dir, "gems")
	if _, err := os.Stat(gems); err != nil {
		return nil, noIndex(e)
	}
	folder, _ := s.folders.Do(ctx, "", func() (*Folder, error) { return NewFolder(gems), nil })
	return folder.Releases(ctx, name)
}
