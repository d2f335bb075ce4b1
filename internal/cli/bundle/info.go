package bundle

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/install/gems"
)

// everyGem returns the bundle's installed gems, Bundler among them.
func (a *app) everyGem(ctx context.Context) (*resolved, []gems.Installed, error) {
	r, err := a.installed(ctx, reads)
	if err != nil {
		return nil, nil, err
	}
	list, err := r.Installed(ctx, r.graph, nil)
	if err != nil {
		return nil, nil, err
	}
	isBundler := func(g gems.Installed) bool { return g.Name == "bundler" }
	if bundler, ok := r.InstalledBundler(ctx, r.graph); ok && !slices.ContainsFunc(list, isBundler) {
		list = append(list, bundler)
		slices.SortFunc(list, func(a, b gems.Installed) int { return strings.Compare(a.Name, b.Name) })
	}
	return r, list, r.save(ctx)
}

// selectGem takes a gem's name, or a regular expression. If that matches several it asks, and may then return nil.
func (a *app) selectGem(list []gems.Installed, name string) (*gems.Installed, error) {
	if i := slices.IndexFunc(list, func(g gems.Installed) bool { return g.Name == name }); i >= 0 {
		return &list[i], nil
	}
	var matches []gems.Installed
	if pattern, err := regexp.Compile(name); err == nil {
		differs := func(g gems.Installed) bool { return !pattern.MatchString(g.Name) }
		matches = slices.DeleteFunc(slices.Clone(list), differs)
	}
	switch len(matches) {
	case 0:
		return nil, failf(exitGemNotFound, "%w", &gems.NotInBundle{Name: name}).
			WithHint("`bundle list` shows the gems in the bundle, without the groups that are left out")
	case 1:
		return &matches[0], nil
	}
	for i, g := range matches {
		fmt.Fprintf(a.Stdout, "%d : %s\n", i+1, g.Name)
	}
	fmt.Fprint(a.Stdout, "0 : - exit -\n> ")
	var choice int
	if _, err := fmt.Fscan(a.Stdin, &choice); err == nil && choice >= 1 && choice <= len(matches) {
		return &matches[choice-1], nil
	}
	return nil, nil
}

// withGem calls use with the gem that a command's one argument selects.
func (a *app) withGem(
	ctx context.Context, command string, args []string, use func(*resolved, *gems.Installed) error,
) error {
	name, err := oneArgument(command, args)
	if err != nil {
		return err
	}
	r, list, err := a.everyGem(ctx)
	if err != nil {
		return err
	}
	if builtIn, ok := r.DefaultGem(ctx, name); ok {
		list = append(list, builtIn) // The bundle's own comes first.
	}
	g, err := a.selectGem(list, name)
	if g == nil {
		return err
	}
	return use(r, g)
}

func (a *app) show(ctx context.Context, args []string) error {
	if len(args) > 0 {
		return a.withGem(ctx, "show", args, func(_ *resolved, g *gems.Installed) error { return a.print(g.Dir) })
	}
	r, list, err := a.everyGem(ctx)
	if err != nil {
		return err
	}
	if a.flags.on("paths") {
		return a.print(each(list, func(g gems.Installed) string { return g.Dir })...)
	}
	lines := each(list, bullet)
	if a.flags.on("verbose") || a.flags.on("outdated") {
		if lines, err = a.summaries(ctx, r, list); err != nil {
			return err
		}
	}
	return a.print(append([]string{"Gems included by the bundle:"}, lines...)...)
}

// summaries describes each gem, and says whether there is a newer version: on this machine, or with --outdated
// in the gem's source.
func (a *app) summaries(ctx context.Context, r *resolved, list []gems.Installed) (lines []string, err error) {
	p := r.project
	if a.flags.on("outdated") {
		if p, err = a.openProject(ctx, reads, ecosystem.Options{}); err != nil {
			return nil, err
		}
	}
	newer, err := p.Newer(ctx, r.graph, r.graph, ruby.NewerQuery{})
	if err != nil {
		return nil, err
	}
	for _, g := range list {
		about, err := r.About(ctx, r.graph, g)
		if err != nil {
			return nil, err
		}
		status := "Up to date"
		if i := slices.IndexFunc(newer, func(row ruby.Newer) bool { return row.Locked.Name == g.Name }); i >= 0 {
			status = "Outdated - " + g.Version + " < " + newer[i].Newest.Version
		}
		lines = append(lines, strings.TrimSpace(bullet(g)),
			"\tSummary:  "+cmp.Or(about.Summary, "No description available."),
			"\tHomepage: "+cmp.Or(about.Homepage, "No website available."),
			"\tStatus:   "+status)
	}
	return lines, nil
}

func (a *app) info(ctx context.Context, args []string) error {
	return a.withGem(ctx, "info", args, func(r *resolved, g *gems.Installed) error {
		if a.flags.on("path") {
			return a.print(g.Dir)
		} else if a.flags.on("version") {
			return a.print(g.Version)
		}
		about, err := r.About(ctx, r.graph, *g)
		if err != nil {
			return err
		}
		lines := []string{bullet(*g)}
		for _, fact := range about.Facts() {
			lines = append(lines, "\t"+fact[0]+": "+fact[1])
		}
		if g.DefaultGem {
			lines = append(lines, "\tDefault Gem: yes")
		}
		if len(about.RequiredBy) > 0 {
			lines = append(lines, "\tReverse Dependencies: ")
		}
		for _, user := range about.RequiredBy {
			lines = append(lines, fmt.Sprintf("\t\t%s (%s) depends on %s (%s)",
				user.Name, user.Version, g.Name, cmp.Or(user.Requirement, ">= 0")))
		}
		return a.print(lines...)
	})
}

func (a *app) open(ctx context.Context, args []string) error {
	return a.withGem(ctx, "open", args, func(_ *resolved, g *gems.Installed) error {
		if err := a.OpenGem(*g, a.flags.text("path")); err != nil {
			return failf(exitFailure, "%w", err)
		}
		return nil
	})
}
