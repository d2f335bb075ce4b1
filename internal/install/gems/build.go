package gems

import (
	"bytes"
	"context"
	_ "embed"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/textfile"
)

//go:embed build.rb
var buildScript string

var errBuildFailed = errors.New("failed to build")

// logLines is how much of a failed build's log is shown.
const logLines = 25

// build is the compilation of one gem's extensions. It runs where the gem will stay, as under
// Bundler, since a library may record the paths of those that it links to.
type build struct {
	contents
	sources *cache.Tree
	digest  string   // of the sources
	root    string   // the folder that it may write to: the gem's, or its checkout
	dir     string   // the gem's folder
	outputs []string // the extension folder, then its twins
	shared  []string // extension folders that other gems add to as well
	options []string // from build.NAME
	// prepare puts the sources into root, as private copies if they are about to be compiled.
	prepare func(private bool) error
	// finish makes RubyGems see the gem, once its extensions are in place.
	finish func() error
	// checkoutLock, for a git gem, admits one of a checkout's gems at a time, so that each build's files
	// can be told apart.
	checkoutLock *sync.Mutex
	cached       buildcache.Build
	trace        *buildcache.Trace // while it is being compiled
}

// extend gives a gem its extensions from the cache if it can, and otherwise leaves the build pending.
func (r *run) extend(ctx context.Context, t *task, b *build) error {
	if err := r.nameBuild(t.gem, b); err != nil {
		return err
	}
	t.written = append(t.written, b.outputs...)
	for _, dir := range b.outputs {
		if err := link.Remove(dir); err != nil {
			return err
		}
	}
	if r.ruby.Executable == "" {
		return fault.Outside("%s has native extensions to build, and %w", t.gem, rubyhost.ErrNoRuby).
			WithHint("install Ruby and a C compiler")
	}
	kept, ok := r.buildCache().Lookup(b.cached)
	if !ok {
		kept, ok = r.buildCache().Fetch(ctx, b.cached)
	}
	if ok {
		return limited(ctx, r.disk, func() error { return r.restore(b, kept) })
	}
	if r.Env.NoExec {
		return errNoExec
	}
	t.pending = b
	return nil
}

// buildOnce compiles a gem whose dependencies are installed, unless another process does that first.
func (r *run) buildOnce(ctx context.Context, g *gem, b *build, needs []*gem) error {
	return r.builds.Do(ctx, r.buildTimes().Expect(g.Name, b.sources), func() error {
		// Another process that needs the same build waits here, and then finds it.
		unlock, err := r.buildCache().Lock(ctx, b.cached)
		if err != nil {
			return err
		}
		defer unlock()
		if kept, ok := r.buildCache().Lookup(b.cached); ok {
			return r.restore(b, kept)
		}
		return r.compileAndKeep(ctx, g, b, needs)
	})
}

func (r *run) buildTimes() install.BuildTimes {
	return install.BuildTimes{Cache: r.Env.Cache, Language: "ruby"}
}

func (r *run) compileAndKeep(ctx context.Context, g *gem, b *build, needs []*gem) error {
	defer b.lockCheckout()()
	if err := b.prepare(true); err != nil {
		return err
	}
	before, err := cache.Scan(b.root)
	if err != nil {
		return err
	}
	r.Env.Report.Notef("Building the native extensions of %s", g)
	defer r.Env.Report.Busy(progress.Activity{Verb: "Building", Item: g.String()})()
	b.trace = r.buildCache().Watch(b.cached, b.root)
	defer b.trace.Close()
	began := time.Now()
	err = r.compile(ctx, g, b, needs, r.slots)
	// Bundler runs make serially, and some Makefiles rely on that. Nothing tells them from the others but a failure.
	if errors.Is(err, errBuildFailed) && r.slots.pipe(r.Host.Scope().Vars) != nil {
		r.Env.Report.Notef("That failed; building %s again, one step at a time", g)
		if err = errors.Join(removeNewFiles(before), link.Remove(b.outputs[0]), b.prepare(true)); err == nil {
			before, err = cache.Scan(b.root)
		}
		if err == nil {
			err = r.compile(ctx, g, b, needs, &jobSlots{})
		}
	}
	if err != nil {
		return err
	}
	r.buildTimes().Note(g.Name, began)
	if err := r.keep(ctx, b, before, needs); err != nil {
		r.Env.Report.Debugf("the build of %s was not cached: %v", g, err)
	}
	output, err := cache.Scan(b.outputs[0])
	if err != nil {
		return err
	}
	return r.markBuilt(b, output)
}

func (b *build) lockCheckout() (unlock func()) {
	if b.checkoutLock == nil {
		return func() {}
	}
	b.checkoutLock.Lock()
	return b.checkoutLock.Unlock
}

// markBuilt fills a gem's other extension folders from the first, then marks them all and the gem complete.
func (r *run) markBuilt(b *build, output *cache.Tree) error {
	for _, dir := range b.outputs[1:] {
		if err := r.linker.Duplicate(output, dir); err != nil {
			return err
		}
	}
	for _, dir := range b.shared {
		if err := r.linker.CopyExact(output, dir); err != nil {
			return err
		}
	}
	if len(b.options) > 0 && b.checkoutLock == nil {
		// `gem pristine` builds again with these.
		info := r.home.join("build_info", b.FullName+".info")
		if err := link.WriteFile(info, strings.Join(b.options, "\n")+"\n", 0o666); err != nil {
			return err
		}
	}
	for _, dir := range slices.Backward(slices.Concat(b.outputs, b.shared)) {
		if err := os.WriteFile(filepath.Join(dir, buildComplete), nil, 0o666); err != nil {
			return err
		}
	}
	return b.finish()
}

func (r *run) compile(ctx context.Context, g *gem, b *build, needs []*gem, jobs *jobSlots) error {
	defer r.lendRepository(ctx, g, b)()
	environ, err := r.buildEnviron(ctx, b, needs)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(b.outputs[0], 0o777); err != nil {
		return err
	}
	pipe, slots := jobs.pipe(environ), "none"
	if pipe != nil {
		slots, environ = "shared", environ.Set("MAKEFLAGS", "-j --jobserver-fds=3,4")
	}
	args := append([]string{"-e", buildScript, "--", b.dir, b.outputs[0], slots}, b.options...)
	cmd := proc.Scope{Dir: b.dir, Vars: b.trace.Environ(environ)}.Command(ctx, r.ruby.Executable, args...)
	var said bytes.Buffer
	cmd.ExtraFiles = pipe
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(b.Code), &said, &said
	if err = cmd.Run(); err == nil {
		return nil
	}
	if ctx.Err() != nil {
		// RubyGems' own temporary folders are in there.
		if b.checkoutLock == nil {
			_ = link.Remove(b.dir)
		}
		_ = link.Remove(b.outputs[0])
		return ctx.Err()
	}
	log := filepath.Join(b.outputs[0], "gem_make.out")
	if !textfile.Exists(log) {
		_ = os.WriteFile(log, append(said.Bytes(), err.Error()+"\n"...), 0o666)
	}
	return fault.Outside("the native extensions of %s %w. The log, %s, ends:\n\n    %s\n",
		g, errBuildFailed, log, strings.ReplaceAll(proc.TailFile(log, logLines), "\n", "\n    ")).
		WithHint("install what the log asks for, or pass build options with `depsolve config build.%s -- OPTIONS`, "+
			"and run `depsolve install` again", g.Name)
}

// buildEnviron lets a build load the bundle's gems.
func (r *run) buildEnviron(ctx context.Context, b *build, needs []*gem) (proc.Environ, error) {
	var libs []string
	for _, need := range needs {
		// RubyGems does not know of git and path gems.
		if need.Source.Kind == model.SourceRubygems {
			continue
		}
		dir, paths := need.dir, need.stub.RequirePaths
		if need.inPlace {
			spec, specDir, err := r.folderSpec(ctx, need)
			if err != nil {
				return nil, err
			}
			dir, paths = specDir, spec.RequirePaths
		} else if paths == nil {
			paths = []string{"lib"}
		}
		for _, path := range paths {
			libs = append(libs, filepath.Join(dir, path))
		}
	}
	environ := r.Host.Scope().Vars.Set("GEM_HOME", r.home.dir)
	// RubyGems loads the newest gem that it sees, so it sees the system's only if it must.
	homes := []string{r.home.dir}
	needsSystemRake := r.wanted["rake"] == nil && slices.ContainsFunc(b.Extensions, runsRake)
	if r.home.system || needsSystemRake {
		homes = append(homes, r.ruby.GemPath...)
	}
	environ = prependPath(environ.Unset("GEM_PATH"), "GEM_PATH", homes...)
	environ = prependPath(environ, "RUBYLIB", libs...)
	if b.checkoutLock != nil {
		// Whatever git commands the build runs, they are not meant for the project's own repository.
		environ = environ.Unset("GIT_DIR").Unset("GIT_WORK_TREE").Unset("GIT_INDEX_FILE")
		environ = prependPath(environ, "GIT_CEILING_DIRECTORIES", filepath.Dir(b.root))
	}
	// A shim would choose its Ruby by the gem's own .ruby-version.
	bins := []string{r.home.join("bin")}
	onPath := proc.Scope{Dir: b.dir, Vars: environ}.LookPath("ruby")
	if dir := filepath.Dir(r.ruby.Executable); filepath.Dir(onPath) != dir {
		bins = append(bins, dir)
	}
	return prependPath(environ, "PATH", bins...), nil
}

func runsRake(extension string) bool {
	extension = strings.ToLower(extension)
	return strings.Contains(extension, "rakefile") || strings.Contains(extension, "mkrf_conf")
}

// jobSlots is a GNU make job server that all of a run's builds share, so that one large build
// uses every processor and several together use no more.
type jobSlots struct {
	count int
	once  sync.Once
	ends  []*os.File
}

// pipe returns the two ends for a build to inherit, or nil where make is to run as its user has set it up.
func (s *jobSlots) pipe(environ proc.Environ) []*os.File {
	if s.count < 2 || runtime.GOOS != "linux" && runtime.GOOS != "darwin" {
		return nil
	}
	for _, key := range []string{"MAKEFLAGS", "GNUMAKEFLAGS", "MAKE", "make"} {
		if _, set := environ.Lookup(key); set {
			return nil
		}
	}
	s.once.Do(func() {
		if take, give, err := os.Pipe(); err == nil {
			s.ends = []*os.File{take, give}
			if _, err := give.WriteString(strings.Repeat("+", s.count)); err != nil {
				s.close()
			}
		}
	})
	return s.ends
}

func (s *jobSlots) close() {
	for _, end := range s.ends {
		_ = end.Close()
	}
	s.ends = nil
}
