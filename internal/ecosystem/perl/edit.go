package perl

import (
	"cmp"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/version/perlver"
)

// Edit implements ecosystem.Project. Removals come first, so that a module can be removed and added anew.
func (p *project) Edit(text []byte, edits []model.Edit) (_ []byte, err error) {
	if isLibraryFile(p.file.Path) {
		return nil, fault.Input("depsolve edits only a cpanfile").At(p.file.Path, 0).
			WithHint("change the requirements in this file, then run `depsolve install`")
	}
	removed := map[string]bool{}
	for _, edit := range edits {
		if edit.Remove && !removed[edit.Name] && err == nil {
			removed[edit.Name] = true
			text, err = cpanfile.Remove(text, edit.Name)
		}
	}
	for _, edit := range edits {
		if !edit.Remove && err == nil {
			text, err = addRequirement(text, edit)
		}
	}
	return text, err
}

func addRequirement(text []byte, edit model.Edit) ([]byte, error) {
	if _, err := perlver.ParseRange(edit.Constraint); err != nil {
		return nil, fault.Input("%w", err).WithHint(rangeHint)
	}
	d := cpanfile.Declaration{Module: edit.Name, Range: edit.Constraint}
	for _, group := range edit.Groups {
		if group == development {
			group = cpanfile.Develop
		}
		slot := &d.Feature
		if cpanfile.KnownPhase(group) {
			slot = &d.Phase
		}
		if *slot != "" {
			return nil, fault.Input("a cpanfile requirement has one phase and one feature, so not both %s and %s",
				*slot, group)
		}
		*slot = group
	}
	switch s := edit.Source; {
	case s.Kind == model.SourceGit:
		d.Options = map[string]string{"git": s.Location}
		if ref := cmp.Or(s.Ref, s.Tag, s.Branch); ref != "" {
			d.Options["ref"] = ref
		}
	case s.Kind == model.SourceURL:
		d.Options = map[string]string{"url": s.Location}
	case s != model.Source{}:
		return nil, fault.Input("a cpanfile can take a module from git or an archive's URL, but not from %s", s)
	}
	return cpanfile.Add(text, d)
}
