package perl

import (
	"cmp"
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/proc"
	"depsolve/internal/source/cpan"
	"depsolve/internal/version/perlver"
)

// provideBuilders installs, for this run alone, the modules that a script loads and that are missing.
// It returns their folder, or "" if none is.
func (p *project) provideBuilders(ctx context.Context, script string, known []cpanmeta.Prereq) (string, error) {
	perl, err := p.bareHost()
	if err != nil {
		return "", err
	}
	if lacksModuleInstall(script) {
		known = append(slices.Clip(known), moduleInstall)
	}
	missing := slices.DeleteFunc(cpan.Edges(known, cpanmeta.Configure), func(d model.Dependency) bool {
		version, found := p.installedVersion(perl, d.Module)
		return d.Module == perlName || found && rangeOf(d.Constraint).Accepts(perlver.Lenient(version))
	})
	if len(missing) == 0 {
		return "", nil
	}
	// This project has no requirements yet, and so no source. One that names the builders has.
	settings := p.settings
	settings.Modules, settings.ConfigureArgs = []string{missing[0].Module}, nil
	builders, err := open(ctx, p.env, settings, filepath.Join(p.dir, commandLine), p.opts)
	if err != nil {
		return "", err
	}
	scratch := &scratchLib{project: builders}
	err = scratch.provide(ctx, nil, missing)
	return scratch.dir, err
}

// withLibraries returns the variables under which a build script finds the modules of those local/ folders.
func withLibraries(vars proc.Environ, dirs ...string) proc.Environ {
	var search []string
	for _, dir := range dirs {
		if dir != "" {
			search = append(search, filepath.Join(dir, "lib", "perl5"))
		}
	}
	search = append(search, filepath.SplitList(vars.Get("PERL5LIB"))...)
	return vars.With("PERL5LIB="+strings.Join(search, string(filepath.ListSeparator)),
		"PERL_MM_USE_DEFAULT=1", "PERL_USE_UNSAFE_INC=1", "PERL5_CPANM_IS_RUNNING=1", "PERL5_CPAN_IS_RUNNING=1")
}

// runScript configures the project in a folder of links to its files, so that no Makefile is left in it.
func (p *project) runScript(ctx context.Context, script string, known []cpanmeta.Prereq) (*cpanmeta.Meta, error) {
	builders, err := p.provideBuilders(ctx, script, known)
	if err != nil {
		return nil, err
	}
	work, err := p.env.Cache.TempDir()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(p.dir)
	if err != nil {
		return nil, err
	}
	products := []string{"Makefile", "Makefile.old", "Build", "_build", "blib", "MYMETA.json", "MYMETA.yml", "local"}
	for _, entry := range entries {
		if name := entry.Name(); !slices.Contains(products, name) {
			if err := os.Symlink(filepath.Join(p.dir, name), filepath.Join(work, name)); err != nil {
				return nil, err
			}
		}
	}
	scope := proc.Scope{Dir: work, Vars: withLibraries(p.env.Vars, builders, p.destination.dir)}
	output, runErr := scope.Command(ctx, "perl", filepath.Base(script)).CombinedOutput()
	meta, err := cpanmeta.Load(os.DirFS(work), "MYMETA")
	if runErr != nil || err != nil {
		return nil, errors.New("perl wrote no MYMETA file for it:\n" + proc.Tail(output, 6))
	}
	return meta, nil
}

// RunTests builds the distribution in dir, in that folder, and runs its tests with the modules that an install
// under these settings has put in place. Their output goes to the user.
func RunTests(ctx context.Context, e *env.Env, settings Settings, opts ecosystem.Options, dir string) error {
	script := filepath.Base(findLibrary(dir))
	if !strings.HasSuffix(script, ".PL") || e.NoExec {
		return fault.Input("the tests in %s need a Makefile.PL or Build.PL that may be run", dir)
	}
	perl, err := perlhost.Find(ctx, e.In(dir), e.Cache)
	if err != nil {
		return err
	}
	p := &project{env: e, settings: settings, opts: opts, dir: dir}
	p.bareHost = func() (*perlhost.Perl, error) { return perl, nil }
	installed, err := p.chooseDestination()
	if err != nil {
		return err
	}
	builder := []string{perl.Path, "Build"}
	if script == "Makefile.PL" {
		builder = []string{cmp.Or(perl.Config("make"), "make")}
	}
	scope := proc.Scope{Dir: dir, Vars: withLibraries(e.Vars, installed.dir)}
	for _, step := range [][]string{{perl.Path, script}, builder, append(builder, "test")} {
		cmd := scope.Command(ctx, step[0], step[1:]...)
		cmd.Stdout, cmd.Stderr = e.Stdout, e.Stderr
		if err := cmd.Run(); err != nil {
			return fault.Outside("`%s` failed in %s: %w", strings.Join(step, " "), dir, err)
		}
	}
	return nil
}
