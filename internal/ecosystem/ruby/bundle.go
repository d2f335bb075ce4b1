package ruby

import (
	"context"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/version/gemver"
)

// Bundle is a Ruby project, with the methods that only Ruby's commands need.
type Bundle interface {
	ecosystem.Project
	Config() *bundleconfig.Config
	Gemfile() *gemfile.Gemfile
	// Gems returns the installer for one of the project's graphs.
	Gems(ctx context.Context, g *model.Graph) *gems.Installer
	// CheckRuby fails with WrongRuby if the Gemfile excludes the ruby on PATH.
	CheckRuby(ctx context.Context) error
	// DeclaredRuby returns the Gemfile's `ruby` line as `bundle platform --ruby` prints it, or "".
	DeclaredRuby() string
	// FindBundler returns the newest Bundler that meets a requirement and the Gemfile, and that is installed or
	// can be installed from the global sources. It returns "" if there is none.
	FindBundler(ctx context.Context, wanted gemver.Requirement, prereleases bool) (string, error)
	// Newer compares the current graph with the one that an update would give, and with the gems' sources.
	Newer(ctx context.Context, current, updated *model.Graph, query NewerQuery) ([]Newer, error)
}

var _ Bundle = (*project)(nil)

// WrongRuby is the error for a Ruby that the Gemfile excludes.
type WrongRuby struct{ Required, Found string }

func (e *WrongRuby) Error() string {
	return "the Gemfile requires " + e.Required + ", but the ruby on PATH is " + e.Found
}

func (p *project) Config() *bundleconfig.Config { return p.config }

func (p *project) Gemfile() *gemfile.Gemfile { return p.gemfile }

func (p *project) DeclaredRuby() string {
	if p.gemfile.Ruby == nil {
		return ""
	}
	// Of a range, Bundler names the first version.
	first := func(requirements []string) []string {
		clause, _, _ := strings.Cut(strings.Join(requirements, ","), ",")
		return []string{strings.TrimLeft(clause, "<>=~! ")}
	}
	single := *p.gemfile.Ruby
	single.Versions, single.EngineVersions = first(single.Versions), first(single.EngineVersions)
	return describeDirective(&single)
}

func (p *project) FindBundler(ctx context.Context, wanted gemver.Requirement, prereleases bool) (string, error) {
	t, clause := p.targetFor(ctx, nil), wanted.Clauses()[0]
	if declared := p.roots.byName[bundler]; declared != nil {
		wanted = wanted.And(declared.requirement)
	}
	newest := ""
	if t.host != nil {
		installed := t.host.Bundler(clause.Version.String()).Version
		if installed != "" && allows(installed, wanted.List()...) {
			newest = installed
		}
	}
	if newest != "" && clause.Op == gemver.OpEqual {
		return newest, nil
	}
	offer, err := p.sources.ServerOffer(ctx, p.sources.Global(), bundler, false)
	if err != nil {
		return "", err
	}
	for _, v := range slices.Backward(offer.Variants) {
		if newest != "" && gemver.CompareText(v.Version.String(), newest) <= 0 {
			break
		}
		unaskedPrerelease := v.Version.Prerelease() && !prereleases && !wanted.Prerelease()
		if unaskedPrerelease || !wanted.Allows(v.Version) {
			continue
		}
		details, err := v.Details(ctx)
		if err != nil {
			return "", err
		}
		if p.unusable(t, bundler, details) == "" {
			return v.Version.String(), nil
		}
	}
	return newest, nil
}

// recommendation returns what `add` writes for a version: that of recommend, with the operator that was asked for.
func (s *Settings) recommendation(pkg *model.Package, module string) string {
	switch usual := recommend(pkg, module); s.AddOperator {
	case "":
		return usual
	case "=":
		return "= " + pkg.Version
	default:
		return s.AddOperator + strings.TrimPrefix(usual, "~>")
	}
}

// NewerQuery says which gems Newer looks at, and what counts as their newest release.
type NewerQuery struct {
	Names []string // empty for all
	// WithinReach counts only what the update would take.
	WithinReach bool
	Prereleases bool
}

// Newer is a locked gem that has a newer version, or a newer commit.
type Newer struct {
	Locked, Newest *model.Package
	// Requirement and Groups are empty unless the Gemfile names the gem.
	Requirement string
	Groups      []string
}

// Distance names the first number in which the two versions differ: "major", "minor" or "patch".
// It is "" if the first three are the same.
func (n Newer) Distance() string {
	for i, name := range []string{"major", "minor", "patch"} {
		if versionOf(n.Newest).ComparePrefix(versionOf(n.Locked), i+1) != 0 {
			return name
		}
	}
	return ""
}

// releaseLookups bounds the goroutines that wait for an index.
const releaseLookups = 64

func (p *project) Newer(ctx context.Context, current, updated *model.Graph, query NewerQuery) ([]Newer, error) {
	locked, reachable := specSet(current.ByName()), updated.ByName()
	var rows []Newer
	for _, name := range locked.names() {
		if reachable[name] == nil || len(query.Names) > 0 && !slices.Contains(query.Names, name) {
			continue
		}
		row := Newer{Locked: locked[name][0], Newest: reachable[name][0]}
		for _, d := range p.gemfile.Dependencies {
			if d.Name == name {
				row.Requirement, row.Groups = strings.Join(d.Requirement.List(), ", "), d.Groups
			}
		}
		rows = append(rows, row)
	}
	err := par.Range(ctx, len(rows), releaseLookups, func(ctx context.Context, i int) error {
		row := &rows[i]
		if query.WithinReach || row.Newest.Source.Kind != model.SourceRubygems {
			return nil
		}
		offer, err := p.sources.ServerOffer(ctx, row.Newest.Source, row.Newest.Name, false)
		if err != nil {
			return err
		}
		mayBePrerelease := query.Prereleases || versionOf(row.Locked).Prerelease()
		platform := gemver.ParsePlatform(row.Locked.Platform)
		for _, v := range offer.Variants {
			runs := v.Platform.IsRuby() || v.Platform.RunsOn(platform)
			counts := runs && (mayBePrerelease || !v.Version.Prerelease())
			if counts && v.Version.Compare(versionOf(row.Newest)) > 0 {
				row.Newest = &model.Package{Name: row.Newest.Name, Version: v.Version.String()}
			}
		}
		return nil
	})
	return slices.DeleteFunc(rows, func(row Newer) bool {
		sameCommit := row.Newest.Source.Revision == row.Locked.Source.Revision
		return sameCommit && versionOf(row.Newest).Compare(versionOf(row.Locked)) <= 0
	}), err
}
