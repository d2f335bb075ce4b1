package pipeline

import (
	"context"
	"maps"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
)

// Edit changes the manifests and then syncs. If anything fails, the manifests are put back.
// An addition that has neither a constraint nor a source gets the constraint that suits its resolved version.
// The Workspace goes on describing the manifests as they were.
func (w *Workspace) Edit(ctx context.Context, edits []model.Edit, plan Plan) ([]Outcome, error) {
	editsOf := map[*project][]model.Edit{}
	for _, edit := range edits {
		p, err := w.projectFor(edit)
		if err != nil {
			return nil, err
		}
		editsOf[p] = append(editsOf[p], edit)
	}
	return w.rewriteAndSync(ctx, plan, func(p *project, files *drafts) (*project, []model.Edit, error) {
		if editsOf[p] == nil {
			return p, nil, nil
		}
		remaining, err := p.removeIncluded(files, editsOf[p])
		if err != nil {
			return nil, nil, err
		}
		if len(remaining) == 0 {
			edited, err := p.reopen(ctx)
			return edited, editsOf[p], err
		}
		d, err := files.open(p.manifest)
		if err != nil {
			return nil, nil, err
		}
		edited, err := d.edit(ctx, p, remaining, plan)
		return edited, editsOf[p], err
	})
}

// removeIncluded makes the removals in the files that the manifest takes in, and returns the edits
// that are left for the manifest itself.
func (p *project) removeIncluded(files *drafts, edits []model.Edit) (remaining []model.Edit, _ error) {
	includer, ok := p.Project.(ecosystem.Includer)
	if !ok {
		return edits, nil
	}
	editsIn := map[string][]model.Edit{}
	for _, edit := range edits {
		if !edit.Remove {
			editsIn[p.manifest] = append(editsIn[p.manifest], edit)
			continue
		}
		for _, r := range p.info.Manifest.Requirements {
			if r.Name == edit.Name {
				path := filepath.Join(filepath.Dir(p.manifest), r.File)
				editsIn[path] = append(editsIn[path], edit)
			}
		}
	}
	for _, path := range slices.Sorted(maps.Keys(editsIn)) {
		if path == p.manifest {
			continue
		}
		d, err := files.open(path)
		if err != nil {
			return nil, err
		}
		text, err := includer.RemoveIncluded(path, d.original, editsIn[path])
		if err != nil {
			return nil, err
		}
		if err := d.write(text); err != nil {
			return nil, err
		}
	}
	return editsIn[p.manifest], nil
}

// after returns a copy of l that records which requirements the edits took out and put in.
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

// edit makes the edits in the manifest that p was read from, and returns the project as it then is.
// An addition without a constraint takes two passes: the first finds the version to write into the second.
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

// wantsConstraint reports whether an addition should get the usual constraint for its version. One that names
// a revision or a folder has just one version, and gets a constraint only on request.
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
		return nil, unknownName(edit.Name, anyManifestOf(w.projects), w.DeclaredNames())
	case 1:
		return candidates[0], nil
	}
	return nil, fault.Input("cannot tell whether %s is for %s", edit.Name, anyManifestOf(candidates)).
		WithHint("choose one with --only, such as --only %s", candidates[0].name())
}

func unknownName(name, place string, known []string) error {
	err := fault.Unmet("%s is not in %s", name, place)
	if near := graph.Near(name, known); len(near) > 0 {
		return err.WithHint("did you mean %s?", phrase.List(near, "or"))
	}
	return err.WithHint("`depsolve list --declared` shows what the manifest requires")
}
