package pipeline

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
)

// CheckLocks fails, with the difference, if `lock` would change a lock that exists. It writes nothing.
func (w *Workspace) CheckLocks(ctx context.Context) ([]Outcome, error) {
	if err := w.readLocks(); err != nil {
		return nil, err
	}
	outcomes := make([]Outcome, len(w.parts))
	for i, p := range w.parts {
		if err := w.checkLock(ctx, p); err != nil {
			return nil, err
		}
		outcomes[i].describe(p, nil)
	}
	return outcomes, nil
}

func (w *Workspace) checkLock(ctx context.Context, p *part) (err error) {
	if err := p.requireOneTruth(); err != nil {
		return err
	}
	if p.graph, err = p.project.Resolve(ctx, w.request(p)); err != nil {
		// Without the network there is no new lock to show, but the old one may be plainly stale.
		if reasons := w.staleReasons(ctx, p); reasons != nil && fault.KindOf(err) == fault.KindOutside {
			return stale(p.lockName(), reasons)
		}
		return p.suggest(ctx, w.request(p), err)
	}
	reasons, name := describe(p.changes()), p.lockName()
	if p.native.exists {
		text, err := p.nextNative()
		if err != nil {
			return err
		}
		if text != nil && len(reasons) == 0 {
			reasons = lineDifference(p.native.text, text)
		}
	} else {
		name = lockfile.Name
	}
	if len(reasons) > 0 {
		return stale(name, append(w.staleReasons(ctx, p), reasons...))
	}
	if recorded := p.recorded(); recorded != nil {
		if reasons := lineDifference(outline(recorded), outline(p.graph)); reasons != nil {
			return stale(lockfile.Name, reasons)
		}
	}
	return nil
}

// staleReasons returns what a frozen run has against the lock.
func (w *Workspace) staleReasons(ctx context.Context, p *part) []string {
	if stale, ok := errors.AsType[*model.Stale](w.verify(ctx, p)); ok {
		return stale.Reasons
	}
	return nil
}

func (w *Workspace) verify(ctx context.Context, p *part) error {
	req := w.request(p)
	req.Frozen, req.WhatIf = true, true
	_, err := p.project.Resolve(ctx, req)
	return err
}

// outline renders what the manifest decides of g's part of depsolve.lock, apart from the pins.
func outline(g *model.Graph) []byte {
	roots := &model.Graph{Ecosystem: g.Ecosystem, Platforms: g.Platforms, Roots: g.Roots}
	return (&lockfile.File{Graphs: []*model.Graph{roots}}).Bytes()
}

// lineDifference lists the lines that only one text has. It returns nil only for equal texts.
func lineDifference(before, after []byte) []string {
	if bytes.Equal(before, after) {
		return nil
	}
	only := func(text, other []byte, verb string) (lines []string) {
		count := map[string]int{}
		for line := range strings.Lines(string(other)) {
			count[line]++
		}
		for line := range strings.Lines(string(text)) {
			if count[line]--; count[line] < 0 && strings.TrimSpace(line) != "" {
				lines = append(lines, verb+strings.TrimPrefix(strings.TrimSpace(line), "- "))
			}
		}
		return lines
	}
	if lines := slices.Concat(only(before, after, "- "), only(after, before, "+ ")); len(lines) > 0 {
		return lines
	}
	return []string{"its lines would be laid out differently"}
}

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

// Check holds the locks against the manifests, the installed trees against the locks, and
// the project's own package descriptions against their formats' rules. It writes nothing.
func (w *Workspace) Check(ctx context.Context) ([]Finding, error) {
	if err := w.readLocks(); err != nil {
		return nil, err
	}
	var findings []Finding
	for _, p := range w.parts {
		found, err := w.checkInstalled(ctx, p)
		if err != nil {
			return nil, err
		}
		findings = append(findings, found...)
		problems, err := p.project.Validate(ctx)
		if err != nil {
			return nil, err
		}
		for _, problem := range problems {
			findings = append(findings, Finding{Ecosystem: p.name(), Subject: SubjectManifest, Problem: problem})
		}
	}
	return findings, nil
}

func (w *Workspace) checkInstalled(ctx context.Context, p *part) ([]Finding, error) {
	if err := w.checkLock(ctx, p); err != nil {
		return p.finding(SubjectLock, err)
	}
	installer, err := p.project.Installer(ctx)
	if err != nil {
		return p.finding(SubjectTree, err)
	}
	plan, err := installer.Plan(ctx, p.graph)
	if err != nil {
		return p.finding(SubjectTree, err)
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
			Ecosystem: p.name(), Subject: SubjectTree, Hint: "run `depsolve install`",
			Problem: ecosystem.Problem{File: plan.Dir, Message: fmt.Sprintf("%s: %s", what, strings.Join(labels, ", "))},
		})
	}
	add(plan.Missing, "not installed")
	add(plan.Extraneous, "installed but not locked")
	return findings, nil
}

// finding turns an answer of no into a Finding. Any other failure ends the check.
func (p *part) finding(subject Subject, err error) ([]Finding, error) {
	failure, ok := errors.AsType[*fault.Error](err)
	if !ok || failure.Kind != fault.KindNo {
		return nil, err
	}
	_, _, hint := fault.Details(err)
	problem := ecosystem.Problem{File: failure.File, Line: failure.Line, Message: failure.Err.Error()}
	return []Finding{{Ecosystem: p.name(), Subject: subject, Problem: problem, Hint: hint}}, nil
}
