package gemsource

import (
	"fmt"

	gogit "github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/plumbing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// OverrideError is a local checkout that cannot stand in for a gem's git source.
type OverrideError struct {
	Gem, Dir string
	Err      error
}

func (e *OverrideError) Error() string {
	return fmt.Sprintf("cannot use the local override of %s at %s: %v", e.Gem, e.Dir, e.Err)
}

// override returns the gem whose local.NAME setting replaces a git source, and the checkout that it names.
func (f *Folders) override(source model.Source) (gem, dir string) {
	if source.Kind != model.SourceGit {
		return "", ""
	}
	for i := range f.gemfile.Dependencies {
		d := &f.gemfile.Dependencies[i]
		if d.Source == nil || d.Source.Kind != model.SourceGit {
			continue
		}
		if dir := f.config.Local(d.Name); dir != "" && f.Same(Model(d.Source), source) {
			return d.Name, dir
		}
	}
	return "", ""
}

// openOverride makes Bundler's checks, which keep a lock from naming a commit that others cannot get from the branch.
func (f *Folders) openOverride(gem, dir string, source model.Source) (*Tree, error) {
	refuse := func(format string, args ...any) *fault.Error {
		return fault.Input("%w", &OverrideError{gem, dir, fmt.Errorf(format, args...)}).
			WithHint("to stop using it, run `depsolve config --unset local.%s` (it is set in %s)",
				gem, f.config.Origin("local."+gem))
	}
	checkBranch := !f.config.Bool("disable_local_branch_check", false)
	if checkBranch && source.Branch == "" {
		return nil, refuse("the Gemfile names no branch")
	}
	if !textfile.IsDir(dir) {
		return nil, refuse("there is no such folder")
	}
	repo, err := gogit.PlainOpenWithOptions(dir, &gogit.PlainOpenOptions{
		DetectDotGit: true, EnableDotGitCommonDir: true,
	})
	if err != nil {
		return nil, refuse("%w", err)
	}
	head, err := repo.Head()
	if err != nil {
		return nil, refuse("%w", err)
	}
	if branch := head.Name().Short(); checkBranch && branch != source.Branch {
		return nil, refuse("it is on %s, but the Gemfile names the branch %s", branch, source.Branch)
	}
	tree := &Tree{Dir: dir, Kind: InPlace, Revision: head.Hash().String()}
	moved := source.Revision != "" && source.Revision != tree.Revision
	if moved && !f.config.Bool("disable_local_revision_check", false) && !descends(repo, head.Hash(), source.Revision) {
		return nil, refuse("it does not contain the locked commit %.12s", source.Revision).
			WithHint("bring the checkout up to date, or run `depsolve update %s`", gem)
	}
	return tree, nil
}

func descends(repo *gogit.Repository, head plumbing.Hash, ancestor string) bool {
	old, err := repo.CommitObject(plumbing.NewHash(ancestor))
	if err != nil {
		return false
	}
	tip, err := repo.CommitObject(head)
	if err != nil {
		return false
	}
	contained, err := old.IsAncestor(tip)
	return err == nil && contained
}
