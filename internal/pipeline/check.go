package pipeline

import (
	"bytes"
	"context"
	"errors"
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
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	results := make([]resolved, len(all))
	for i, l := range all {
		if results[i], err = l.checkLock(ctx); err != nil {
			return nil, err
		}
	}
	if results, err = w.withCompanions(ctx, results, checkCompanion); err != nil {
		return nil, err
	}
	results, err = w.withFollowers(ctx, results, func(resolved) bool { return true }, (*locked).checkLock)
	return outcomesOf(ctx, results, nil, Plan{}), err
}

func (l *locked) checkLock(ctx context.Context) (resolved, error) {
	if err := l.requirePins(true); err != nil {
		return resolved{}, err
	}
	r, err := l.relock(ctx)
	if err != nil {
		// Without the network there is no new lock to show, but the old one may be plainly stale.
		if reasons := l.staleReasons(ctx); reasons != nil && fault.KindOf(err) == fault.KindOutside {
			return r, stale(l.lockName(), reasons)
		}
		return r, err
	}
	reasons, name := describe(r.changes()), lockfile.Name
	if l.native.exists {
		name = l.lockName()
		text, err := r.nextNative()
		if err != nil {
			return r, err
		}
		if text != nil && len(reasons) == 0 {
			reasons = lineDifference(l.native.text, text)
		}
	}
	if len(reasons) > 0 {
		return r, stale(name, append(l.staleReasons(ctx), reasons...))
	}
	// Solving gave the same lock again, so whatever called for it cannot be mended and would stop a frozen run.
	if r.solved {
		if _, err := l.verify(ctx, false); err != nil {
			return r, err
		}
	}
	if recorded := l.recorded(); recorded != nil {
		if reasons := lineDifference(outline(recorded), outline(r.graph)); reasons != nil {
			return r, stale(lockfile.Name, reasons)
		}
	}
	return r, nil
}

// staleReasons returns what a frozen run has against the lock, as far as that can be found out.
func (l *locked) staleReasons(ctx context.Context) []string {
	review, _ := l.Verify(ctx, l.locks)
	return slices.Concat(review.Reasons, review.Surplus)
}

// outline renders what the manifest decides of g's section in depsolve.lock, apart from the pins.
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
