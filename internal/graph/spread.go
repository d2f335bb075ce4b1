package graph

import (
	"cmp"
	"maps"
	"slices"
)

// Spread is how a package's versions are spread over several projects.
type Spread struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	// Versions has the most used first.
	Versions []Use `json:"versions"`
}

// Use is one version, and the projects that lock it.
type Use struct {
	Version  string   `json:"version"`
	Projects []string `json:"projects"`
}

// Census counts the versions that several projects lock. The zero value is empty.
type Census struct {
	projects map[censusKey]map[string][]string // by package, then by version
}

type censusKey struct{ ecosystem, name string }

// Add records that a project locks a package.
func (c *Census) Add(project string, pkg Listed) {
	if c.projects == nil {
		c.projects = map[censusKey]map[string][]string{}
	}
	key := censusKey{pkg.Ecosystem, pkg.Name}
	if c.projects[key] == nil {
		c.projects[key] = map[string][]string{}
	}
	c.projects[key][pkg.Version] = append(c.projects[key][pkg.Version], project)
}

// Spreads returns every package, sorted by ecosystem and name.
func (c *Census) Spreads() []Spread {
	spreads := []Spread{}
	for key, byVersion := range c.projects {
		spread := Spread{Ecosystem: key.ecosystem, Name: key.name}
		for _, version := range slices.Sorted(maps.Keys(byVersion)) {
			spread.Versions = append(spread.Versions, Use{version, sortedSet(byVersion[version])})
		}
		slices.SortStableFunc(spread.Versions, func(a, b Use) int { return len(b.Projects) - len(a.Projects) })
		spreads = append(spreads, spread)
	}
	slices.SortFunc(spreads, func(a, b Spread) int {
		return cmp.Or(cmp.Compare(a.Ecosystem, b.Ecosystem), cmp.Compare(a.Name, b.Name))
	})
	return spreads
}

// Drifts reports whether the projects differ. One project that has two versions for two platforms does not.
func (s Spread) Drifts() bool {
	inOtherProjects := func(use Use) bool { return !slices.Equal(use.Projects, s.Versions[0].Projects) }
	return slices.ContainsFunc(s.Versions, inOtherProjects)
}
