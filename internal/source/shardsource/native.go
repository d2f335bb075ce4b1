package shardsource

import (
	"context"
	"errors"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
	"depsolve/internal/textfile"
)

// nativeCaches returns the folders in which Shards may keep its mirrors, in its own order.
func nativeCaches(project proc.Scope) []string {
	if dir := project.Vars.Get("SHARDS_CACHE_PATH"); dir != "" {
		return []string{project.Abs(dir)}
	}
	var dirs []string
	for _, place := range [...]struct{ base, below string }{
		{project.Vars.Get("LOCALAPPDATA"), "shards/cache"},
		{project.Vars.Get("XDG_CACHE_HOME"), "shards"},
		{project.Home(), ".cache/shards"},
		{project.Home(), ".cache/.shards"},
		{project.Dir, ".shards"},
	} {
		if place.base != "" {
			dirs = append(dirs, filepath.Join(project.Abs(place.base), place.below))
		}
	}
	return dirs
}

// nativeMirror returns the mirror that Shards has made of a shard's repository, or "".
func (s *Sources) nativeMirror(name string, source model.Source) string {
	host, path := splitAddress(strings.TrimSpace(source.Location))
	switch {
	case source.Kind == model.SourceGit:
		path = strings.TrimSuffix(path, ".git") + ".git"
	case source.Kind == model.SourceFossil && host != "":
		path = name + ".fossil"
	case source.Kind == model.SourceFossil:
		path += "/" + name + ".fossil"
	}
	below := filepath.Join(".", host, path)
	for _, dir := range s.nativeCaches {
		if mirror := filepath.Join(dir, below); filepath.IsLocal(below) && textfile.Exists(mirror) {
			return mirror
		}
	}
	return ""
}

// splitAddress takes a URL, a path, or an address such as git@host:path apart.
func splitAddress(address string) (host, path string) {
	if vcs.IsLocal(address) {
		return "", strings.ReplaceAll(strings.TrimPrefix(address, "file://"), ":", "")
	}
	if parsed, err := url.Parse(address); err == nil && parsed.Host != "" {
		return parsed.Hostname(), parsed.Path
	}
	host, path, _ = strings.Cut(address, ":")
	return host[strings.LastIndexByte(host, '@')+1:], path
}

// withNativeMirror is a repository of an offline run, with Shards' mirror of it for what the cache lacks.
// The mirror is read under its own address, so that a folder which a project supplies never stands for the remote
// in the shared cache.
type withNativeMirror struct{ own, mirror repository }

func either[T any](r withNativeMirror, ask func(repository) (T, error)) (T, error) {
	answer, err := ask(r.own)
	if errors.Is(err, vcs.ErrNotCached) {
		return ask(r.mirror)
	}
	return answer, err
}

// Tags has those of both, since either may be the newer.
func (r withNativeMirror) Tags(ctx context.Context, cached bool) ([]string, error) {
	own, ownErr := r.own.Tags(ctx, cached)
	mirrored, err := r.mirror.Tags(ctx, cached)
	if err != nil && ownErr != nil {
		return nil, err
	}
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(own, mirrored)))), nil
}

func (r withNativeMirror) Resolve(ctx context.Context, ref model.Source) (string, error) {
	return either(r, func(repo repository) (string, error) { return repo.Resolve(ctx, ref) })
}

func (r withNativeMirror) CachedTag(tag string) (string, bool) { return r.own.CachedTag(tag) }

// LockedTag asks the mirror anew, since an earlier run may have found another folder at its address.
func (r withNativeMirror) LockedTag(ctx context.Context, tag string) (string, error) {
	commit, err := r.own.LockedTag(ctx, tag)
	if errors.Is(err, vcs.ErrNotCached) {
		return r.mirror.Resolve(ctx, model.Source{Tag: tag})
	}
	return commit, err
}

func (r withNativeMirror) CachedCheckout(commit string) (*cache.Tree, bool) {
	if tree, ok := r.own.CachedCheckout(commit); ok {
		return tree, true
	}
	return r.mirror.CachedCheckout(commit)
}

func (r withNativeMirror) Checkout(ctx context.Context, commit string) (*cache.Tree, error) {
	return either(r, func(repo repository) (*cache.Tree, error) { return repo.Checkout(ctx, commit) })
}
