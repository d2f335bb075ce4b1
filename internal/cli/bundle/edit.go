package bundle

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/pipeline"
	"depsolve/internal/version/gemver"
)

const addFlags = `version|v= group|g= source|s= require|r= path= git= github= branch= ref= glob= quiet skip-install
	optimistic pessimistic strict cooldown#`

func (a *app) add(ctx context.Context, names []string) error {
	f := a.flags
	if len(names) == 0 {
		return failf(exitInvalidOption, "`bundle add` takes the names of the gems to add")
	}
	err := cmp.Or(f.refuseTogether("strict", "optimistic", "pessimistic"), f.refuseTogether("git", "github", "path"))
	if err != nil {
		return err
	}
	template := model.Edit{
		Constraint: f.text("version"), Constrain: true, Source: a.addedSource(), Require: f.text("require"),
	}
	requirement, err := gemver.ParseRequirement(template.Constraint)
	if err != nil {
		return failf(exitInvalidOption, "--version: %w", err)
	}
	if template.Constraint != "" {
		template.Constraint = strings.Join(requirement.List(), ", ")
	}
	template.Groups = strings.Fields(strings.ReplaceAll(f.text("group"), ",", " "))
	if f.on("strict") {
		a.settings.AddOperator = "="
	} else if f.on("optimistic") {
		a.settings.AddOperator = ">="
	}
	p, err := a.openToAdd(ctx)
	if err != nil {
		return err
	}
	var edits []model.Edit
	for _, name := range names {
		same := func(d gemfile.Dependency) bool { return d.Name == name && d.Requirement.Equal(requirement) }
		if slices.ContainsFunc(p.Gemfile().Dependencies, same) {
			a.Console.Notef("The Gemfile already has %s", name)
			continue
		}
		template.Name = name
		edits = append(edits, template)
	}
	if f.on("skip-install") {
		return a.edit(ctx, p, edits, pipeline.GoalLock)
	}
	return a.edit(ctx, p, edits, pipeline.GoalInstall)
}

// openToAdd lifts a freeze for this run, as Bundler's add does, provided that the lock meets the Gemfile.
func (a *app) openToAdd(ctx context.Context) (*project, error) {
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil || !p.Info().Frozen {
		return p, err
	}
	if err := p.requireLockIfFrozen(); err != nil {
		return nil, err
	}
	if _, err := p.Sync(ctx, pipeline.Plan{Goal: pipeline.GoalPreview, Frozen: true, AllowSurplus: true}); err != nil {
		return nil, err
	}
	p.Close()
	a.set("frozen", "false")
	return a.openProject(ctx, writes, ecosystem.Options{})
}

func (a *app) addedSource() model.Source {
	f := a.flags
	source := model.Source{Branch: f.text("branch"), Ref: f.text("ref"), Glob: f.text("glob")}
	switch {
	case f.has("git"):
		source.Kind, source.Location = model.SourceGit, f.text("git")
	case f.has("github"):
		source.Kind, source.Location = model.SourceGit, "https://github.com/"+f.text("github")+".git"
	case f.has("path"):
		source.Kind, source.Location = model.SourcePath, f.text("path")
	case f.has("source"):
		source.Kind, source.Location = model.SourceRubygems, f.text("source")
	}
	return source
}

func (a *app) remove(ctx context.Context, names []string) error {
	if len(names) == 0 {
		return failf(exitInvalidOption, "`bundle remove` takes the names of the gems to remove")
	}
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil {
		return err
	}
	edits := make([]model.Edit, len(names))
	for i, name := range names {
		if !slices.Contains(p.DeclaredNames(), name) {
			return failf(exitGemfile, "%s is not in %s", name, a.Console.ShortPath(a.place.Gemfile))
		}
		edits[i] = model.Edit{Name: name, Remove: true}
	}
	return a.edit(ctx, p, edits, pipeline.GoalInstall)
}

func (a *app) edit(ctx context.Context, p *project, edits []model.Edit, goal pipeline.Goal) error {
	outcomes, err := p.Workspace.Edit(ctx, edits, pipeline.Plan{Goal: goal})
	if err != nil {
		return err
	}
	return a.Summarize(outcomes, goal)
}
