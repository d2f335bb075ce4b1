package dists

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// logLines is how much of a failed build's log is shown.
const logLines = 20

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
}

// builtImage runs a release's own build. If that needs more than the Graph has, it notes
// the gaps and returns no image.
func (r *run) builtImage(ctx context.Context, pkg *model.Package) (*image, error) {
	if r.NoExec {
		return nil, fault.Input("%s cannot be installed without running its build script", folderName(pkg)).
			WithHint("if you trust it, run without --no-exec")
	}
	rel, err := r.identify(ctx, pkg)
	if err != nil {
		return nil, err
	}
	unlock, err := r.builds().Lock(ctx, r.buildOf(rel))
	if err != nil {
		return nil, err
	}
	defer unlock()
	if img := r.cachedBuild(rel); img != nil {
		return img, nil
	}
	b := &build{run: r, pkg: pkg}
	if b.src, err = r.unpack(ctx, pkg); err != nil {
		return nil, err
	}
	if complete, err := b.check(pkg, b.configureNeeds()); !complete {
		return nil, err
	}
	work, err := r.workDir()
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(work)
	if err := b.open(work); err != nil {
		return nil, err
	}
	defer b.log.Close()
	b.trace = r.builds().Watch(r.buildOf(rel), work)
	defer b.trace.Close()
	script, err := b.configure(ctx)
	if err != nil {
		return nil, b.failure(ctx, err)
	}
	out := b.configured(script)
	if complete, err := b.check(pkg, needsOf(out.prereqs, cpanmeta.Build, cpanmeta.Runtime)); !complete {
		return nil, err
	}
	if err := b.compileAndStage(ctx, script, &out); err != nil {
		return nil, err
	}
	return b.keep(ctx, rel, work, out)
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

func (b *build) open(work string) (err error) {
	b.dir, b.staged = filepath.Join(work, folderName(b.pkg)), filepath.Join(work, "staged")
	// A build that is told the true place may write it into its files, as Alien distributions do.
	b.base = b.staged
	if makeSafe(b.Local) && makeSafe(work) {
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

func (b *build) configureNeeds() (needs []need) {
	if b.src.meta != nil {
		needs = needsOf(b.src.meta.Prereqs, cpanmeta.Configure)
	}
	if len(needs) == 0 && b.pkg.Name != "Module-Build" && textfile.IsFile(filepath.Join(b.src.Dir, "Build.PL")) {
		needs = []need{{Module: "Module::Build", Range: "0.38", Phase: cpanmeta.Configure}}
	}
	return needs
}

// environ is the environment that Carton gives a build that installs under base.
func (r *run) environ(base string) proc.Environ {
	quoted, pid := `"`+strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(base)+`"`, strconv.Itoa(os.Getpid())
	return r.Environ(r.Vars).With(
		"PERL_MM_OPT=INSTALL_BASE="+quoted+" INSTALLMAN1DIR=none INSTALLMAN3DIR=none NO_PERLLOCAL=1",
		"PERL_MB_OPT=--install_base "+quoted+" --config installman1dir= --config installsiteman1dir="+
			" --config installman3dir= --config installsiteman3dir=",
		"PERL_LOCAL_LIB_ROOT="+r.Local, "PERL_MM_USE_DEFAULT=1", "MODULEBUILDRC=NONE", "MAKEFLAGS=",
		// These keep Module::AutoInstall from starting a CPAN client of its own.
		"PERL5_CPAN_IS_RUNNING="+pid, "PERL5_CPANPLUS_IS_RUNNING="+pid, "PERL5_CPANM_IS_RUNNING="+pid)
}

func (b *build) command(ctx context.Context, env []string, words ...string) error {
	fmt.Fprintf(b.log, "$ %s\n", strings.Join(words, " "))
	cmd := b.Command(ctx, words[0], words[1:]...)
	cmd.Dir, cmd.Stdout, cmd.Stderr = b.dir, b.log, b.log
	cmd.Env = b.trace.Environ(b.environ(b.base)).With(env...).Set("PWD", b.dir)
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
		if err = b.command(ctx, nil, b.perl.Path, script); err == nil && b.has(product) {
			return script, nil
		} else if err == nil {
			err = fmt.Errorf("%s wrote no %s", script, product)
		}
	}
	return "", err
}

func (b *build) compileAndStage(ctx context.Context, script string, out *outcome) error {
	compile, put := []string{b.perl.Path, "./Build"}, []string{b.perl.Path, "./Build", "install"}
	destdir := []string{"--destdir", b.destdir}
	if script == "Makefile.PL" {
		name := cmp.Or(b.perl.Config("make"), "make")
		program := b.LookPath(name)
		if program == "" {
			return fault.Outside("cannot build %s: there is no %s on PATH", folderName(b.pkg), name).
				WithHint("install make, and a C compiler for XS modules")
		}
		compile, put, destdir = []string{program}, []string{program, "install"}, []string{"DESTDIR=" + b.destdir}
	}
	if b.destdir != "" {
		put = append(put, destdir...)
	}
	if err := b.command(ctx, nil, compile...); err != nil {
		return b.failure(ctx, err)
	}
	before := b.local.privateState()
	// Some installs go on to load what they have just installed. Perl adds only those folders that exist when
	// it starts.
	search := filepath.Join(b.staged, libDir) + string(filepath.ListSeparator) + filepath.Join(b.Local, libDir)
	if err := b.command(ctx, []string{"PERL5LIB=" + search}, put...); err != nil {
		return b.failure(ctx, err)
	}
	for name, now := range b.local.privateState() {
		if then, existed := before[name]; existed && then != now {
			out.conditions = append(out.conditions, onNothing)
		}
	}
	if err := b.inspect(out); err != nil {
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

// failure keeps the log and words the error.
func (b *build) failure(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	failed := fault.Outside("cannot build %s: %w", folderName(b.pkg), cause)
	log, _ := os.ReadFile(b.log.Name())
	if len(log) == 0 {
		return failed
	}
	failed = fault.Outside("%w\n%s", failed.Err, proc.Tail(log, logLines))
	key := cache.Key{Kind: "perl-logs", Name: folderName(b.pkg) + " " + b.Local}
	dir, err := b.Cache.Update(ctx, key, func(dir string, _ bool) error {
		return os.WriteFile(filepath.Join(dir, "build.log"), log, 0o666)
	})
	if err == nil {
		failed.Hint = "the whole log is in " + filepath.Join(dir, "build.log")
	}
	return failed
}
