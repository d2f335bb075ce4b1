package pipeline

import (
	"cmp"
	"context"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
)

// Raise is one requirement that a bump changed.
type Raise struct {
	Name string `json:"name"`
	File string `json:"file"`
	Line int    `json:"line"`
	From string `json:"from"`
	To   string `json:"to"`

	from, to []string // the clauses
}

// Bump is Sync for an update that also raises the manifests' requirements on the packages that it moves,
// each in its own style, to the newest versions that resolve. If anything fails, the manifests are put back.
func (w *Workspace) Bump(ctx context.Context, plan Plan) (outcomes []Outcome, err error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	requests, err := requestsFor(all, plan)
	if err != nil {
		return nil, err
	}
	targets := make([]resolved, len(all))
	raises := make([][]Raise, len(all))
	for i, l := range all {
		requests[i].Relax = l.bumpable(requests[i].Update)
		if targets[i], err = l.solve(ctx, requests[i]); err != nil {
			return nil, err
		}
		raises[i] = targets[i].raises(requests[i].Relax)
		targets[i].noteLocalLimits(requests[i].Update)
	}
	if plan.Goal == GoalPreview {
		moved := func(r resolved) bool { return len(r.changes()) > 0 }
		if targets, err = w.withFollowers(ctx, targets, moved, (*locked).relock); err != nil {
			return nil, err
		}
		outcomes = outcomesOf(ctx, targets, nil, plan)
	} else if outcomes, err = w.raiseAndSync(ctx, raises, plan); err != nil {
		return nil, err
	}
	for i := range raises {
		outcomes[i].Raised = raises[i]
	}
	return outcomes, nil
}

// bumpable returns the names of the manifest's requirements that limit the version of a package being updated.
func (l *locked) bumpable(update model.Update) (names []string) {
	index := l.index(cmp.Or(l.locks.Locked, &model.Graph{}))
	for _, r := range l.info.Manifest.Requirements {
		pkg := index.Find(r.Name)
		updated := update.All || pkg != nil && slices.Contains(update.Names, pkg.Name)
		if updated && raisable(r) && !slices.Contains(names, r.Name) {
			names = append(names, r.Name)
		}
	}
	return names
}

// noteLocalLimits names the requirements on updated packages that the user can edit but a bump does not:
// those of a package in a local folder, such as the project's own.
func (r resolved) noteLocalLimits(update model.Update) {
	for _, pkg := range r.graph.Packages {
		var limits []string
		for _, d := range pkg.Dependencies {
			updated := update.All || slices.Contains(update.Names, d.Name)
			if pkg.Source.Kind == model.SourcePath && updated && d.Constraint != "" && limitsVersion(d.Constraint) {
				limits = append(limits, phrase.Requirement(d.Name, d.Constraint))
			}
		}
		if len(limits) > 0 {
			r.env.Report.Notef("--bump does not raise what the local package %s needs at run time: %s",
				pkg.Name, strings.Join(limits, ", "))
		}
	}
}

func raisable(r model.Requirement) bool {
	return slices.ContainsFunc(r.Constraints, limitsVersion) && r.Source.Kind != model.SourcePath &&
		r.Relationship != "conflicts"
}

// raises works out the new text of the requirements with these names.
func (r resolved) raises(names []string) (raises []Raise) {
	index := r.index(r.graph)
	for _, old := range r.info.Manifest.Requirements {
		version := versionOf(index.Find(old.Name), old.Name)
		if !slices.Contains(names, old.Name) || !raisable(old) || version == "" {
			continue
		}
		clauses := make([]string, len(old.Constraints))
		for i, clause := range old.Constraints {
			clauses[i] = raiseClause(clause, version, r.info.Compare)
		}
		if !slices.Equal(clauses, old.Constraints) {
			raises = append(raises, Raise{
				Name: old.Name, File: old.File, Line: old.Line, from: old.Constraints, to: clauses,
				From: strings.Join(old.Constraints, ", "), To: strings.Join(clauses, ", "),
			})
		}
	}
	return raises
}

// raiseAndSync writes each project's raises into its manifests, and syncs.
func (w *Workspace) raiseAndSync(ctx context.Context, raises [][]Raise, plan Plan) ([]Outcome, error) {
	return w.rewriteAndSync(ctx, plan, func(p *project, files *drafts) (*project, []model.Edit, error) {
		own := raises[slices.Index(w.projects, p)]
		for _, raise := range own {
			d, err := files.open(filepath.Join(p.dir(), raise.File))
			if err == nil {
				err = d.write(raise.rewrite(d.original))
			}
			if err != nil {
				return nil, nil, err
			}
		}
		edited, err := p.reopen(ctx)
		if err != nil {
			return nil, nil, err
		}
		return edited, nil, edited.requireRaised(p.info.Manifest.Requirements, own)
	})
}

// declarationLines is how far a version may stand from the line on which its requirement starts.
const declarationLines = 8

// rewrite replaces the numbers of the requirement in a manifest's text, which leaves all else as it was typed.
func (r Raise) rewrite(text []byte) []byte {
	lines := strings.SplitAfter(string(text), "\n")
	first := min(max(r.Line-1, 0), len(lines))
	last := min(first+declarationLines, len(lines))
	rest := strings.Join(lines[first:last], "")
	done := strings.Join(lines[:first], "")
	if at := strings.Index(rest, r.Name); at >= 0 {
		done, rest = done+rest[:at+len(r.Name)], rest[at+len(r.Name):]
	}
	for i, clause := range r.from {
		_, old := splitClause(clause)
		_, raised := splitClause(r.to[i])
		if start, end, found := findNumber(rest, old); found {
			done, rest = done+rest[:start]+raised, rest[end:]
		}
	}
	return []byte(done + rest + strings.Join(lines[last:], ""))
}

// requireRaised checks that the rewritten manifest has the raised requirements, and that no other has changed.
// Replacing text can miss, since a version may come from a variable, and one number may serve several requirements.
func (p *project) requireRaised(before []model.Requirement, raises []Raise) error {
	sameClause := func(a, b string) bool {
		operatorA, numberA := splitClause(a)
		operatorB, numberB := splitClause(b)
		return operatorA == operatorB && p.info.Compare(numberA, numberB) == 0
	}
	declares := func(name, file string, line int, clauses []string) bool {
		return slices.ContainsFunc(p.info.Manifest.Requirements, func(r model.Requirement) bool {
			isThere := r.Name == name && r.File == file && r.Line == line
			return isThere && slices.EqualFunc(r.Constraints, clauses, sameClause)
		})
	}
	for _, raise := range raises {
		if !declares(raise.Name, raise.File, raise.Line, raise.to) {
			return fault.Input("the version of %s is not written out here, so it cannot be raised", raise.Name).
				At(filepath.Join(p.dir(), raise.File), raise.Line).
				WithHint("change it to %s by hand, or name the other packages after --bump", raise.To)
		}
	}
	for _, old := range before {
		raised := slices.ContainsFunc(raises, func(raise Raise) bool { return raise.Name == old.Name })
		if !raised && !declares(old.Name, old.File, old.Line, old.Constraints) {
			return fault.Input("the version of %s would change too, since it shares its text with another", old.Name).
				At(filepath.Join(p.dir(), old.File), old.Line).WithHint("give each package a version of its own")
		}
	}
	return nil
}
