// Package shardsource supplies the releases of shards, and each one's shard.yml and files, from
// git, Mercurial, Fossil, local folders and vendor/cache. It is safe for concurrent use.
package shardsource

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/paths"
	"depsolve/internal/redact"
	"depsolve/internal/source/forge"
	"depsolve/internal/source/fossil"
	"depsolve/internal/source/git"
	"depsolve/internal/source/hg"
	"depsolve/internal/source/vcs"
	"depsolve/internal/version/shardver"
)

// Sources is one project's view of its repositories. A source's Location is given without
// credentials; Admit supplies them.
type Sources struct {
	env *env.Env
	// dir is the project's folder. Every relative path starts there, even one that a dependency declares.
	dir      string
	git      *git.Client
	vendored func() []string
	// nativeCaches are the folders of Shards' own cache, if the run is to read them.
	nativeCaches []string
	specs        par.Once[*shardyml.Spec]

	mu      sync.Mutex
	secrets map[string]string
	mirrors map[model.Source]*vcs.Mirror
}

// New returns the Sources of the project in dir, which make jobs fetches at a time. It does no I/O.
func New(e *env.Env, dir string, jobs int) *Sources {
	s := &Sources{
		env: e, dir: dir, git: e.Git(jobs),
		secrets: map[string]string{},
		mirrors: map[model.Source]*vcs.Mirror{},
	}
	s.vendored = sync.OnceValue(s.listVendored)
	if e.Offline {
		s.nativeCaches = nativeCaches(e.In(dir))
	}
	return s
}

// AtHand returns Sources that have only what needs no fetch.
func (s *Sources) AtHand() *Sources {
	atHand := New(s.env.WithOffline(), s.dir, 0)
	atHand.nativeCaches = s.nativeCaches
	return atHand
}

// Admit turns a source as it was written into the one that a lock names, and keeps its credentials for fetching.
func (s *Sources) Admit(source model.Source) model.Source {
	source = forge.Expand(source)
	if public := redact.URL(source.Location); public != source.Location {
		s.mu.Lock()
		defer s.mu.Unlock()
		if s.secrets[public] == "" {
			s.secrets[public] = source.Location
		}
		source.Location = public
	}
	return source
}

// HasCredentials reports whether Admit has taken credentials out of a source.
func (s *Sources) HasCredentials(source model.Source) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.secrets[source.Location] != ""
}

// Origin returns the part of source that says where a shard comes from, for comparing.
func Origin(source model.Source) model.Source {
	return model.Source{Kind: source.Kind, Location: source.Location}
}

// repository is a git, Mercurial or Fossil repository. See vcs.Mirror for the methods.
type repository interface {
	Tags(ctx context.Context, cached bool) ([]string, error)
	Resolve(ctx context.Context, ref model.Source) (string, error)
	CachedTag(tag string) (string, bool)
	LockedTag(ctx context.Context, tag string) (string, error)
	CachedCheckout(commit string) (*cache.Tree, bool)
	Checkout(ctx context.Context, commit string) (*cache.Tree, error)
}

func (s *Sources) repository(name string, source model.Source) repository {
	s.mu.Lock()
	defer s.mu.Unlock()
	url := strings.TrimSpace(cmp.Or(s.secrets[source.Location], source.Location))
	if vcs.IsLocal(url) && !strings.Contains(url, "://") {
		url = s.Folder(model.Source{Location: url})
	}
	own := s.open(s.env, s.git, source.Kind, url)
	if len(s.nativeCaches) == 0 {
		return own
	}
	mirror := s.nativeMirror(name, source)
	if mirror == "" {
		return own
	}
	// Reading a folder is a fetch to git, but it uses no network.
	local := *s.env
	local.Offline = false
	return withNativeMirror{own, s.open(&local, local.Git(0), source.Kind, mirror)}
}

// open is called with the mutex held.
func (s *Sources) open(e *env.Env, client *git.Client, kind model.SourceKind, url string) repository {
	if kind == model.SourceGit {
		return gitRepository{client.Repo(url)}
	}
	key := model.Source{Kind: kind, Location: url}
	if s.mirrors[key] == nil {
		system := hg.System
		if kind == model.SourceFossil {
			system = fossil.System
		}
		s.mirrors[key] = &vcs.Mirror{
			System: system, URL: url, Scope: e.Scope, Cache: e.Cache, Report: e.Report, Offline: e.Offline,
		}
	}
	return s.mirrors[key]
}

// Folder returns the absolute path of a path source.
func (s *Sources) Folder(source model.Source) string {
	return s.env.In(s.dir).Abs(paths.ExpandHome(s.env.Home(), filepath.FromSlash(source.Location)))
}

// Versions lists the releases of a shard, oldest first. A folder has one, that of its shard.yml.
// With cached set it uses no network, and may list none.
func (s *Sources) Versions(ctx context.Context, name string, source model.Source, cached bool) ([]string, error) {
	if source.Kind == model.SourcePath {
		spec, err := s.folderSpec(name, source)
		if err != nil {
			return nil, err
		}
		return []string{spec.Version}, nil
	}
	tags, err := s.repository(name, source).Tags(ctx, cached)
	var versions []string
	for _, tag := range tags {
		if version, ok := shardver.FromTag(tag); ok {
			versions = append(versions, version)
		}
	}
	// Of v1.0 and v1.0.0, Shards takes the one that sorts first as text.
	slices.Sort(versions)
	slices.Reverse(versions)
	slices.SortStableFunc(versions, shardver.Compare)
	return versions, err
}

// MisspeltTags returns the known tags that would be releases if they started with a small v, oldest first.
func (s *Sources) MisspeltTags(ctx context.Context, name string, source model.Source) []string {
	tags, _ := s.repository(name, source).Tags(ctx, true)
	tags = slices.DeleteFunc(slices.Clone(tags), func(tag string) bool {
		_, ok := shardver.FromTag(shardver.Tag(strings.TrimPrefix(tag, "V")))
		return !ok
	})
	slices.SortStableFunc(tags, func(a, b string) int {
		return shardver.Compare(strings.TrimPrefix(a, "V"), strings.TrimPrefix(b, "V"))
	})
	return tags
}

type gitRepository struct{ *git.Repo }

func (r gitRepository) Tags(ctx context.Context, cached bool) ([]string, error) {
	if cached {
		if refs, ok := r.CachedRefs(); ok {
			return refs.Tags, nil
		}
		return nil, nil
	}
	refs, err := r.Refs(ctx)
	if err != nil {
		return nil, err
	}
	return refs.Tags, nil
}

func (r gitRepository) Resolve(ctx context.Context, ref model.Source) (string, error) {
	return r.Repo.Resolve(ctx, git.Rev{Ref: ref.Ref, Tag: ref.Tag, Branch: ref.Branch})
}

func (r gitRepository) CachedCheckout(commit string) (*cache.Tree, bool) {
	return r.Repo.CachedCheckout(commit, false)
}

func (r gitRepository) Checkout(ctx context.Context, commit string) (*cache.Tree, error) {
	return r.Repo.Checkout(ctx, commit, false)
}
