package pipeline

import (
	"slices"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

func TestEditsGoToTheManifestThatDeclaresTheName(t *testing.T) {
	f := newFolder(t, "a.txt", "x\nboth\n", "b.txt", "y\nboth\n").lock()
	edit := func(edits ...model.Edit) error {
		_, err := f.open().Edit(t.Context(), edits, Plan{})
		return err
	}
	f.fails(edit(model.Edit{Name: "z"}), fault.KindInput, "z is for a.txt or b.txt")
	f.fails(edit(model.Edit{Name: "both", Remove: true}), fault.KindInput, "--only a")
	f.fails(edit(model.Edit{Name: "boht", Remove: true}), fault.KindUnmet, "boht is not in a.txt or b.txt")
	f.must(edit(model.Edit{Name: "y", Remove: true}, model.Edit{Name: "x", Remove: true}))
	f.holds("a.lock", "both 2.0.0\n")
	f.holds("b.txt", "both\n")
	if removed := f.a.requests[0].Removed; !slices.Equal(removed, []string{"x"}) {
		t.Errorf("the solver was told of %v", removed)
	}
}

func TestAnAdditionGetsAConstraintOnlyIfItNeedsOne(t *testing.T) {
	f := newFolder(t, "a.txt", "")
	_, err := f.open().Edit(t.Context(), []model.Edit{
		{Name: "plain"}, {Name: "asked", Constraint: "1.0.1"},
		{Name: "folder", Source: model.Source{Kind: model.SourcePath}}, {Name: "tagged", Source: model.Source{Tag: "v1"}},
	}, Plan{})
	f.must(err)
	f.holds("a.txt", "plain 2.0.0\nasked 1.0.1\nfolder\ntagged\n")
}

func TestAFailedEditIsUndone(t *testing.T) {
	f := newFolder(t, "a.txt", "x\r\n").lock()
	_, err := f.open().Edit(t.Context(), []model.Edit{{Name: "y", Constraint: "9"}}, Plan{})
	f.fails(err, fault.KindUnmet, "y cannot be had")
	f.holds("a.txt", "x\r\n")
}
