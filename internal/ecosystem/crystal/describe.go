package crystal

import (
	"cmp"
	"context"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
)

// Describe implements ecosystem.Describer. A shard has no archive, and so no checksum to look for.
func (p *Project) Describe(ctx context.Context, pkg *model.Package, _ bool) (ecosystem.Description, error) {
	release, err := p.Sources.Locked(ctx, pkg)
	if err != nil || release.Spec == nil {
		return ecosystem.Description{}, cmp.Or(err, ecosystem.ErrNoDescription)
	}
	return describeSpec(release.Spec), nil
}

// DescribeProject implements ecosystem.Describer.
func (p *Project) DescribeProject() ecosystem.Description { return describeSpec(p.spec) }

func describeSpec(spec *shardyml.Spec) ecosystem.Description {
	return ecosystem.Description{
		Name: spec.Name, Version: spec.Version, Summary: spec.Description, Homepage: spec.Homepage,
		Authors: spec.Authors, Licenses: []string{spec.License},
	}
}
