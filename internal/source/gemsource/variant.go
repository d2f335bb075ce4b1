package gemsource

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// Variant is one version of a gem for one platform, as a source or a lock has it.
type Variant struct {
	Version  gemver.Version
	Platform gemver.Platform

	gem     *origin
	release *gemserver.Release // nil unless it is a server's
	locked  *model.Package
	details atomic.Pointer[Details]
}

// origin is what all the variants of a gem from one place share.
type origin struct {
	name   string
	source model.Source
	server *gemserver.Server

	// Most releases need just what the one before did, so the last reading is kept.
	last atomic.Pointer[reading]
}

type needs struct{ requires, ruby, rubygems string }

type reading struct {
	needs   needs
	details Details
}

func (o *origin) details(release *gemserver.Release) (*Details, error) {
	key, last := needs{release.Requires, release.Ruby, release.Rubygems}, o.last.Load()
	if last != nil && last.needs == key {
		return &last.details, nil
	}
	ruby, errRuby := gemver.ParseRequirement(release.Ruby)
	rubygems, errRubygems := gemver.ParseRequirement(release.Rubygems)
	err := cmp.Or(errRuby, errRubygems)
	listed := release.Dependencies()
	dependencies := make([]model.Dependency, len(listed))
	for i := 0; i < len(listed) && err == nil; i++ {
		dependencies[i].Name = listed[i].Name
		dependencies[i].Constraint, err = gemver.Respell(listed[i].Requirement)
	}
	if err != nil {
		return nil, err
	}
	next := &reading{key, Details{sorted(dependencies), rubyRequirement(ruby), rubygems}}
	o.last.Store(next)
	return &next.details, nil
}

// Details are a variant's requirements. Callers do not modify them.
type Details struct {
	// Dependencies are sorted, and spelled as in a lock.
	Dependencies   []model.Dependency
	Ruby, Rubygems gemver.Requirement
}

// FromLock returns a locked package as a variant. A lock does not say which Ruby a gem needs.
func FromLock(pkg *model.Package) (*Variant, error) {
	version, err := gemver.Parse(pkg.Version)
	if err != nil {
		return nil, fault.Input("the locked %s has a %w", pkg.Name, err)
	}
	v := &Variant{Version: version, Platform: gemver.ParsePlatform(pkg.Platform), locked: pkg}
	v.details.Store(&Details{Dependencies: pkg.Dependencies})
	return v, nil
}

// fromReleases also returns the versions of the content-addressed builds, which it leaves out.
func fromReleases(gem *origin, releases []gemserver.Release) (variants []*Variant, addressed []gemver.Version) {
	slab, variants := make([]Variant, len(releases)), make([]*Variant, 0, len(releases))
	for i := range releases {
		v, r := &slab[i], &releases[i]
		if r.ContentAddressed {
			addressed = append(addressed, r.Version)
			continue
		}
		v.Version, v.Platform, v.gem, v.release = r.Version, gemver.ParsePlatform(r.Platform), gem, r
		variants = append(variants, v)
	}
	return variants, addressed
}

func fromSpec(spec *gemspec.Spec, source model.Source) *Variant {
	details := &Details{Ruby: rubyRequirement(spec.RequiredRubyVersion), Rubygems: spec.RequiredRubygemsVersion}
	for _, d := range spec.RuntimeDependencies() {
		details.Dependencies = append(details.Dependencies, model.Dependency{
			Name: d.Name, Constraint: d.Requirement.LockString(),
		})
	}
	details.Dependencies = sorted(details.Dependencies)
	v := &Variant{
		Version: spec.Version, Platform: gemver.ParsePlatform(spec.Platform),
		gem: &origin{name: spec.Name, source: source},
	}
	v.details.Store(details)
	return v
}

func sorted(dependencies []model.Dependency) []model.Dependency {
	slices.SortFunc(dependencies, func(a, b model.Dependency) int {
		return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Constraint, b.Constraint))
	})
	return slices.Compact(dependencies)
}

// rubyRequirement drops the patchlevel that some gems give as a fourth number; since Ruby 2.1 it means nothing.
func rubyRequirement(r gemver.Requirement) gemver.Requirement {
	if r.IsAny() || !slices.ContainsFunc(r.Clauses(), hasPatchlevel) {
		return r
	}
	clauses := slices.Clone(r.Clauses())
	for i, c := range clauses {
		if text := c.Version.String(); hasPatchlevel(c) {
			clauses[i].Version = gemver.MustParse(text[:strings.LastIndexByte(text, '.')])
			if c.Op == gemver.OpPessimistic {
				clauses[i].Op = gemver.OpEqual
			}
		}
	}
	return gemver.NewRequirement(clauses...)
}

func hasPatchlevel(c gemver.Clause) bool {
	text := c.Version.String()
	return !c.Version.Prerelease() && strings.Count(text, ".") == 3 && gemver.CompareText(text, "2.1") >= 0
}

// Merge joins lists of a gem's variants, oldest first. Of two with one version and platform, the earlier list's stays.
func Merge(lists ...[]*Variant) []*Variant {
	compare := func(a, b *Variant) int {
		if order := a.Version.Compare(b.Version); order != 0 || a.Platform == b.Platform {
			return order
		}
		return cmp.Or(cmp.Compare(a.Platform.CPU, b.Platform.CPU), cmp.Compare(a.Platform.OS, b.Platform.OS),
			cmp.Compare(a.Platform.Version, b.Platform.Version))
	}
	all := slices.Concat(lists...)
	if !slices.IsSortedFunc(all, compare) {
		slices.SortStableFunc(all, compare)
	}
	return slices.CompactFunc(all, func(a, b *Variant) bool { return compare(a, b) == 0 })
}

// Name returns the gem's name.
func (v *Variant) Name() string {
	if v.locked != nil {
		return v.locked.Name
	}
	return v.gem.name
}

// Locked reports whether the variant was made by FromLock.
func (v *Variant) Locked() bool { return v.locked != nil }

// Costly reports whether Details takes a request.
func (v *Variant) Costly() bool { return v.release != nil && v.release.Partial }

// Published returns when the variant came out, or zero if that is not known.
func (v *Variant) Published() time.Time {
	if v.release == nil {
		return time.Time{}
	}
	return v.release.Published()
}

// Checksum returns the archive's digest as a Graph has it, or "".
func (v *Variant) Checksum() string {
	switch {
	case v.locked != nil:
		return v.locked.Checksum
	case v.release == nil || v.release.Checksum == "":
		return ""
	}
	return "sha256:" + v.release.Checksum
}

// Measure downloads a server's variant, and returns the archive's digest as a Graph has it.
func (v *Variant) Measure(ctx context.Context) (string, error) {
	if v.release == nil || v.gem.server == nil {
		return v.Checksum(), nil
	}
	file, err := v.gem.server.Download(ctx, v.fullName(), web.Digest{})
	if err != nil {
		return "", err
	}
	return "sha256:" + file.SHA256, nil
}

// Download returns the path of a server's variant in the cache, once it has the digest that the index gives.
func (v *Variant) Download(ctx context.Context) (string, error) {
	if v.release == nil || v.gem.server == nil {
		return "", fault.Outside("no server has %s %s", v.Name(), v.Version)
	}
	file, err := v.gem.server.Download(ctx, v.fullName(), web.Digest{SHA256: v.release.Checksum, From: "the index"})
	return file.Path, err
}

func (v *Variant) fullName() string {
	return gemver.FullName(v.gem.name, v.Version.String(), v.release.Platform)
}

// Details returns the variant's requirements, which are read on first use.
func (v *Variant) Details(ctx context.Context) (*Details, error) {
	if details := v.details.Load(); details != nil {
		return details, nil
	}
	release := *v.release
	var err error
	if release.Partial {
		if release, err = v.gem.server.Complete(ctx, v.gem.name, release); err != nil {
			return nil, err
		}
	}
	details, err := v.gem.details(&release)
	if err != nil {
		return nil, &MalformedError{Gem: v.gem.name + " " + v.Version.String(), Source: v.gem.source, Err: err}
	}
	v.details.Store(details)
	return details, nil
}

// MalformedError is a release whose requirements cannot be read. Some from the early years of RubyGems are.
type MalformedError struct {
	Gem    string
	Source model.Source
	Err    error
}

func (e *MalformedError) Error() string {
	return e.Gem + " at " + e.Source.Location + " has a " + e.Err.Error()
}

// Package returns the variant as a Graph holds it.
func (v *Variant) Package(ctx context.Context) (*model.Package, error) {
	if v.locked != nil {
		pkg := *v.locked
		return &pkg, nil
	}
	details, err := v.Details(ctx)
	if err != nil {
		return nil, err
	}
	return &model.Package{
		Name: v.gem.name, Version: v.Version.String(), Platform: v.Platform.Suffix(),
		Source: v.gem.source, Checksum: v.Checksum(), Dependencies: details.Dependencies,
	}, nil
}

// Variants returns, by name, what the gemspecs of a source's tree describe.
func (f *Folders) Variants(ctx context.Context, tree *Tree, source model.Source) (map[string][]*Variant, error) {
	specs, err := f.Specs(ctx, tree, source)
	if err != nil {
		return nil, err
	}
	source.Revision = tree.Revision
	byName := make(map[string][]*Variant, len(specs))
	for _, spec := range specs {
		byName[spec.Name] = Merge([]*Variant{fromSpec(spec, source)}, byName[spec.Name])
	}
	return byName, nil
}
