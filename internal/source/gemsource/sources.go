package gemsource

import (
	"context"
	"slices"
	"strings"

	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/source/gemserver"
)

// The rules by which a source wins, as `why` words them. They are stored in depsolve.lock, so other words would
// change every lock that has them.
const (
	rulePinned = "the Gemfile names this source for it"
	ruleParent = "it is an indirect gem, and the source of a gem in the Gemfile has it"
	ruleGlobal = "it is the global source, and no other source claims the gem"
)

// Sources are all that a Gemfile takes gems from.
type Sources struct {
	*Folders
	// Pool has been told of the credentials in the Gemfile's URLs.
	Pool   *gemserver.Pool
	vendor *gemserver.Folder
	// all has paths, then repositories, then servers, each from the last declared to the first, and last the
	// global servers.
	all     []model.Source
	remotes []string

	policy        Policy
	findInstalled func(ctx context.Context, name string) []*gemspec.Spec
}

// NewSources returns the sources of the Gemfile that folders is for. It does no I/O.
func NewSources(folders *Folders, pool *gemserver.Pool) *Sources {
	s := &Sources{Folders: folders, Pool: pool, vendor: gemserver.NewFolder(folders.config.CachePath())}
	var globals []string
	for _, remote := range folders.gemfile.Remotes {
		if url := pool.Server(remote).URL(); !slices.Contains(globals, url) {
			globals = append(globals, url)
		}
	}
	global := gemlock.Normalize(model.Source{Kind: model.SourceRubygems, Location: strings.Join(globals, " ")})
	for _, kind := range []model.SourceKind{model.SourcePath, model.SourceGit, model.SourceRubygems} {
		for _, declared := range slices.Backward(folders.gemfile.Sources) {
			if declared.Kind != kind {
				continue
			}
			if kind == model.SourceRubygems {
				globals = append(globals, pool.Server(declared.Location).URL())
			}
			source := Model(declared)
			if source != global &&
				!slices.ContainsFunc(s.all, func(other model.Source) bool { return s.Same(source, other) }) {
				s.all = append(s.all, source)
			}
		}
	}
	s.all = append(s.all, global)
	slices.Sort(globals)
	s.remotes = slices.Compact(globals)
	return s
}

// All returns every source once, without revisions. Callers do not modify it.
func (s *Sources) All() []model.Source { return s.all }

// Global returns the global servers as one source. Its Location is empty if there are none.
func (s *Sources) Global() model.Source { return s.all[len(s.all)-1] }

// Remotes returns the sorted URLs of all servers, global or not.
func (s *Sources) Remotes() []string { return s.remotes }

// Server returns the client for a URL, with the credentials that the Gemfile or the settings give it.
func (s *Sources) Server(remote string) *gemserver.Server { return s.Pool.Server(remote) }

// Rule says by which rule a locked gem's source won; it is empty where there was no choice.
// Among several global servers only a resolution can tell, and known is false.
func (s *Sources) Rule(pkg *model.Package, pinned *gemfile.Source) (rule string, known bool) {
	switch {
	case pinned != nil:
		return rulePinned, true
	case pkg.Source != s.Global():
		return ruleParent, true
	case strings.Contains(pkg.Source.Location, " "):
		return "", false
	case len(s.remotes) > 1:
		return ruleGlobal, true
	}
	return "", true
}
