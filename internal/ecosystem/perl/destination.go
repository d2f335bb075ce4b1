package perl

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install/dists"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/paths"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// Destination says what kind of folder an install goes to.
type Destination int

// The destinations. Into all but the first, an install adds what is missing and removes nothing.
const (
	// Exact is local/, or the path that was given, which is made to match the lock.
	Exact Destination = iota
	// Contained is that same folder. What is there already counts as installed, and so do perl's core modules.
	Contained
	// Global is the path that was given, the active local::lib, or perl's site folders. All that perl finds counts.
	Global
)

// destination is the folder to install into. With site set, dir is the one for plain modules.
type destination struct {
	dir  string
	site *dists.Site
}

func (p *project) chooseDestination() (destination, error) {
	if p.opts.Path != nil && *p.opts.Path != "" {
		return destination{dir: p.env.Abs(*p.opts.Path)}, nil
	}
	if p.settings.Destination != Global {
		dir := cmp.Or(p.env.Vars.Get("PERL_CARTON_PATH"), filepath.Join(p.dir, "local"))
		return destination{dir: p.env.Abs(dir)}, nil
	}
	if dir, err := dists.ActiveLib(p.env.Scope); dir != "" || err != nil {
		return destination{dir: dir}, err
	}
	perl, err := p.bareHost()
	if err != nil {
		return destination{}, err
	}
	site := dists.SiteOf(perl)
	switch {
	case writable(site.Lib) && writable(site.Arch):
		return destination{site.Lib, site}, nil
	case p.settings.FallbackLib != "":
		p.env.Report.Warnf("%s cannot be written, so the modules go to %s; for perl to find them, add %s to PERL5LIB",
			site.Lib, p.settings.FallbackLib, filepath.Join(p.settings.FallbackLib, "lib", "perl5"))
		return destination{dir: p.settings.FallbackLib}, nil
	}
	return destination{}, fault.Outside("%s cannot be written", site.Lib).
		WithHint("run the whole command as its owner, as with sudo, or set up local::lib, or name another folder")
}

// writable reports whether files can be made in dir, or dir itself if it is not there yet.
func writable(dir string) bool {
	for dir := range paths.Upward(dir) {
		if textfile.Exists(dir) {
			probe := textfile.TempName(dir)
			return filepath.IsAbs(dir) && os.WriteFile(probe, nil, 0o600) == nil && os.Remove(probe) == nil
		}
	}
	return false
}

// searchPath returns the folders whose modules count as installed, in the order in which perl would look.
func (p *project) searchPath(perl *perlhost.Perl) (dirs []string) {
	withArch := func(dir string) []string { return []string{filepath.Join(dir, perl.Archname), dir} }
	if p.destination.site == nil {
		dirs = withArch(filepath.Join(p.destination.dir, "lib", "perl5"))
	}
	if p.settings.Destination != Global {
		return dirs
	}
	for _, dir := range filepath.SplitList(p.env.Vars.Get("PERL5LIB")) {
		dirs = append(dirs, withArch(p.env.Abs(dir))...)
	}
	return append(dirs, perl.SearchPath()...)
}

// installedVersion reads the version of the copy of a module that counts. It runs no code, so a
// version that only perl could compute is taken to be none.
func (p *project) installedVersion(perl *perlhost.Perl, module string) (version string, found bool) {
	file := strings.ReplaceAll(module, "::", "/") + ".pm"
	version, inCore := perl.Core().Lookup(module)
	for _, dir := range p.searchPath(perl) {
		text, err := os.ReadFile(filepath.Join(dir, file))
		if err != nil {
			continue
		}
		for _, declared := range cpanmeta.ScanFile(file, string(text)) {
			if declared.Module == module {
				version = cmp.Or(declared.Version, version)
			}
		}
		return cmp.Or(version, perlver.Undef), true
	}
	return version, inCore
}

// withInstalled returns a perl for which all that is installed counts as a core module does. The answer for a
// module stays what it first was, so that a run's own installs do not change what it is solving.
func (p *project) withInstalled(ctx context.Context, perl *perlhost.Perl) *perlhost.Perl {
	type answer struct {
		version string
		found   bool
	}
	var answers sync.Map
	return perl.WithModules(func(module string) (string, bool) {
		known, ok := answers.Load(module)
		if !ok {
			version, found := p.installedVersion(perl, module)
			known, _ = answers.LoadOrStore(module, answer{version, found && !p.wantsAnew(ctx, module, version)})
		}
		return known.(answer).version, known.(answer).found
	})
}

// wantsAnew reports whether the command line names a module for which the installed version will not do.
func (p *project) wantsAnew(ctx context.Context, module, installed string) bool {
	named := p.named[module]
	if named == nil || p.settings.KeepSatisfied {
		return false
	}
	entries, err := p.source.Lookup(ctx, module)
	// The solver meets a failure again, and reports it.
	return err != nil || slices.ContainsFunc(entries, func(e cpan.Entry) bool {
		distribution, _ := cpan.Split(e.Archive)
		better := p.settings.Reinstall || compareVersions(e.Version, installed) > 0
		return distribution != perlName && better && rangeOf(named.Range).Accepts(perlver.Lenient(e.Version))
	})
}

// isPresent reports whether a release's leading module is installed at that very version.
func (p *project) isPresent(pkg *model.Package) bool {
	perl, err := p.bareHost()
	if err != nil || pkg.Archive == "" {
		return false
	}
	module := leadModule(pkg)
	wanted, _ := provided(pkg, module)
	version, found := p.installedVersion(perl, module)
	return found && version != perlver.Undef && compareVersions(version, wanted) == 0
}
