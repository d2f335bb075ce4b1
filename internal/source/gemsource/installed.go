package gemsource

import (
	"context"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
)

// LocalGems says what part the gems on this machine have in a resolution. Those in vendor/cache always have one.
type LocalGems int

// The policies.
const (
	IgnoreInstalled LocalGems = iota // so that a lock does not depend on the machine that made it
	AlsoInstalled                    // installed gems are candidates too, as in Bundler
	PreferLocal                      // no server is asked for a gem that is installed or vendored
	OnlyLocal                        // no server is asked at all
)

// WithInstalled returns a copy of s with a policy for the installed gems, whose specifications find returns by name.
func (s *Sources) WithInstalled(policy LocalGems, find func(context.Context, string) []*gemspec.Spec) *Sources {
	next := *s
	next.localGems, next.findInstalled = policy, find
	return &next
}

// installed returns a gem's installed variants, as if they came from source.
func (s *Sources) installed(ctx context.Context, source model.Source, name string) (variants []*Variant) {
	if s.localGems != IgnoreInstalled {
		for _, spec := range s.findInstalled(ctx, name) {
			variants = append(variants, fromSpec(spec, source))
		}
	}
	return variants
}

// asksServers reports whether servers are asked for a gem, given whether this machine has any version of it.
func (s *Sources) asksServers(isLocal bool) bool {
	return s.localGems != OnlyLocal && (s.localGems != PreferLocal || !isLocal)
}
