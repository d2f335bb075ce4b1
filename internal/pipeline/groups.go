package pipeline

import (
	"slices"
	"strings"

	"depsolve/internal/fault"
)

// Groups returns the groups that the manifests and the locks have, sorted.
func (w *Workspace) Groups() ([]string, error) {
	all, err := readLocks(w.projects)
	return groupsOf(all), err
}

func groupsOf(all []*locked) (known []string) {
	for _, l := range all {
		for _, r := range l.info.Manifest.Requirements {
			known = append(known, r.Groups...)
		}
		if l.locks.Locked != nil {
			for _, r := range l.locks.Locked.Roots {
				known = append(known, r.Groups...)
			}
		}
	}
	slices.Sort(known)
	return slices.Compact(known)
}

// requireGroups fails for a group that neither a manifest nor a lock has, since a typo would silently select nothing.
func requireGroups(all []*locked, groups []string) error {
	if len(groups) == 0 {
		return nil
	}
	known := groupsOf(all)
	for _, group := range groups {
		if !slices.Contains(known, group) {
			return fault.Unmet("there is no group %s", group).WithHint("the groups are: %s", strings.Join(known, ", "))
		}
	}
	return nil
}

// requireGroups checks the groups of a query. A project that has no lock, and so no view, still counts with
// the groups of its manifest.
func (w *Workspace) requireGroups(views []view, groups []string) error {
	var all []*locked
	for _, p := range w.projects {
		all = append(all, &locked{project: p})
	}
	for _, v := range views {
		all = append(all, v.locked)
	}
	return requireGroups(all, groups)
}
