package dists

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/textfile"
)

// build is one real build, in a private copy of the release.
type build struct {
	*run
	pkg  *model.Package
	src  *source
	dir  string // the copy
	base string // where the build believes it installs
	// destdir is put before base when it does install, and staged is where the files then are.
	destdir, staged string
	log             *os.File
	trace           *buildcache.Trace
	// builderAside says that the release's builder is among the modules of its tests.
	builderAside bool
	// followsLock says that an earlier build asked for other modules, so the script goes by what is installed.
	followsLock bool
	// serial keeps make to one job.
	serial bool
}

// builtImage takes a release's build from the cache or runs it. If that needs more than the Graph has, it notes
// the gaps and returns no image.
func (r *run) builtImage(ctx context.Context, pkg *model.Package) (*image, error) {
	rel, err := r.identify(ctx, pkg)
	if err != nil {
		return nil, err
	}
	unlock, err := r.builds().Lock(ctx, r.buildOf(rel))
	if err != nil {
		return nil, err
	}
	defer unlock()
	cached := r.cachedBuild(rel)
	if cached != nil && r.fitsLock(cached) && !r.untested(rel) {
		if complete, err := r.check(pkg, cached.Needs); !complete {
			return nil, err
		}
		if fits, err := r.replayEdits(pkg, cached); err != nil {
			return nil, err
		} else if fits {
			return cached, nil
		}
	}
	if r.NoExec {
		return nil, fault.Input("%s cannot be installed without running its build script", folderName(pkg)).
			WithHint("if you trust it, run without --no-exec")
	}
	r.building.Add(1)
	defer r.building.Add(-1)
	b := &build{run: r, pkg: pkg, followsLock: cached != nil && !r.fitsLock(cached)}
	img, err := b.perform(ctx, rel)
	if errors.Is(err, errParallelMake) {
		r.Report.Debugf("building %s again: %v", folderName(pkg), err)
		b.serial = true
		return b.perform(ctx, rel)
	}
	return img, err
}

// perform runs the steps of a build in a new copy of the release, and stores the result.
func (b *build) perform(ctx context.Context, rel release) (_ *image, err error) {
	pkg := b.pkg
	if b.src, err = b.unpack(ctx, pkg); err != nil {
		return nil, err
	}
	// A release that installs statically needs its builder only for its tests, so that is among their modules.
	b.builderAside = b.Test && b.src.meta != nil && b.src.meta.StaticInstall
	if !b.builderAside {
		if complete, err := b.check(pkg, b.src.configureNeeds(pkg)); !complete {
			return nil, err
		}
	}
	finish, err := b.start(rel)
	if err != nil {
		return nil, err
	}
	defer finish()
	began := time.Now()
	script, err := b.configure(ctx)
	if err != nil {
		return nil, b.failure(ctx, err)
	}
	out := b.configured(script)
	out.configuredNeeds = decide(out.prereqs, b.src.configureNeeds(pkg))
	if complete, err := b.check(pkg, out.Needs); !complete {
		return nil, err
	}
	if b.followsLock {
		out.conditions = append(out.conditions, onLock)
	}
	if err := b.noteWithdrawn(ctx, &out); err != nil {
		return nil, err
	}
	if err := b.compileAndStage(ctx, rel, script, &out); err != nil {
		return nil, err
	}
	b.buildTimes().Note(pkg.Name, began)
	return b.keep(ctx, rel, filepath.Dir(b.dir), out)
}

// makeSafe reports whether a path can pass through make and a shell unquoted.
func makeSafe(path string) bool {
	return !strings.ContainsFunc(filepath.ToSlash(path), func(c rune) bool {
		return c <= ' ' || c > '~' || strings.ContainsRune("\"#$%&'()*:;<=>?[\\]`{|}", c)
	})
}

func (r *run) workDir() (string, error) {
	if !makeSafe(r.Cache.Dir()) && makeSafe(r.TempDir()) {
		return os.MkdirTemp(r.TempDir(), "depsolve-build-")
	}
	return r.Cache.TempDir()
}

// start makes the private copy. The caller must call finish, which removes it.
func (b *build) start(rel release) (finish func(), err error) {
	work, err := b.workDir()
	if err != nil {
		return nil, err
	}
	if err := b.open(work); err != nil {
		return nil, errors.Join(err, os.RemoveAll(work))
	}
	b.trace = b.builds().Watch(b.buildOf(rel), work)
	done := b.Report.Busy(progress.Activity{Verb: "Building", Item: folderName(b.pkg)})
	return func() {
		done()
		b.trace.Close()
		_ = errors.Join(b.log.Close(), os.RemoveAll(work)) // The cache sweeps up what is left.
	}, nil
}

func (b *build) open(work string) (err error) {
	b.dir, b.staged = filepath.Join(work, folderName(b.pkg)), filepath.Join(work, "staged")
	// A build that is told the true place may write it into its files, as Alien distributions do.
	b.base = b.staged
	if b.Site != nil {
		b.base, b.destdir = b.Local, filepath.Join(work, "root")
	} else if makeSafe(b.Local) && makeSafe(work) {
		b.base, b.destdir, b.staged = b.Local, b.staged, filepath.Join(b.staged, b.Local)
	}
	if err := b.local.linker.Copy(b.src.Tree, b.dir); err != nil {
		return err
	}
	if b.log, err = os.Create(filepath.Join(work, "build.log")); err != nil {
		return fault.Outside("cannot build %s: %w", folderName(b.pkg), err)
	}
	return nil
}

// configureNeeds returns what must be in place before the build script runs.
func (s *source) configureNeeds(pkg *model.Package) (needs []need) {
	if s.meta != nil {
		needs = needsOf(s.meta.Prereqs, cpanmeta.Configure)
	}
	if len(needs) == 0 && pkg.Name != "Module-Build" && textfile.IsFile(filepath.Join(s.Dir, "Build.PL")) {
		needs = []need{{Module: "Module::Build", Range: "0.38", Phase: cpanmeta.Configure}}
	}
	return needs
}

// noteWithdrawn looks for modules that the script might have asked for and did not. That choice may have depended on
// what else was installed, so the image then serves only this lock. Such a module stays a requirement if it is
// installed, since the script may have left it out for that very reason.
func (b *build) noteWithdrawn(ctx context.Context, out *outcome) error {
	forecast, err := b.forecast(ctx, b.pkg)
	if err != nil {
		return err
	}
	for _, d := range forecast.Possible {
		if !out.withdraws(d.Module) || b.coreMeets(d) {
			continue
		}
		out.conditions = append(out.conditions, onLock)
		if b.local.hasModule(d.Module) {
			out.Keeps = append(out.Keeps, d.Module)
		}
	}
	return nil
}

// libraries is PERL5LIB for a step of the build.
func (b *build) libraries(forTests bool) string {
	search := b.local.path(libDir)
	if own := b.Vars.Get("PERL5LIB"); own != "" && b.SeesPERL5LIB {
		search += string(filepath.ListSeparator) + own
	}
	if forTests && b.TestLib != "" {
		search += string(filepath.ListSeparator) + filepath.Join(b.TestLib, libDir)
	}
	return search
}

// installerFlags keep Module::AutoInstall from starting a CPAN client of its own.
var installerFlags = []string{"PERL5_CPAN_IS_RUNNING", "PERL5_CPANPLUS_IS_RUNNING", "PERL5_CPANM_IS_RUNNING"}

// environ is the environment that Carton gives a build that installs under base, with the user's own arguments.
func (r *run) environ(base string) proc.Environ {
	makeMaker := []string{"INSTALL_BASE=" + base, "INSTALLMAN1DIR=none", "INSTALLMAN3DIR=none", "NO_PERLLOCAL=1"}
	moduleBuild := []string{"--install_base", base}
	root := r.Local
	if r.Site != nil {
		makeMaker[0], moduleBuild, root = "INSTALLDIRS=site", []string{"--installdirs", "site"}, ""
	}
	for _, key := range []string{"installman1dir", "installsiteman1dir", "installman3dir", "installsiteman3dir"} {
		moduleBuild = append(moduleBuild, "--config", key+"=")
	}
	vars := r.Environ(r.Vars)
	for _, name := range installerFlags {
		vars = vars.Set(name, strconv.Itoa(os.Getpid()))
	}
	return vars.With(
		"PERL_MM_OPT="+quoteWords(slices.Concat(makeMaker, r.makeMaker)...),
		"PERL_MB_OPT="+quoteWords(slices.Concat(moduleBuild, r.moduleBuild)...),
		"PERL_LOCAL_LIB_ROOT="+root, "PERL_MM_USE_DEFAULT=1", "MODULEBUILDRC=NONE", "MAKEFLAGS=")
}

func (b *build) command(ctx context.Context, env []string, words ...string) error {
	fmt.Fprintf(b.log, "$ %s\n", strings.Join(words, " "))
	cmd := b.Command(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.dir, b.log, b.log
	vars := b.trace.Environ(b.environ(b.base)).Set("PERL5LIB", b.libraries(b.builderAside))
	cmd.Env = vars.With(env...).Set("PWD", b.dir)
	if _, set := b.Vars.Lookup("PERL_USE_UNSAFE_INC"); !set && (b.src.meta == nil || !b.src.meta.SafeInc) {
		cmd.Env = append(cmd.Env, "PERL_USE_UNSAFE_INC=1")
	}
	if err := cmd.Run(); err != nil {
		shown := append([]string{filepath.Base(words[0])}, words[1:min(2, len(words))]...)
		return fmt.Errorf("`%s`: %w", strings.Join(shown, " "), err)
	}
	return nil
}

func (b *build) has(name string) bool { return textfile.IsFile(filepath.Join(b.dir, name)) }

// configure returns the script that worked. Many exit with 0 when they give up, so what counts is the file they write.
func (b *build) configure(ctx context.Context) (string, error) {
	err := fmt.Errorf("it has neither Build.PL nor Makefile.PL")
	for _, script := range []string{"Build.PL", "Makefile.PL"} {
		if !b.has(script) {
			continue
		}
		product := strings.TrimSuffix(script, ".PL")
		err = b.limited(ctx, script, func(ctx context.Context) error {
			return b.command(ctx, nil, append([]string{b.perl.Path, script}, b.ownArguments(b.pkg)...)...)
		})
		switch {
		case err == nil && b.has(product):
			return script, nil
		case err == nil:
			err = fmt.Errorf("%s wrote no %s", script, product)
		case errors.As(err, new(*stepError)):
			return "", err
		}
	}
	return "", err
}

func (b *build) compileAndStage(ctx context.Context, rel release, script string, out *outcome) error {
	compile, put := []string{b.perl.Path, "./Build"}, []string{b.perl.Path, "./Build", "install"}
	destdir := []string{"--destdir", b.destdir}
	var jobs []string
	if script == "Makefile.PL" {
		name := cmp.Or(b.perl.Config("make"), "make")
		program := b.LookPath(name)
		if program == "" {
			return fault.Outside("cannot build %s: there is no %s on PATH", folderName(b.pkg), name).
				WithHint("install make, and a C compiler for XS modules")
		}
		compile, put, destdir = []string{program}, []string{program, "install"}, []string{"DESTDIR=" + b.destdir}
		b.makeBlib(out.module)
		jobs = b.jobsOption(program)
	}
	if b.destdir != "" {
		put = append(put, destdir...)
	}
	if err := b.command(ctx, nil, slices.Concat(compile, jobs)...); err != nil {
		if jobs != nil && ctx.Err() == nil {
			return errParallelMake
		}
		return b.failure(ctx, err)
	}
	if b.untested(rel) {
		if err := b.runTests(ctx, rel, compile); err != nil {
			return err
		}
	}
	// Some installs go on to load what they have just installed. Perl adds only those folders that exist when
	// it starts.
	search := filepath.Join(b.staged, libDir) + string(filepath.ListSeparator) + b.libraries(b.builderAside)
	if b.Site != nil {
		search = filepath.Join(b.destdir, b.Site.Lib) + string(filepath.ListSeparator) + search
	}
	err := b.watchEdits(out, func() error { return b.command(ctx, []string{"PERL5LIB=" + search}, put...) })
	if err == nil && b.Site != nil {
		err = b.gatherSite()
	}
	if err == nil {
		err = b.inspect(out)
	}
	if err != nil {
		return b.failure(ctx, err)
	}
	return nil
}

// configured reads what the configure step decided.
func (b *build) configured(script string) outcome {
	out := outcome{module: strings.ReplaceAll(b.pkg.Name, "-", "::")}
	meta, err := cpanmeta.Load(os.DirFS(b.dir), "MYMETA")
	if err != nil {
		meta = b.src.meta
	} else if data, err := os.ReadFile(filepath.Join(b.dir, mymetaName)); err == nil {
		out.mymeta = data
	}
	if meta != nil {
		out.prereqs = meta.Prereqs
	}
	file, marker, end := "Makefile", "\n#     NAME => q[", "]"
	if script == "Build.PL" {
		file, marker, end = "_build/build_params", "'module_name' => '", "'"
	}
	data, _ := os.ReadFile(filepath.Join(b.dir, file))
	_, rest, _ := strings.Cut(string(data), marker)
	name, _, _ := strings.Cut(rest, end)
	if name = strings.ReplaceAll(name, "-", "::"); cpanmeta.IsModuleName(name) {
		out.module = name
	}
	return out
}
