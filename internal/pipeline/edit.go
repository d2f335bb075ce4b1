package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// Edit changes the manifests and then syncs. If anything fails, the manifests are put back.
// An addition that has neither a constraint nor a source gets the constraint that suits its resolved version.
func (w *Workspace) Edit(ctx context.Context, edits []ecosystem.Edit, plan Plan) (outcomes []Outcome, err error) {
	byPart := map[*part][]ecosystem.Edit{}
	for _, edit := range edits {
		p, err := w.partFor(edit)
		if err != nil {
			return nil, err
		}
		byPart[p] = append(byPart[p], edit)
	}
	var opened []*draft
	defer func() {
		if err == nil {
			return
		}
		for _, d := range opened {
			if undoErr := d.undo(); undoErr != nil {
				err = errors.Join(err, fmt.Errorf("and the manifest could not be put back: %w", undoErr))
			}
		}
	}()
	defer fault.Recover(&err)
	for _, p := range w.parts {
		if byPart[p] == nil {
			continue
		}
		d := &draft{path: p.manifest}
		if d.original, d.style, err = textfile.Read(p.manifest); err != nil {
			return nil, err
		}
		opened = append(opened, d)
		if err := w.edit(ctx, p, d, byPart[p]); err != nil {
			return nil, err
		}
	}
	return w.Sync(ctx, plan)
}

// draft is a manifest that is being edited. Each edit is written to the file,
// since a manifest is code that may look at itself or need the real interpreter.
type draft struct {
	path     string
	original []byte
	style    textfile.Style
	written  bool
}

func (d *draft) write(text []byte) error {
	err := textfile.WriteFile(d.path, d.style.Encode(text))
	d.written = d.written || err == nil
	return err
}

func (d *draft) undo() error {
	if !d.written {
		return nil
	}
	return d.write(d.original)
}

func (w *Workspace) edit(ctx context.Context, p *part, d *draft, edits []ecosystem.Edit) error {
	editor := p.project // it knows the original text's declarations
	apply := func() (err error) {
		text := d.original
		for _, edit := range edits {
			if text, err = editor.Edit(text, edit); err != nil {
				return err
			}
		}
		if err := d.write(text); err != nil {
			return err
		}
		return w.openPart(ctx, p)
	}
	if err := apply(); err != nil || !slices.ContainsFunc(edits, wantsConstraint) {
		return err
	}
	if err := w.readLocks(); err != nil {
		return err
	}
	g, err := p.project.Resolve(ctx, w.request(p))
	if err != nil {
		return p.suggest(ctx, w.request(p), err)
	}
	for i, edit := range edits {
		if pkg := lookup(g, edit.Name); pkg != nil && wantsConstraint(edit) {
			edits[i].Constraint = p.info.Recommend(pkg, edit.Name)
		}
	}
	return apply()
}

// wantsConstraint leaves out a requirement that names a revision or a folder, which has just one version.
func wantsConstraint(e ecosystem.Edit) bool {
	s := e.Source
	return !e.Remove && e.Constraint == "" && s.Kind != model.SourcePath && s.Branch+s.Tag+s.Ref+s.Bookmark == ""
}

// partFor picks the manifest that an edit is meant for.
func (w *Workspace) partFor(edit ecosystem.Edit) (*part, error) {
	candidates := w.parts
	if edit.Remove {
		candidates = nil
		for _, p := range w.parts {
			for _, r := range p.info.Manifest.Requirements {
				if r.Name == edit.Name && !slices.Contains(candidates, p) {
					candidates = append(candidates, p)
				}
			}
		}
		if len(candidates) == 0 {
			return nil, unknownName(edit.Name, orList(manifestNames(w.parts)), w.DeclaredNames())
		}
	}
	if len(candidates) > 1 {
		return nil, fault.Input("%s could be meant for %s", edit.Name, orList(manifestNames(candidates))).
			WithHint("choose one, as with --only %s", candidates[0].name())
	}
	return candidates[0], nil
}

func manifestNames(parts []*part) []string {
	list := make([]string, len(parts))
	for i, p := range parts {
		list[i] = filepath.Base(p.manifest)
	}
	return list
}
