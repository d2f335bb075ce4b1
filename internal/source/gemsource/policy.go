package gemsource

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
)

// Policy says where a gem's candidates may come from. The zero value is depsolve's own.
type Policy struct {
	Installed LocalGems
	// MergeGlobals offers a gem's versions from all the global servers, as Bundler does.
	// Otherwise the last server that has the name is its only one.
	MergeGlobals bool
}

// LocalGems says what part the gems on this machine have in a resolution. Those in vendor/cache always have one.
type LocalGems int

// The policies for installed gems.
const (
	IgnoreInstalled LocalGems = iota // so that a lock does not depend on the machine that made it
	AlsoInstalled                    // installed gems are candidates of the global source too, as in Bundler
	PreferLocal                      // no server is asked for a gem that is installed or vendored
	OnlyLocal                        // no server is asked at all
)

// WithPolicy returns a copy of s with a policy. The function returns the specifications of a gem's installed versions.
func (s *Sources) WithPolicy(policy Policy, findInstalled func(context.Context, string) []*gemspec.Spec) *Sources {
	next := *s
	next.policy, next.findInstalled = policy, findInstalled
	return &next
}

// installed returns the specifications of the installed versions that count as a source's own.
func (s *Sources) installed(ctx context.Context, source model.Source, name string) []*gemspec.Spec {
	// An installed gem does not say where it came from, so it is no sign that a private server has it.
	if s.policy.Installed == IgnoreInstalled || s.policy.Installed == AlsoInstalled && source != s.Global() {
		return nil
	}
	return s.findInstalled(ctx, name)
}

// withInstalled adds installed gems to a source's variants. Where the source has the same release, the installed
// gem's requirements count, since a system's packages may be patched and Bundler loads what is installed.
func withInstalled(variants []*Variant, specs []*gemspec.Spec, source model.Source) []*Variant {
	for _, spec := range specs {
		own := fromSpec(spec, source)
		at := slices.IndexFunc(variants, func(v *Variant) bool {
			return v.Version.Equal(own.Version) && v.Platform == own.Platform
		})
		// The specification of a default gem may leave out its dependencies.
		isDefaultGem := filepath.Base(filepath.Dir(spec.LoadedFrom)) == "default"
		if at < 0 {
			variants = Merge(variants, []*Variant{own})
		} else if !isDefaultGem {
			variants[at].details.Store(own.details.Load())
		}
	}
	return variants
}

// asksServers reports whether servers are asked for a gem, given whether this machine has any version of it.
func (s *Sources) asksServers(isLocal bool) bool {
	return s.policy.Installed != OnlyLocal && (s.policy.Installed != PreferLocal || !isLocal)
}
