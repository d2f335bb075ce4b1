package rubyhost

import (
	"bytes"
	"context"
	_ "embed"
	"slices"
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
	store *cache.Cache
	scope proc.Scope

	once sync.Once
	ruby *Ruby
	err  error
}

// New returns a Host for the ruby that the scope's PATH gives in its folder. It does no I/O.
// With a nil store nothing is cached.
func New(store *cache.Cache, scope proc.Scope) *Host {
	return &Host{store: store, scope: proc.Scope{Dir: scope.Dir, Vars: Unbundled(scope.Vars)}}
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

// Scope returns the folder and the variables in which the facts hold, for running that Ruby.
func (h *Host) Scope() proc.Scope {
	return proc.Scope{Dir: h.scope.Dir, Vars: slices.Clip(h.scope.Vars)}
}

func (h *Host) find(ctx context.Context) (*Ruby, error) {
	launcher := h.scope.LookPath("ruby")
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
		err = fault.Outside("%s ran, but does not seem to be a Ruby interpreter", launcher)
	}
	return nil, err
}

func (h *Host) ask(ctx context.Context, launcher string, short bool) (string, error) {
	cmd := h.scope.Command(ctx, launcher, "-W0", "-")
	if short {
		cmd = h.scope.Command(ctx, launcher, "--disable-gems", "-W0", "-")
	}
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = strings.NewReader(probeScript), &stderr
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return "", ctx.Err()
	}
	if err != nil {
		reason, _, _ := strings.Cut(strings.TrimSpace(stderr.String()), "\n")
		return "", fault.Outside("%s does not run (%w): %s", launcher, err, reason).
			WithHint("check that `ruby -v` works in %s", h.scope.Dir)
	}
	return string(out), nil
}

// loadsCode reports whether RUBYOPT makes Ruby load a file, which could do anything.
func (h *Host) loadsCode() bool {
	for option := range strings.FieldsSeq(h.scope.Vars.Get("RUBYOPT")) {
		if strings.HasPrefix(strings.TrimPrefix(option, "-"), "r") {
			return true
		}
	}
	return false
}
