package crystal

import (
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/install/shards"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/forge"
	"depsolve/internal/version/shardver"
)

// Edit implements ecosystem.Project. Removals come first, so that a shard can be replaced in one call.
func (p *Project) Edit(text []byte, edits []model.Edit) (_ []byte, err error) {
	removed := map[string]bool{}
	for _, edit := range edits {
		if edit.Remove && !removed[edit.Name] {
			removed[edit.Name] = true
			if text, err = shardyml.Remove(text, edit.Name); err != nil {
				return nil, err
			}
		}
	}
	for _, edit := range edits {
		if edit.Remove {
			continue
		}
		if r := p.root(edit.Name); r != nil && !removed[edit.Name] {
			return nil, shardyml.Repeated(edit.Name, r.Line)
		}
		if text, err = add(text, edit); err != nil {
			return nil, err
		}
	}
	return text, nil
}

func add(text []byte, edit model.Edit) ([]byte, error) {
	if !shardyml.NamesSource(string(edit.Source.Kind)) || edit.Source.Location == "" {
		return nil, fault.Input("%s needs a source, since shards have no registry", edit.Name).
			WithHint("add --github OWNER/REPO, --git URL or --path DIR")
	}
	if attribute, _ := shardyml.RefOf(edit.Source); attribute != "" && edit.Constraint != "" {
		return nil, fault.Input("%s can have a version or a %s, but not both", edit.Name, attribute)
	}
	for _, group := range edit.Groups {
		if group != shards.GroupDefault && group != shards.GroupDevelopment {
			return nil, fault.Input("%s has no group %q", shardyml.FileName, group).
				WithHint("the only group is %s", shards.GroupDevelopment)
		}
	}
	d := shardyml.Dependency{
		Name: edit.Name, Source: forge.Shorten(edit.Source),
		Version: shardver.ParseRequirement(edit.Constraint).String(),
	}
	return shardyml.Add(text, d, slices.Contains(edit.Groups, shards.GroupDevelopment))
}
