package ruby

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
)

// Describe implements ecosystem.Describer.
func (p *project) Describe(ctx context.Context, pkg *model.Package, checksum bool) (ecosystem.Description, error) {
	if pkg.Source.Kind != model.SourceRubygems {
		return p.describeCheckout(ctx, pkg)
	}
	found, err := p.sources.Published(ctx, pkg, checksum)
	d := describeSpec(found.Spec)
	if found.Remote != "" {
		file := gemver.FullName(pkg.Name, pkg.Version, pkg.Platform) + ".gem"
		d.Registry, d.Download = found.Remote, strings.TrimSuffix(found.Remote, "/")+"/gems/"+file
	}
	if found.SHA256 != "" {
		d.Checksum = "sha256:" + found.SHA256
	}
	return d, err
}

func (p *project) describeCheckout(ctx context.Context, pkg *model.Package) (none ecosystem.Description, _ error) {
	tree, err := p.sources.Open(ctx, pkg.Source)
	if err != nil {
		return none, err
	}
	specs, err := p.sources.Specs(ctx, tree, pkg.Source)
	if err != nil {
		return none, err
	}
	isItsGemspec := func(spec *gemspec.Spec) bool { return spec.Name == pkg.Name && spec.LoadedFrom != "" }
	i := slices.IndexFunc(specs, isItsGemspec)
	if i < 0 {
		return none, ecosystem.ErrNoDescription
	}
	export := ""
	if tree.Files != nil {
		export = tree.Dir
	}
	// Authors are often what `git log` prints. They are not worth running a program for, but the licence is.
	spec, err := p.gemfile.Specs.Complete(ctx, specs[i], gemspec.FieldLicenses, export)
	return describeSpec(spec), err
}

func describeSpec(spec *gemspec.Spec) ecosystem.Description {
	if spec == nil {
		return ecosystem.Description{}
	}
	d := ecosystem.Description{
		Name: spec.Name, Version: spec.Version.String(), Summary: spec.Summary, Homepage: spec.Homepage,
		Authors: slices.Clone(spec.Authors), Licenses: spec.Licenses, Changelog: spec.Metadata["changelog_uri"],
	}
	// The two lists are unrelated unless they are of one length.
	for i := 0; i < len(d.Authors) && len(d.Authors) == len(spec.Email); i++ {
		d.Authors[i] = fmt.Sprintf("%s <%s>", d.Authors[i], spec.Email[i])
	}
	return d
}

// DescribeProject implements ecosystem.Describer.
func (p *project) DescribeProject() ecosystem.Description {
	if len(p.gemfile.Gemspecs) != 1 {
		return ecosystem.Description{}
	}
	return describeSpec(p.gemfile.Gemspecs[0])
}

// Targets implements ecosystem.Targeter.
func (p *project) Targets(ctx context.Context, g *model.Graph) ([]ecosystem.Target, error) {
	t := p.targetFor(ctx, g)
	locked, _ := parseInterpreter(g.Runtime)
	ruby := ecosystem.Target{Name: t.ruby.engine, Version: t.ruby.engineVersion}
	switch {
	case !t.ruby.known():
		ruby.Name, ruby.Origin = mri, "pass --ruby-version, or write a .ruby-version file"
	case p.settings.RubyVersion != "":
		ruby.Origin = "--ruby-version"
	case t.host != nil:
		ruby.Origin = "the ruby on PATH"
	case t.ruby == locked:
		ruby.Origin = "RUBY VERSION in " + p.lockName()
	case t.ruby == versionFile(filepath.Dir(p.gemfile.Path)):
		ruby.Origin = ".ruby-version"
	default:
		ruby.Origin = "the `ruby` line of " + filepath.Base(p.gemfile.Path)
	}
	// Before 2.1 a release of Ruby had a new patchlevel and not a new version.
	// Advisories write that as a fourth number.
	hasPatchlevel := t.ruby.engine == mri && t.ruby.patchlevel != "" && t.ruby.patchlevel != "-1"
	if hasPatchlevel && gemver.CompareText(t.ruby.version, "2.1") < 0 {
		ruby.Version += "." + t.ruby.patchlevel
	}

	tool := ecosystem.Target{Tool: true, Name: bundler, Version: p.bundlerFor(t, g).String()}
	switch {
	case p.settings.BundlerVersion != "":
		tool.Origin = "--bundler-version"
	case g.Tool != "":
		tool.Origin = "BUNDLED WITH in " + p.lockName()
	default:
		tool.Version, tool.Origin = "", p.lockName()+" has no BUNDLED WITH, so pass --bundler-version"
	}
	return []ecosystem.Target{ruby, tool}, nil
}
