package bundle

import (
	"cmp"
	"context"
	"slices"

	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/ui"
)

const listFlags = "name-only only-group* without-group* paths format="

// shortRevision returns the start of a git gem's commit, or "".
func shortRevision(pkg *model.Package) string {
	return pkg.Source.Revision[:min(len(pkg.Source.Revision), 7)]
}

// versionOf is a version as Bundler prints it, with the commit of a git gem.
func versionOf(pkg *model.Package) string {
	if revision := shortRevision(pkg); revision != "" {
		return pkg.Version + " " + revision
	}
	return pkg.Version
}

func bullet(g gems.Installed) string { return "  * " + g.Name + " (" + versionOf(g.Package) + ")" }

func (a *app) list(ctx context.Context, args []string) error {
	f := a.flags
	err := cmp.Or(refuseArguments("list", args),
		f.refuseTogether("only-group", "without-group"), f.refuseTogether("name-only", "paths"))
	if err != nil {
		return err
	}
	if f.has("format") && f.text("format") != "json" {
		return failf(exitInvalidOption, "the only value of --format is json")
	}
	r, err := a.resolveLocally(ctx, reads)
	if err != nil {
		return asFailure(err)
	}
	groups, err := a.listedGroups(r)
	if err != nil {
		return err
	}
	var list []gems.Installed
	if groups == nil || len(groups) > 0 {
		if list, err = r.Installed(ctx, r.graph, groups); err != nil {
			return asFailure(err)
		}
	}
	switch {
	case f.has("format"):
		return a.listAsJSON(list)
	case len(list) == 0:
		return a.print("No gems in the Gemfile")
	case f.on("name-only"):
		return a.print(each(list, func(g gems.Installed) string { return g.Name })...)
	case f.on("paths"):
		return a.print(each(list, func(g gems.Installed) string { return g.Dir })...)
	}
	return a.print(slices.Concat([]string{"Gems included by the bundle:"}, each(list, bullet),
		[]string{"Use `bundle info` to print more detailed information about a gem"})...)
}

func each(list []gems.Installed, line func(gems.Installed) string) []string {
	lines := make([]string, len(list))
	for i, g := range list {
		lines[i] = line(g)
	}
	return lines
}

// listedGroups returns the groups that the flags leave, or nil if there are no such flags.
func (a *app) listedGroups(r *resolved) ([]string, error) {
	only, without := a.flags["only-group"], a.flags["without-group"]
	if len(only)+len(without) == 0 {
		return nil, nil
	}
	known := []string{}
	for _, d := range r.Gemfile().Dependencies {
		known = append(known, d.Groups...)
	}
	for _, group := range slices.Concat(only, without) {
		if !slices.Contains(known, group) {
			return nil, failf(exitInvalidOption, "the Gemfile has no group %s", group)
		}
	}
	if len(only) > 0 {
		return only, nil
	}
	return slices.DeleteFunc(known, func(group string) bool { return slices.Contains(without, group) }), nil
}

func (a *app) listAsJSON(list []gems.Installed) error {
	type entry struct {
		Name       string  `json:"name"`
		Version    string  `json:"version,omitempty"`
		GitVersion *string `json:"git_version"`
		Path       string  `json:"path,omitempty"`
	}
	entries := make([]entry, len(list))
	for i, g := range list {
		entries[i] = entry{Name: g.Name, Version: g.Version}
		if revision := shortRevision(g.Package); revision != "" {
			entries[i].GitVersion = &revision
		}
		if a.flags.on("paths") {
			entries[i].Path = g.Dir
		}
	}
	return ui.WriteJSON(a.Stdout, map[string][]entry{"gems": entries})
}
