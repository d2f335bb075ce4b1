package perl

import (
	"cmp"
	"context"
	"path/filepath"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/textfile"
)

// Describe implements ecosystem.Describer. The checksum comes with the description, asked for or not.
func (p *project) Describe(ctx context.Context, pkg *model.Package, _ bool) (ecosystem.Description, error) {
	about, err := p.source.About(ctx, pkg)
	if err == nil && !about.HasMeta {
		err = ecosystem.ErrNoDescription
	}
	return ecosystem.Description{
		Summary: about.Abstract, Homepage: about.Homepage, Authors: about.Authors, Licenses: about.Licenses,
		Download: p.source.DownloadURL(pkg), Checksum: about.Checksum, Changelog: about.Changelog,
	}, err
}

// DescribeProject implements ecosystem.Describer. A cpanfile says nothing of its project.
func (p *project) DescribeProject() ecosystem.Description { return ecosystem.Description{} }

// Targets implements ecosystem.Targeter. It looks where chooseTarget does, but makes no guess,
// and needs no list of core modules.
func (p *project) Targets(context.Context, *model.Graph) ([]ecosystem.Target, error) {
	t := ecosystem.Target{Name: perlName, Origin: "pass --perl-version, or write a .perl-version file"}
	if stated := cmp.Or(p.settings.PerlVersion, p.env.Vars.Get("DEPSOLVE_PERL_VERSION")); stated != "" {
		release, err := perlhost.ParseRelease(stated)
		if err != nil {
			return nil, fault.Input("%w", err).WithHint("check --perl-version and DEPSOLVE_PERL_VERSION")
		}
		t.Version, t.Origin = releaseName(release), "--perl-version or DEPSOLVE_PERL_VERSION"
		return []ecosystem.Target{t}, nil
	}
	if perl, err := p.host(); err == nil {
		t.Version, t.Origin = releaseName(perl.Core().Perl), "the perl on PATH"
		return []ecosystem.Target{t}, nil
	}
	text, _, _ := textfile.Read(filepath.Join(p.dir, ".perl-version"))
	if release, err := perlhost.ParseRelease(string(text)); err == nil {
		t.Version, t.Origin = releaseName(release), ".perl-version"
	}
	return []ecosystem.Target{t}, nil
}
