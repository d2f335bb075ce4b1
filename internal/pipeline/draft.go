package pipeline

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// rewriteFunc changes the manifest of one of the Workspace's projects, through drafts only. It returns the project
// as it then is, and the requirements that it added or removed.
type rewriteFunc func(p *project, files *drafts) (*project, []model.Edit, error)

// rewriteAndSync changes the manifests and then syncs. If anything fails, or panics, the manifests are put back.
func (w *Workspace) rewriteAndSync(ctx context.Context, plan Plan, rewrite rewriteFunc) (_ []Outcome, err error) {
	var files drafts
	defer func() {
		if err != nil {
			err = files.undo(err)
		}
	}()
	defer fault.Recover(&err)

	edited, edits := make([]*project, len(w.projects)), make([][]model.Edit, len(w.projects))
	for i, p := range w.projects {
		if edited[i], edits[i], err = rewrite(p, &files); err != nil {
			return nil, err
		}
	}
	all, err := readLocks(edited)
	if err != nil {
		return nil, err
	}
	for i := range all {
		all[i] = all[i].after(edits[i])
	}
	return w.sync(ctx, all, startInstallers(ctx, edited, plan.Goal), plan)
}

// drafts are the files that a run has opened for editing, in order. One file may be there more than once.
type drafts []*draft

// draft is a manifest that is being edited. Each version of it is written to the file,
// since a manifest is code that may look at itself or need the real interpreter.
type draft struct {
	path     string
	original []byte
	style    textfile.Style
	written  bool
}

// open reads a file as it now is, and remembers it so that it can be put back.
func (files *drafts) open(path string) (d *draft, err error) {
	d = &draft{path: path}
	d.original, d.style, err = textfile.Read(path)
	*files = append(*files, d)
	return d, err
}

func (d *draft) write(text []byte) error {
	err := textfile.WriteFile(d.path, d.style.Encode(text))
	d.written = d.written || err == nil
	return err
}

// undo puts the manifests back after a failure, and returns the failure with any that this met.
func (files *drafts) undo(failure error) error {
	for _, d := range slices.Backward(*files) {
		if !d.written {
			continue
		}
		if err := d.write(d.original); err != nil {
			failure = errors.Join(failure, fmt.Errorf("and the manifest could not be put back: %w", err))
		}
	}
	return failure
}
