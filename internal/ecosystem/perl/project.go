package perl

import (
	"cmp"
	"context"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/redact"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// project is one cpanfile with its settings.
type project struct {
	flags *Ecosystem
	opts  *ecosystem.Options
	dir   string
	file  *cpanfile.File
	*declared

	host      func() (*perlhost.Perl, error)
	target    func() (*perlhost.Core, error)
	installer func() (*installer, error)
	source    *cpan.Source
	// kept is source without the network.
	kept func() *cpan.Source

	// latest is the Graph that was last read or resolved.
	latest   atomic.Pointer[model.Graph]
	snapshot atomic.Pointer[parsed]
	// frozen and solved tell the installer whether the lock may change, and whether it has.
	frozen, solved bool
	// configured says that a build has revealed requirements.
	configured bool
}

func open(ctx context.Context, e *Ecosystem, manifest string, opts *ecosystem.Options) (_ *project, err error) {
	p := &project{flags: e, opts: opts, dir: filepath.Dir(manifest)}
	p.host = sync.OnceValues(func() (*perlhost.Perl, error) { return perlhost.Find(ctx, opts.Cache, p.dir) })
	p.target = sync.OnceValues(func() (*perlhost.Core, error) { return p.chooseTarget(ctx) })
	p.installer = sync.OnceValues(p.newInstaller)
	p.file, err = cpanfile.Load(ctx, manifest, cpanfile.Options{
		NoExec: opts.NoExec,
		Report: opts.Report,
		PerlVersion: func() (string, error) {
			core, err := p.target()
			if err != nil {
				return "", err
			}
			return core.Perl.String(), nil
		},
	})
	if err != nil {
		return nil, err
	}
	choice := selection{with: slices.Concat(opts.With, e.with), without: opts.Without, features: e.features}
	if p.declared, err = declare(p.file, choice); err != nil {
		return nil, err
	}
	settings, err := p.sourceSettings()
	if err != nil {
		return nil, err
	}
	p.source = cpan.New(settings)
	p.kept = sync.OnceValue(func() *cpan.Source {
		settings.Offline = true
		return cpan.New(settings)
	})
	return p, nil
}

func (p *project) sourceSettings() (settings cpan.Options, err error) {
	settings = cpan.Options{
		Cache: p.opts.Cache, Report: p.opts.Report, Offline: p.opts.Offline,
		Vendor: filepath.Join(p.dir, "vendor", "cache"), Locations: p.locations,
	}
	if p.flags.cached {
		settings.Mirrors = []string{web.FileURL(settings.Vendor)}
		return settings, nil
	}
	read := func(setting, base string, values ...string) (urls []string) {
		for _, value := range values {
			if value = strings.TrimSpace(value); value != "" && err == nil {
				value, err = hostURL(setting, base, value)
				urls = append(urls, value)
			}
		}
		return urls
	}
	variable := func(name string) string { return cmp.Or(read(name, "", os.Getenv(name))...) }
	if settings.Mirrors = read("--mirror", "", p.flags.mirrors...); settings.Mirrors == nil {
		settings.Mirrors = read("PERL_CARTON_MIRROR", "", os.Getenv("PERL_CARTON_MIRROR"))
	}
	if settings.Mirrors == nil {
		settings.Mirrors = read("the cpanfile's mirror", p.dir, p.file.Mirrors...)
	}
	if public := variable("DEPSOLVE_CPAN_MIRROR"); public != "" {
		// It stands for CPAN itself, so it also takes the place of a public host that the cpanfile names.
		settings.Mirrors = append(slices.DeleteFunc(settings.Mirrors, cpan.IsPublic), public)
	}
	settings.MetaDB, settings.BackPAN = variable("DEPSOLVE_CPAN_METADB"), variable("DEPSOLVE_CPAN_BACKPAN")
	return settings, err
}

// hostURL accepts a URL, or a folder's path from base.
func hostURL(setting, base, value string) (string, error) {
	if !strings.Contains(value, "://") {
		if !filepath.IsAbs(value) {
			value = filepath.Join(base, value)
		}
		path, err := filepath.Abs(value)
		return web.FileURL(path), err
	}
	if u, err := url.Parse(value); err != nil || u.Scheme != "http" && u.Scheme != "https" && u.Scheme != "file" {
		return "", fault.Input("%s must be a folder or an http, https or file URL, not %s", setting, redact.URL(value))
	}
	return value, nil
}

func (p *project) lockPath() string { return p.file.Path + ".snapshot" }

func (p *project) secondary() bool { return filepath.Base(p.file.Path) != manifestName }

// Info implements ecosystem.Project.
func (p *project) Info() ecosystem.Info {
	return ecosystem.Info{
		Manifest:  p.file.Manifest(),
		LockPath:  p.lockPath(),
		Secondary: p.secondary(),
		Compare:   compareVersions,
		Recommend: func(pkg *model.Package, module string) string {
			version, _ := provided(pkg, module)
			return version
		},
	}
}

func compareVersions(a, b string) int { return perlver.Lenient(a).Compare(perlver.Lenient(b)) }

// Edit implements ecosystem.Project.
func (p *project) Edit(text []byte, edit ecosystem.Edit) ([]byte, error) {
	if edit.Remove {
		p.flags.removed = append(p.flags.removed, edit.Name)
		return cpanfile.Remove(text, edit.Name)
	}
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
			return nil, fault.Input("a cpanfile requirement has one phase and one feature, so not both %s and %s", *slot, group)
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

// Validate implements ecosystem.Project. It reports the declarations that Carton drops in silence.
func (p *project) Validate(context.Context) ([]ecosystem.Problem, error) {
	var problems []ecosystem.Problem
	for _, d := range p.file.Declarations {
		var message string
		switch {
		case !cpanfile.KnownPhase(d.Phase):
			message = "there is no phase " + d.Phase + ", so " + d.Module + " is ignored"
		case d.Options["mirror"] != "" && d.Options["dist"] == "":
			message = "the mirror option of " + d.Module + " has no effect without dist"
		default:
			continue
		}
		problems = append(problems, ecosystem.Problem{File: filepath.Join(p.dir, d.File), Line: d.Line, Message: message, Warning: true})
	}
	return problems, nil
}
