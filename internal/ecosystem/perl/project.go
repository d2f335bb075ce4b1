package perl

import (
	"cmp"
	"context"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// project is one cpanfile with its settings.
type project struct {
	env      *env.Env
	settings Settings
	opts     ecosystem.Options
	dir      string
	file     *cpanfile.File
	*declared
	arguments []arguments

	// named has the declarations of the command line, by module.
	named       map[string]*cpanfile.Declaration
	destination destination
	// lock is the snapshot's path, or "". With transient set it is not written, and all that is installed counts.
	lock      string
	transient bool

	// host and target count what is installed as transient says. The bare ones count only core modules.
	host, bareHost     func() (*perlhost.Perl, error)
	target, bareTarget func() (*perlhost.Core, error)
	source             *cpan.Source
	// offlineSource is source without the network.
	offlineSource func() *cpan.Source
	// lastParsed spares parsing one snapshot twice.
	lastParsed atomic.Pointer[parsed]
}

func open(
	ctx context.Context, e *env.Env, settings Settings, manifest string, opts ecosystem.Options,
) (_ *project, err error) {
	p := &project{env: e, settings: settings, opts: opts, dir: filepath.Dir(manifest)}
	p.bareHost = sync.OnceValues(func() (*perlhost.Perl, error) { return perlhost.Find(ctx, e.In(p.dir), e.Cache) })
	p.bareTarget = sync.OnceValues(func() (*perlhost.Core, error) { return p.chooseTarget(ctx) })
	p.host, p.target = p.bareHost, p.bareTarget
	if p.destination, err = p.chooseDestination(); err != nil {
		return nil, err
	}
	if p.file, err = p.readManifest(ctx, manifest); err != nil {
		return nil, err
	}
	if p.chooseLock(); p.transient {
		p.countInstalled(ctx)
	}
	choice := selection{
		with: slices.Concat(opts.With, settings.With), without: opts.Without, features: settings.Features,
	}
	// Whoever installs a library's requirements is about to run its build script, and is seldom its author.
	if isLibraryFile(manifest) {
		if !slices.Contains(choice.with, cpanfile.Develop) {
			choice.without = append(slices.Clip(choice.without), cpanfile.Develop)
		}
		choice.with = append(choice.with, cpanfile.Configure)
	}
	if p.declared, err = declare(p.file, choice); err != nil {
		return nil, err
	}
	if p.transient && !textfile.IsFile(p.lock) {
		// With no lock to keep whole, what is not installed need not be resolved either.
		p.roots = slices.DeleteFunc(p.roots, func(r root) bool { return !r.wanted })
	}
	if p.arguments, err = p.readArguments(); err != nil {
		return nil, err
	}
	sources, err := p.sourceOptions()
	if err != nil {
		return nil, err
	}
	sources.Mirrors = p.liveMirrors(ctx, sources.Mirrors)
	p.source = cpan.New(e, sources)
	p.offlineSource = sync.OnceValue(func() *cpan.Source { return cpan.New(e.WithOffline(), sources) })
	if p.named == nil {
		return p, nil
	}
	if err := p.completeNamed(ctx); err != nil {
		return nil, err
	}
	p.declared, err = declare(p.file, choice)
	return p, err
}

func (p *project) readManifest(ctx context.Context, manifest string) (*cpanfile.File, error) {
	switch {
	case len(p.settings.Modules) > 0:
		return p.readNamed(manifest)
	case isLibraryFile(manifest):
		return p.readLibrary(ctx, manifest)
	}
	return cpanfile.Load(ctx, manifest, cpanfile.Options{
		Vars: p.env.Vars, NoExec: p.env.NoExec, Report: p.env.Report,
		PerlVersion: func() (string, error) {
			core, err := p.bareTarget()
			if err != nil {
				return "", err
			}
			return core.Perl.String(), nil
		},
	})
}

func (p *project) chooseLock() {
	switch s := p.settings; {
	case s.IgnoresLock || len(s.Modules) > 0:
	case s.Snapshot != "":
		p.lock = p.env.Abs(s.Snapshot)
	case isLibraryFile(p.file.Path):
		p.lock = filepath.Join(p.dir, manifestName+".snapshot")
	default:
		p.lock = p.file.Path + ".snapshot"
	}
	// A lock that left out what this machine happens to have would be of no use on another.
	globalWithoutLock := p.settings.Destination == Global && !textfile.IsFile(p.lock)
	p.transient = p.settings.ReadsLockOnly || p.lock == "" || globalWithoutLock
}

// countInstalled makes the modules that are there already meet requirements, unless the run is for another perl.
func (p *project) countInstalled(ctx context.Context) {
	p.host = sync.OnceValues(func() (*perlhost.Perl, error) {
		perl, err := p.bareHost()
		if err != nil {
			return nil, err
		}
		return p.withInstalled(ctx, perl), nil
	})
	if p.settings.PerlVersion != "" {
		return
	}
	p.target = func() (*perlhost.Core, error) {
		perl, err := p.host()
		if err != nil {
			return nil, err
		}
		return perl.Core(), nil
	}
}

func (p *project) sourceOptions() (cpan.Options, error) {
	opts := cpan.Options{Vendor: filepath.Join(p.dir, "vendor", "cache"), Locations: p.locations}
	if p.settings.Cached {
		opts.Mirrors = []string{web.FileURL(opts.Vendor)}
		return opts, nil
	}
	var err error
	read := func(setting, base string, values ...string) (urls []string) {
		for _, value := range values {
			value = strings.TrimSpace(value)
			if value != "" && err == nil {
				value, err = hostURL(setting, base, value)
				urls = append(urls, value)
			}
		}
		return urls
	}
	variable := func(name string) []string { return read(name, p.env.Dir, p.env.Vars.Get(name)) }
	opts.Mirrors = read("--mirror", p.env.Dir, p.settings.Mirrors...)
	if opts.Mirrors == nil {
		opts.Mirrors = variable("PERL_CARTON_MIRROR")
	}
	if opts.Mirrors == nil {
		opts.Mirrors = read("the cpanfile's mirror", p.dir, p.file.Mirrors...)
	}
	if public := variable("DEPSOLVE_CPAN_MIRROR"); public != nil {
		// It stands for CPAN itself, so it also takes the place of a public host that the cpanfile names.
		opts.Mirrors = append(slices.DeleteFunc(opts.Mirrors, cpan.IsPublic), public...)
	}
	opts.MetaDB = cmp.Or(variable("DEPSOLVE_CPAN_METADB")...)
	opts.BackPAN = cmp.Or(variable("DEPSOLVE_CPAN_BACKPAN")...)
	return opts, err
}

// hostURL accepts a URL, or a folder's path from base, which is absolute.
func hostURL(setting, base, value string) (string, error) {
	if !strings.Contains(value, "://") {
		return web.FileURL(proc.Scope{Dir: base}.Abs(value)), nil
	}
	if u, err := url.Parse(value); err != nil || u.Scheme != "http" && u.Scheme != "https" && u.Scheme != "file" {
		return "", fault.Input("%s must be a folder or an http, https or file URL, not %s", setting, redact.URL(value))
	}
	return value, nil
}

func (p *project) secondary() bool {
	return filepath.Base(p.file.Path) != manifestName && !isLibraryFile(p.file.Path)
}

// Info implements ecosystem.Project.
func (p *project) Info() ecosystem.Info {
	return ecosystem.Info{
		Manifest:  p.file.Manifest(),
		LockPath:  p.lock,
		Secondary: p.secondary(),
		Transient: p.transient,
		Compare:   compareVersions,
		Recommend: func(pkg *model.Package, module string) string {
			version, _ := provided(pkg, module)
			return version
		},
	}
}

func compareVersions(a, b string) int { return perlver.Lenient(a).Compare(perlver.Lenient(b)) }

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
		problems = append(problems, ecosystem.Problem{
			File: filepath.Join(p.dir, d.File), Line: d.Line, Message: message, Warning: true,
		})
	}
	return problems, nil
}
