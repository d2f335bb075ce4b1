package gemsource

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"

	"golang.org/x/sync/errgroup"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// Selection gives each name one source, for one resolution. A gem in the Gemfile comes from its own
// source, or else the global one. Any other comes from the first git or path source that has it, else
// from a server whose gems in the Gemfile lead to it, else from the global one. Of several global
// servers, the last declared that has the name serves it, unless the Policy merges them.
type Selection struct {
	*Sources
	members []*member
	direct  map[string]*member
}

// member is one of Sources.all.
type member struct {
	source model.Source
	roots  []string // the Gemfile's gems that name it
	// contents reads a git or path source. reach lists the names that a server other than the global ones claims.
	contents func() (contents, error)
	reach    func() (map[string]bool, error)
}

type contents struct {
	revision string
	variants map[string][]*Variant
}

// Offer is the variants of a gem in the one source that serves it.
type Offer struct {
	Variants []*Variant // oldest first
	Source   model.Source
	// Remote is the server that has the gem, if one does.
	Remote string
	// Rule is set where Sources.Rule cannot tell.
	Rule string
	// Warning is for the user if the gem is chosen: other sources have it too.
	Warning string
	// ContentAddressed are the versions that have builds of that kind, which are not among the Variants.
	ContentAddressed []gemver.Version
}

// Select starts a selection. Each of pinned, a source with its Revision, stays at that commit.
// The context bounds the work that several calls share.
func (s *Sources) Select(ctx context.Context, pinned []model.Source) *Selection {
	sel := &Selection{Sources: s, direct: map[string]*member{}}
	for _, source := range s.all {
		m := &member{source: source}
		if at := slices.IndexFunc(pinned, func(other model.Source) bool { return s.Same(source, other) }); at >= 0 {
			m.source = pinned[at]
		}
		m.contents = sync.OnceValues(func() (contents, error) { return s.read(ctx, m.source) })
		m.reach = sync.OnceValues(func() (map[string]bool, error) { return s.crawl(ctx, m) })
		sel.members = append(sel.members, m)
	}
	for _, d := range s.gemfile.Dependencies {
		if d.Source != nil {
			m := sel.member(Model(d.Source))
			sel.direct[d.Name], m.roots = m, append(m.roots, d.Name)
		} else if sel.direct[d.Name] == nil {
			sel.direct[d.Name] = sel.global()
		}
	}
	return sel
}

// KeepSources takes the locked gems that the Gemfile does not name from where they are locked,
// even if another source would now claim them. It must be called before the first Offer.
func (s *Selection) KeepSources(locked []model.Package) {
	for i := range locked {
		if pkg := &locked[i]; s.direct[pkg.Name] == nil {
			s.direct[pkg.Name] = s.member(pkg.Source)
		}
	}
}

func (s *Selection) global() *member { return s.members[len(s.members)-1] }

func (s *Selection) member(source model.Source) *member {
	if at := slices.IndexFunc(s.members, func(m *member) bool { return s.Same(m.source, source) }); at >= 0 {
		return s.members[at]
	}
	return s.global()
}

func (s *Sources) read(ctx context.Context, source model.Source) (contents, error) {
	tree, err := s.Open(ctx, source)
	if err != nil {
		if declared := s.Declared(source); declared != nil {
			if file, _, _ := fault.Details(err); file == "" {
				err = &fault.Error{Kind: fault.KindOf(err), File: declared.File, Line: declared.Line, Err: err}
			}
		}
		return contents{}, err
	}
	variants, err := s.Variants(ctx, tree, source)
	return contents{tree.Revision, variants}, err
}

// Contents returns a git or path source with its revision, and its gems by name.
func (s *Selection) Contents(source model.Source) (model.Source, map[string][]*Variant, error) {
	m := s.member(source)
	found, err := m.contents()
	source = m.source
	source.Revision = found.revision
	return source, found.variants, err
}

// Offer finds a gem.
func (s *Selection) Offer(ctx context.Context, name string) (*Offer, error) {
	m := s.direct[name]
	if m != nil && (m != s.global() || slices.Contains(m.roots, name)) {
		return s.offerFrom(ctx, m, name)
	}
	var claims []*member
	for _, other := range s.members[:len(s.members)-1] {
		// A gem in the Gemfile that names no source can also come from a `path` without a block.
		if m != nil && (other.source.Kind != model.SourcePath || !s.Declared(other.source).Global) {
			continue
		}
		if claimed, err := s.claims(ctx, other, name); err != nil {
			return nil, err
		} else if claimed {
			claims = append(claims, other)
		}
	}
	if len(claims) == 0 {
		return s.offerFrom(ctx, s.global(), name)
	}
	offer, err := s.offerFrom(ctx, claims[0], name)
	if err == nil && len(claims) > 1 {
		offer.Warning = ambiguous(name, claims[0].source.String(), claims[1].source.String())
	}
	return offer, err
}

const settleAmbiguity = "to choose one, give the gem a source in the Gemfile"

func ambiguous(name, winner, loser string) string {
	return fmt.Sprintf("%s is in more than one source: taking it from %s, and not from %s; %s",
		name, winner, loser, settleAmbiguity)
}

func (s *Selection) claims(ctx context.Context, m *member, name string) (bool, error) {
	if m.source.Kind != model.SourceRubygems {
		found, err := m.contents()
		return len(found.variants[name]) > 0, err
	}
	if len(m.roots) == 0 {
		return false, nil
	}
	// Following a server's gems takes a request for each of them, and on a Marshal index for each
	// version. That is needless when no other server could have the name.
	if len(s.remotes) == 1 {
		return true, nil
	}
	if first, _ := s.Server(m.source.Location).Releases(ctx, m.roots[0]); len(first) > 0 && first[0].Partial {
		here, err := s.Server(m.source.Location).Releases(ctx, name)
		if err != nil || len(here) == 0 {
			return false, err
		}
		// If the global source fails, that matters only for a name that turns out to be its own.
		if global, err := s.offerFrom(ctx, s.global(), name); err == nil && len(global.Variants) == 0 {
			return true, nil
		}
	}
	reach, err := m.reach()
	return reach[name], err
}

// crawl returns the names on a server that any version of its gems in the Gemfile leads to.
func (s *Sources) crawl(ctx context.Context, m *member) (map[string]bool, error) {
	server := s.Server(m.source.Location)
	group, ctx := errgroup.WithContext(ctx)
	var mu sync.Mutex
	served := map[string]bool{}
	var visit func(name string)
	follow := func(release gemserver.Release) {
		for _, d := range release.Dependencies() {
			visit(d.Name)
		}
	}
	visit = func(name string) {
		mu.Lock()
		defer mu.Unlock()
		if _, seen := served[name]; seen {
			return
		}
		served[name] = false
		group.Go(func() (err error) {
			defer fault.Recover(&err)
			releases, err := server.Releases(ctx, name)
			if errors.Is(err, web.ErrOffline) {
				if vendored, _ := s.vendor.Releases(ctx, name); len(vendored) > 0 {
					return nil
				}
			}
			mu.Lock()
			served[name] = len(releases) > 0
			mu.Unlock()
			for _, release := range releases {
				if !release.Partial || release.RequiresKnown {
					follow(release)
					continue
				}
				group.Go(func() (err error) {
					defer fault.Recover(&err)
					whole, err := server.Complete(ctx, name, release)
					follow(whole)
					return err
				})
			}
			return err
		})
	}
	for _, name := range m.roots {
		visit(name)
	}
	return served, group.Wait()
}

func (s *Selection) offerFrom(ctx context.Context, m *member, name string) (*Offer, error) {
	if m.source.Kind == model.SourceRubygems {
		return s.ServerOffer(ctx, m.source, name, false)
	}
	source, variants, err := s.Contents(m.source)
	return &Offer{Variants: variants[name], Source: source}, err
}

// ServerOffer returns what one or several servers and vendor/cache have of a gem. With cached set it uses no network.
func (s *Sources) ServerOffer(ctx context.Context, source model.Source, name string, cached bool) (*Offer, error) {
	vendored, err := s.vendor.Releases(ctx, name)
	if err != nil {
		return nil, err
	}
	offer := &Offer{Source: source}
	var served []*Variant
	installed := s.installed(ctx, source, name)
	var remotes []string
	if s.asksServers(len(vendored)+len(installed) > 0) {
		remotes = strings.Fields(source.Location)
	}
	for _, remote := range slices.Backward(remotes) {
		server := s.Server(remote)
		var releases []gemserver.Release
		if cached {
			releases = server.Cached(ctx, name)
		} else {
			releases, err = server.Releases(ctx, name)
		}
		if vendoredWillDo := len(vendored) > 0 && errors.Is(err, web.ErrOffline); err != nil && !vendoredWillDo {
			return nil, err
		}
		if len(releases) == 0 {
			continue
		}
		if offer.Remote != "" && !s.policy.MergeGlobals {
			offer.Warning = ambiguous(name, offer.Remote, remote)
			break
		}
		variants, addressed := fromReleases(&origin{name: name, source: source, server: server}, releases)
		if offer.Remote != "" {
			served = Merge(served, variants)
			offer.Rule = "the versions of all the global sources compete"
			offer.Warning = fmt.Sprintf("%s is in both %s and %s, and the highest version from either is taken; %s",
				name, offer.Remote, remote, settleAmbiguity)
			continue
		}
		served, offer.ContentAddressed, offer.Remote = variants, addressed, remote
		if len(remotes) > 1 {
			offer.Rule = remote + " is the last of the global sources that has it"
		}
	}
	kept, _ := fromReleases(&origin{name: name, source: source}, vendored)
	offer.Variants = withInstalled(Merge(served, kept), installed, source)
	return offer, nil
}
