package graph

import (
	"slices"
	"time"

	"depsolve/internal/model"
	"depsolve/internal/phrase"
)

// Versions is a locked package's version beside the newest ones that its source has.
type Versions struct {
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
	// Changelog is the link that Newest gives, if it was asked for.
	Changelog string `json:"changelog,omitempty"`
}

// Outdated reports whether there is a newer release.
func (s *Versions) Outdated() bool { return s.Newest != s.Locked }

// Versions holds a package against its releases, given oldest first. It returns nil if
// the name is unknown or there are no releases.
func (ix *Index) Versions(name string, releases []model.Release, compare func(a, b string) int) *Versions {
	v := ix.find(name)
	if v == nil || len(releases) == 0 {
		return nil
	}
	locked := slices.MaxFunc(versions(v.variants), compare)
	s := &Versions{
		Ecosystem: ix.graph.Ecosystem, Name: v.name, Locked: locked, Allowed: locked, Newest: locked,
		Holders: []Step{}, Direct: ix.direct(v), Groups: v.groups(),
	}
	lockedIsPrerelease := slices.ContainsFunc(releases, func(r model.Release) bool {
		return r.Prerelease && r.Version == locked
	})
	for _, r := range slices.Backward(releases) {
		order, branchMoved := compare(r.Version, locked), r.Head && r.Version != locked
		if order < 0 || order == 0 && !branchMoved {
			break
		}
		if r.Prerelease && !lockedIsPrerelease {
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
func (s *Versions) HeldBy(most int) string {
	var causes []string
	if s.Unusable != "" {
		causes = append(causes, s.Newest+" "+s.Unusable)
	}
	for _, h := range s.Holders {
		causes = append(causes, h.String())
	}
	return phrase.Abridge(causes, most, "; ")
}

// Nearest returns the release closest above the locked one, or failing that the closest below, that the target can
// use and every requirement on the package accepts. Releases are given oldest first. It returns "" if there is none.
func (ix *Index) Nearest(name string, releases []model.Release, compare func(a, b string) int) (nearest string) {
	v := ix.find(name)
	if v == nil {
		return ""
	}
	locked := slices.MaxFunc(versions(v.variants), compare)
	for _, r := range releases {
		order := compare(r.Version, locked)
		if order == 0 || r.Prerelease || r.Unusable != "" || len(v.holders(r)) > 0 {
			continue
		}
		nearest = r.Version
		if order > 0 {
			break
		}
	}
	return nearest
}
