// Package perl joins the cpanfile reader, CPAN, cpanfile.snapshot and the installer of local/.
//
// Requirements name modules, and a Package is the distribution that provides them. A Graph does
// not depend on the perl that reads it: an edge names a locked distribution whenever one meets it.
// Which of those distributions a given perl needs, its core modules decide (see walk).
package perl

import (
	"cmp"
	"context"
	"path/filepath"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// Name is the ecosystem's name in flags and in depsolve.lock.
const Name = "perl"

const (
	manifestName = "cpanfile"
	// perlName is the interpreter, both as a module in a requirement and as a distribution in the index.
	perlName = "perl"
)

// Settings are the choices that only Perl has.
type Settings struct {
	Cpanfile    string // as typed; relative to the Env's folder
	PerlVersion string
	Mirrors     []string
	Cached      bool
	Features    []string
	With        []string
	// Configure has a lock run the real configure step of each release whose build script cannot be followed.
	Configure bool
	// ConfigureArgs are entries of the form NAME=ARGUMENTS, where NAME is a distribution or one of its modules.
	ConfigureArgs []string
	// Test has an install run each release's tests.
	Test bool

	// Modules are installed in place of a manifest's. Each is a name with or without a version, or a release's place.
	// One that is installed is upgraded, unless KeepSatisfied is set; with Reinstall, even if it is current.
	Modules                  []string
	KeepSatisfied, Reinstall bool
	Destination              Destination
	// FallbackLib, if set, takes the place of site folders that cannot be written.
	FallbackLib string
	// ReadsLockOnly takes versions from the snapshot and never writes it. IgnoresLock does not read it either.
	ReadsLockOnly, IgnoresLock bool
	// SkipsDeadMirrors goes on without those of several Mirrors whose index cannot be had.
	SkipsDeadMirrors bool
	// Snapshot, if set, is the lock's path from the Env's folder.
	Snapshot string
}

type perlEcosystem struct{ settings Settings }

// New returns the Perl ecosystem.
func New(settings Settings) ecosystem.Ecosystem { return perlEcosystem{settings} }

// Name implements ecosystem.Ecosystem.
func (perlEcosystem) Name() string { return Name }

// Named implements ecosystem.Ecosystem.
func (pe perlEcosystem) Named(e *env.Env, _ string) (string, error) {
	if len(pe.settings.Modules) > 0 {
		return e.Abs(commandLine), nil
	}
	named := cmp.Or(pe.settings.Cpanfile, e.Vars.Get("PERL_CARTON_CPANFILE"))
	if named == "" {
		return "", nil
	}
	if !textfile.IsFile(e.Abs(named)) {
		return "", fault.Input("there is no cpanfile at %s", named).
			WithHint("check --cpanfile and PERL_CARTON_CPANFILE")
	}
	return e.Abs(named), nil
}

// Find implements ecosystem.Ecosystem.
func (perlEcosystem) Find(dir string) (string, error) {
	if path := filepath.Join(dir, manifestName); textfile.IsFile(path) {
		return path, nil
	}
	if found := textfile.WrongCase(dir, manifestName); found != "" && textfile.IsFile(filepath.Join(dir, found)) {
		return "", fault.Input("found %s, whose name differs from cpanfile in case", found).
			At(filepath.Join(dir, found), 0).
			WithHint("rename it to cpanfile")
	}
	return findLibrary(dir), nil
}

// StarterManifest implements ecosystem.Starter.
func (perlEcosystem) StarterManifest(string) (string, []byte) {
	return manifestName, []byte("# requires 'Plack', '1.0';\n")
}

// Open implements ecosystem.Ecosystem.
func (pe perlEcosystem) Open(
	ctx context.Context, e *env.Env, manifest string, opts ecosystem.Options,
) (ecosystem.Project, error) {
	p, err := open(ctx, e, pe.settings, manifest, opts)
	if err != nil {
		return nil, err
	}
	return p, nil
}
