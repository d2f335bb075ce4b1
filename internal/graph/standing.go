package graph

import (
	"slices"
	"time"

	"depsolve/internal/model"
)

// Standing is where a locked package stands among the releases of its source.
type Standing struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	Locked    string `json:"locked"`
	// Allowed is the newest release that the target can use and that every requirement on
	// the package accepts. What that release requires in turn is not looked at.
	Allowed string `json:"allowed"`
	// Newest is Locked when there is nothing newer. It is a prerelease only if Locked is one.
	Newest    string    `json:"newest"`
	Published time.Time `json:"published,omitzero"` // of Newest
	// Unusable says why the target cannot have Newest, if it cannot.
	Unusable string `json:"unusable,omitempty"`
	// Holders are those whose requirements rule Newest out, the manifest first.
	Holders []Step   `json:"holders"`
	Direct  bool     `json:"direct"`
	Groups  []string `json:"groups"`
}

// Outdated reports whether there is a newer release.
func (s *Standing) Outdated() bool { return s.Newest != s.Locked }

// Standing holds a package against its releases, given oldest first. It returns nil if
// the name is unknown or there are no releases.
func (ix *Index) Standing(name string, releases []model.Release, compare func(a, b string) int) *Standing {
	v := ix.find(name)
	if v == nil || len(releases) == 0 {
		return nil
	}
	locked := slices.MaxFunc(versions(v.variants), compare)
	s := &Standing{
		Ecosystem: ix.graph.Ecosystem, Name: v.name, Locked: locked, Allowed: locked, Newest: locked,
		Holders: []Step{}, Direct: ix.direct(v), Groups: v.groups(),
	}
	prereleases := slices.ContainsFunc(releases, func(r model.Release) bool { return r.Prerelease && r.Version == locked })
	for _, r := range slices.Backward(releases) {
		if compare(r.Version, locked) <= 0 {
			break
		}
		if r.Prerelease && !prereleases {
			continue
		}
		holders := v.holders(r)
		if !s.Outdated() {
			s.Newest, s.Published, s.Unusable, s.Holders = r.Version, r.Published, r.Unusable, holders
		}
		if len(holders) == 0 && r.Unusable == "" {
			s.Allowed = r.Version
			break
		}
	}
	return s
}

func (v *vertex) holders(r model.Release) []Step {
	holders := []Step{}
	if r.Satisfies == nil {
		return holders
	}
	for _, a := range v.in {
		if unmet := slices.DeleteFunc(slices.Clone(a.requirements), r.Satisfies); len(unmet) > 0 {
			holders = append(holders, Step{a.from.name, a.from.version, requirements(unmet)})
		}
	}
	return holders
}

// HeldBy words what keeps the package from Newest, naming at most about that many holders.
// It is empty if nothing but the lock does.
func (s *Standing) HeldBy(most int) string {
	var causes []string
	if s.Unusable != "" {
		causes = append(causes, s.Newest+" "+s.Unusable)
	}
	for _, h := range s.Holders {
		causes = append(causes, h.String())
	}
	return Abridge(causes, most, "; ")
}
