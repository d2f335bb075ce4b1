package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/textfile"
)

// Edit changes the manifests and then syncs. If anything fails, the manifests are put back.
// An addition that has neither a constraint nor a source gets the constraint that suits its resolved version.
// The Workspace goes on describing the manifests as they were.
func (w *Workspace) Edit(ctx context.Context, edits []model.Edit, plan Plan) (outcomes []Outcome, err error) {
	editsOf := map[*project][]model.Edit{}
	for _, edit := range edits {
		p, err := w.projectFor(edit)
		if err != nil {
			return nil, err
		}
		editsOf[p] = append(editsOf[p], edit)
	}
	var drafts []*draft
	defer func() {
		if err != nil {
			err = undo(drafts, err)
		}
	}()
	defer fault.Recover(&err)
	edited := slices.Clone(w.projects)
	for i, p := range w.projects {
		if editsOf[p] == nil {
			continue
		}
		d, err := newDraft(p.manifest)
		if err != nil {
			return nil, err
		}
		drafts = append(drafts, d)
		if edited[i], err = d.edit(ctx, p, editsOf[p], plan); err != nil {
			return nil, err
		}
	}
	all, err := readLocks(edited)
	if err != nil {
		return nil, err
	}
	for i, p := range w.projects {
		all[i] = all[i].after(editsOf[p])
	}
	return w.sync(ctx, all, startInstallers(ctx, edited, plan.Goal), plan)
}

// after returns l with the knowledge of which requirements the edits took out and put in.
func (l locked) after(edits []model.Edit) *locked {
	for _, edit := range edits {
		if edit.Remove {
			l.locks.Removed = append(l.locks.Removed, edit.Name)
		} else {
			l.locks.Added = append(l.locks.Added, edit.Name)
		}
	}
	return &l
}

// draft is a manifest that is being edited. Each version of it is written to the file,
// since a manifest is code that may look at itself or need the real interpreter.
type draft struct {
	path     string
	original []byte
	style    textfile.Style
	written  bool
}

func newDraft(path string) (d *draft, err error) {
	d = &draft{path: path}
	d.original, d.style, err = textfile.Read(path)
	return d, err
}

// edit returns p, which knows the declarations of the original text, as it is with the edits made.
func (d *draft) edit(ctx context.Context, p *project, edits []model.Edit, plan Plan) (*project, error) {
	edited, err := d.apply(ctx, p, edits)
	if err != nil || !slices.ContainsFunc(edits, wantsConstraint) {
		return edited, err
	}
	l, err := edited.readLocks(nil)
	if err != nil {
		return nil, err
	}
	l = l.after(edits)
	req := l.request()
	req.KeepLocked = plan.KeepLocked
	r, err := l.solve(ctx, req)
	if err != nil {
		return nil, err
	}
	edits = slices.Clone(edits)
	for i, edit := range edits {
		if pkg := l.index(r.graph).Find(edit.Name); pkg != nil && wantsConstraint(edit) {
			edits[i].Constraint = l.info.Recommend(pkg, edit.Name)
		}
	}
	return d.apply(ctx, p, edits)
}

func (d *draft) apply(ctx context.Context, p *project, edits []model.Edit) (*project, error) {
	text, err := p.Edit(d.original, edits)
	if err != nil {
		return nil, err
	}
	if err := d.write(text); err != nil {
		return nil, err
	}
	return p.reopen(ctx)
}

func (d *draft) write(text []byte) error {
	err := textfile.WriteFile(d.path, d.style.Encode(text))
	d.written = d.written || err == nil
	return err
}

// undo puts the manifests back after a failure, and returns the failure with any that this met.
func undo(drafts []*draft, failure error) error {
	for _, d := range slices.Backward(drafts) {
		if !d.written {
			continue
		}
		if err := d.write(d.original); err != nil {
			failure = errors.Join(failure, fmt.Errorf("and the manifest could not be put back: %w", err))
		}
	}
	return failure
}

// wantsConstraint leaves out a requirement that names a revision or a folder, which has just one version.
func wantsConstraint(e model.Edit) bool {
	s := e.Source
	hasVersions := s.Kind != model.SourcePath && s.Branch+s.Tag+s.Ref+s.Bookmark == ""
	return !e.Remove && e.Constraint == "" && (hasVersions || e.Constrain)
}

// projectFor picks the manifest that an edit is meant for.
func (w *Workspace) projectFor(edit model.Edit) (*project, error) {
	candidates := slices.DeleteFunc(slices.Clone(w.projects), func(p *project) bool {
		return edit.Remove && !p.declares(edit.Name)
	})
	switch len(candidates) {
	case 0:
		return nil, unknownName(edit.Name, phrase.List(manifestNames(w.projects), "or"), w.DeclaredNames())
	case 1:
		return candidates[0], nil
	}
	return nil, fault.Input("%s could be meant for %s", edit.Name, phrase.List(manifestNames(candidates), "or")).
		WithHint("choose one, as with --only %s", candidates[0].name())
}
