package perl

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// chooseTarget picks the perl to lock for: the stated one, the one on PATH, the one in
// .perl-version, or else the newest that depsolve knows.
func (p *project) chooseTarget(ctx context.Context) (*perlhost.Core, error) {
	if stated := cmp.Or(p.settings.PerlVersion, p.env.Vars.Get("DEPSOLVE_PERL_VERSION")); stated != "" {
		release, err := perlhost.ParseRelease(stated)
		if err != nil {
			return nil, fault.Input("%w", err).WithHint("check --perl-version and DEPSOLVE_PERL_VERSION")
		}
		return p.coreOf(ctx, release)
	}
	perl, err := p.bareHost()
	if err == nil {
		return perl.Core(), nil
	} else if !errors.Is(err, perlhost.ErrNoPerl) {
		return nil, err
	}
	text, _, err := textfile.Read(filepath.Join(p.dir, ".perl-version"))
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	release, err := perlhost.ParseRelease(string(text))
	if err != nil {
		release = perlhost.NewestBuiltin()
		p.env.Report.Warnf("there is no perl on PATH, so the core modules are those of perl %s; "+
			"--perl-version chooses another", releaseName(release))
	}
	return p.coreOf(ctx, release)
}

func (p *project) coreOf(ctx context.Context, release perlver.Version) (*perlhost.Core, error) {
	core, listed := perlhost.BuiltinCore(release)
	if listed.Compare(release) == 0 {
		return core, nil
	}
	if perl, err := p.bareHost(); err == nil {
		if known, err := perl.CoreOf(ctx, p.env.Scope, p.env.Cache, release); known != nil || err != nil {
			return known, err
		}
	}
	if core == nil {
		return nil, fault.Input("the core modules of perl %s are not known", releaseName(release))
	}
	p.env.Report.Warnf("the core modules of perl %s are not known, so depsolve uses those of %s",
		releaseName(release), releaseName(listed))
	return core, nil
}

func releaseName(v perlver.Version) string { return strings.TrimPrefix(v.Normal(), "v") }

// perlRange words a range of perls as people name them.
func perlRange(r perlver.Range) string {
	if r.IsMinimum() {
		return ">= " + releaseName(r.Minimum())
	}
	return r.String()
}
