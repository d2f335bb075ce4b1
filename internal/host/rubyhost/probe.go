package rubyhost

import (
	"bytes"
	"context"
	_ "embed"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

//go:embed probe.rb
var probeScript string

// Host finds the facts at most once. It is safe for concurrent use.
type Host struct {
	store   *cache.Cache
	dir     string
	environ []string

	once sync.Once
	ruby *Ruby
	err  error
}

// New returns a Host for the ruby that environ's PATH gives in the folder dir. It does no I/O.
// With a nil store nothing is cached.
func New(store *cache.Cache, dir string, environ []string) *Host {
	return &Host{store: store, dir: dir, environ: Unbundled(environ)}
}

// Start begins finding the facts in the background.
func (h *Host) Start(ctx context.Context) {
	go h.Ruby(ctx) //nolint:errcheck // the result is kept for the next caller
}

// Ruby returns the facts. Without a ruby on PATH the error matches ErrNoRuby.
func (h *Host) Ruby(ctx context.Context) (*Ruby, error) {
	h.once.Do(func() {
		defer fault.Recover(&h.err)
		h.ruby, h.err = h.find(ctx)
	})
	return h.ruby, h.err
}

// Environ returns the environment in which the facts hold, for running that Ruby. Callers do not modify it.
func (h *Host) Environ() []string { return h.environ[:len(h.environ):len(h.environ)] }

func (h *Host) find(ctx context.Context) (*Ruby, error) {
	launcher := LookPath("ruby", h.environ)
	if launcher == "" {
		return nil, fault.Outside("%w", ErrNoRuby).WithHint("install Ruby, or add its bin folder to PATH")
	}
	if r := h.cached(launcher); r != nil {
		return r, nil
	}
	var answer string
	var err error
	// A file that RUBYOPT requires may need RubyGems, and an unusual RubyGems may refuse the short start.
	for _, short := range []bool{true, false} {
		if short && h.loadsCode() {
			continue
		}
		if answer, err = h.ask(ctx, launcher, short); err != nil {
			continue
		}
		if r, ok := parseAnswer(answer); ok {
			h.remember(launcher, r, answer)
			return r, nil
		}
		err = fault.Outside("%s does not answer as a Ruby does", launcher)
	}
	return nil, err
}

func (h *Host) ask(ctx context.Context, launcher string, short bool) (string, error) {
	cmd := proc.Command(ctx, launcher, "-W0", "-")
	if short {
		cmd = proc.Command(ctx, launcher, "--disable-gems", "-W0", "-")
	}
	var stderr bytes.Buffer
	cmd.Dir, cmd.Env, cmd.Stdin, cmd.Stderr = h.dir, h.environ, strings.NewReader(probeScript), &stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	if err != nil {
		reason, _, _ := strings.Cut(strings.TrimSpace(stderr.String()), "\n")
		return "", fault.Outside("%s does not run (%w): %s", launcher, err, reason).WithHint("check that `ruby -v` works in %s", h.dir)
	}
	return string(out), nil
}

// loadsCode reports whether RUBYOPT makes Ruby load a file, which could do anything.
func (h *Host) loadsCode() bool {
	for option := range strings.FieldsSeq(Getenv(h.environ, "RUBYOPT")) {
		if strings.HasPrefix(strings.TrimPrefix(option, "-"), "r") {
			return true
		}
	}
	return false
}

// LookPath returns the absolute path of a program on environ's PATH, or "".
func LookPath(name string, environ []string) string {
	suffixes := []string{""}
	if runtime.GOOS == "windows" {
		suffixes = []string{".exe", ".bat", ".cmd"}
	}
	for _, dir := range filepath.SplitList(Getenv(environ, "PATH")) {
		// A relative entry would let a project's own files stand in for the program.
		if !filepath.IsAbs(dir) {
			continue
		}
		for _, suffix := range suffixes {
			path := filepath.Join(dir, name+suffix)
			if info, err := os.Stat(path); err == nil && !info.IsDir() && (suffix != "" || info.Mode()&0o111 != 0) {
				return path
			}
		}
	}
	return ""
}
