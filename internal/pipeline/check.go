package pipeline

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Finding is something that `check` has against a project.
type Finding struct {
	Ecosystem string
	Subject   Subject
	ecosystem.Problem
	Hint string
}

// Subject is what a Finding is about.
type Subject string

// The subjects.
const (
	SubjectLock     Subject = "lock"
	SubjectTree     Subject = "tree"
	SubjectManifest Subject = "manifest"
)

// CheckPolicy says how much Check asks of a project.
type CheckPolicy struct {
	// InstalledOnly asks only that the lock meets the manifest and that the tree has all that it names,
	// as the native tools do. Nothing is solved, and surplus entries and packages pass.
	InstalledOnly bool
	// Deep also reads the installed files, and may fetch a package to have something to hold them against.
	Deep bool
}

// Check holds the locks against the manifests, the installed trees against the locks, and
// the project's own package descriptions against their formats' rules. It writes nothing.
func (w *Workspace) Check(ctx context.Context, policy CheckPolicy) ([]Finding, error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for _, l := range all {
		found, err := l.checkInstalled(ctx, policy)
		if err != nil {
			return nil, err
		}
		findings = append(findings, found...)
		if policy.InstalledOnly {
			continue
		}
		problems, err := l.Validate(ctx)
		if err != nil {
			return nil, err
		}
		for _, problem := range problems {
			findings = append(findings, Finding{Ecosystem: l.name(), Subject: SubjectManifest, Problem: problem})
		}
	}
	return findings, nil
}

func (l *locked) checkInstalled(ctx context.Context, policy CheckPolicy) (_ []Finding, err error) {
	var r resolved
	if policy.InstalledOnly {
		r, err = l.verify(ctx, true)
	} else {
		r, err = l.checkLock(ctx)
	}
	if err != nil {
		return l.finding(SubjectLock, err)
	}
	plan, err := l.Plan(ctx, r.graph)
	if err != nil {
		return l.finding(SubjectTree, err)
	}
	var findings []Finding
	add := func(items []install.Item, what string) {
		if len(items) == 0 {
			return
		}
		labels := make([]string, len(items))
		for i, item := range items {
			labels[i] = item.String()
		}
		findings = append(findings, Finding{
			Ecosystem: l.name(), Subject: SubjectTree, Hint: "run `depsolve install`",
			Problem: ecosystem.Problem{File: plan.Dir, Message: what + ": " + strings.Join(labels, ", ")},
		})
	}
	add(plan.Missing, "not installed")
	if !policy.InstalledOnly {
		add(plan.Extraneous, "installed but not locked")
	}
	if policy.Deep {
		edits, err := l.inspect(ctx, r.graph)
		return append(findings, edits...), err
	}
	return findings, nil
}

// finding turns an unmet requirement into a Finding. Any other failure ends the check.
func (p *project) finding(subject Subject, err error) ([]Finding, error) {
	failure, ok := errors.AsType[*fault.Error](err)
	if !ok || failure.Kind != fault.KindUnmet {
		return nil, err
	}
	_, _, hint := fault.Details(err)
	problem := ecosystem.Problem{File: failure.File, Line: failure.Line, Message: failure.Err.Error()}
	return []Finding{{Ecosystem: p.name(), Subject: subject, Problem: problem, Hint: hint}}, nil
}

// maxEditsShown is how many of one package's changed files are named.
const maxEditsShown = 10

// inspect returns a Finding for each installed file that is not as an install leaves it.
func (l *locked) inspect(ctx context.Context, g *model.Graph) ([]Finding, error) {
	inspector, ok := l.Project.(install.Inspector)
	if !ok {
		return nil, fault.Input("the installed files of a %s project cannot be checked", l.name())
	}
	inspections, err := inspector.Inspect(ctx, g)
	if err != nil {
		return nil, err
	}
	var findings []Finding
	for _, found := range inspections {
		add := func(problem ecosystem.Problem, hint string) {
			findings = append(findings, Finding{l.name(), SubjectTree, problem, hint})
		}
		remedy := fmt.Sprintf("run `depsolve install --reinstall %s`", found.Name)
		shown := found.Edits[:min(len(found.Edits), maxEditsShown)]
		for i, edit := range shown {
			problem := ecosystem.Problem{File: edit.Path, Message: fmt.Sprintf("%s, in %s", edit.Change, found.Item)}
			if i < len(shown)-1 {
				add(problem, "")
				continue
			}
			if more := len(found.Edits) - len(shown); more > 0 {
				problem.Message += fmt.Sprintf(", which has %d more such files", more)
			}
			add(problem, remedy)
		}
		if found.Unchecked != "" {
			add(ecosystem.Problem{Message: fmt.Sprintf("%s: %s", found.Item, found.Unchecked), Warning: true}, "")
		}
	}
	return findings, nil
}
