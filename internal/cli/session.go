package cli

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/pipeline"
	"depsolve/internal/projects"
	"depsolve/internal/settings"
	"depsolve/internal/ui"
)

// Session is an Invocation while it is carried out. A front end sets the fields from its flags, and then calls Start.
type Session struct {
	Invocation
	Console *ui.Console
	JSON    bool
	Offline bool
	NoExec  bool
	// CacheDir takes the place of the usual cache folder, unless $DEPSOLVE_CACHE_DIR names one.
	CacheDir string

	// Project is set in a Session that RunBatch made for one of many projects.
	Project *projects.Project
	batch   map[string]bool // the manifests of all those projects

	// Env is nil until Start.
	Env        *env.Env
	workspaces []*pipeline.Workspace
}

// NewSession returns a Session, which the caller must Close.
func NewSession(call Invocation) *Session {
	return &Session{Invocation: call, Console: ui.NewConsole(call.Stderr, call.Scope)}
}

// Carry does a command's work, closes the Session and returns the exit code. An error that is not an ExitCode
// goes to failed, which shows it in the front end's way. A signal cancels the context, and a panic becomes an error.
func (s *Session) Carry(work func(context.Context) error, failed func(err error, interrupted bool) ExitCode) int {
	ctx, stop := Interruptible()
	defer stop()
	defer s.Close()
	err := func() (err error) {
		defer fault.Recover(&err)
		return work(ctx)
	}()
	if code, ok := errors.AsType[ExitCode](err); ok || err == nil {
		s.Console.NoteTimeIfSlow()
		return int(code)
	}
	return int(failed(err, ctx.Err() != nil))
}

// CarryAsNative is Carry for a native tool's name, which has that tool's exit codes and says nothing when interrupted.
func (s *Session) CarryAsNative(work func(context.Context) error, exitCode func(error) int) int {
	return s.Carry(work, func(err error, interrupted bool) ExitCode {
		if interrupted {
			return ExitInterrupted
		}
		failure := s.Console.Describe(err)
		failure.ExitCode = exitCode(err)
		return s.Fail(failure)
	})
}

// Start makes the Env. If dir is not empty, the run goes on as if it had been started there.
func (s *Session) Start(dir string) error {
	if s.Project != nil {
		return nil
	}
	if dir != "" {
		if err := s.enter(dir); err != nil {
			return fault.Input("-C: %w", err).WithHint("name a folder that exists")
		}
	}
	s.Console.Scope = s.Scope
	offline, err := settings.Switch(s.Scope.Vars, "DEPSOLVE_OFFLINE")
	if err != nil {
		return err
	}
	noExec, err := settings.Switch(s.Scope.Vars, "DEPSOLVE_NO_EXEC")
	if err != nil {
		return err
	}
	cacheDir := s.Scope.Abs(s.CacheDir)
	if s.CacheDir == "" || s.Scope.Vars.Get("DEPSOLVE_CACHE_DIR") != "" {
		cacheDir = cache.DefaultDir(s.Scope)
	}
	e := env.New(s.Scope, cache.Open(cacheDir, s.Scope.TempDir()))
	e.Report, e.Stdout, e.Stderr, e.Program = s.Console, s.Stdout, s.Stderr, s.Program
	e.Offline, e.NoExec = s.Offline || offline, s.NoExec || noExec
	s.Env = e
	return nil
}

func (s *Session) enter(dir string) error {
	// The path is not cleaned first, since ".." after a link leads to the parent of the link's target.
	if !filepath.IsAbs(dir) {
		dir = s.Scope.Dir + string(filepath.Separator) + dir
	}
	dir, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return err
	}
	// With the dot, this fails for a file, and for a folder that may not be entered.
	if _, err := os.Stat(dir + string(filepath.Separator) + "."); err != nil {
		return err
	}
	s.Scope.Dir, s.Scope.Vars = dir, s.Scope.Vars.Set("PWD", dir)
	return nil
}

// Open opens the projects of the run's folder, until the Session is closed.
func (s *Session) Open(ctx context.Context, config pipeline.Config) (*pipeline.Workspace, error) {
	if s.Env.Dir == "" {
		return nil, fault.Outside("the current folder no longer exists").WithHint("change to the project's folder")
	}
	if s.Project != nil {
		config.Manifests, config.Exclusive = s.Project.Manifests, false // The batch holds the folders.
		config.Batch = s.batch
		config.Options.OneOfMany, config.Options.SharesFolder = len(s.batch) > 1, s.Project.SharesFolder
	}
	w, err := pipeline.Open(ctx, s.Env, config)
	if err == nil {
		s.workspaces = append(s.workspaces, w)
	}
	return w, err
}

// CloseProjects lets other runs, or this one again, into the folders that were opened.
func (s *Session) CloseProjects() {
	for _, w := range s.workspaces {
		w.Close()
	}
}

// Close releases the projects and the cache. It may be called more than once.
func (s *Session) Close() {
	s.Console.Settle()
	s.CloseProjects()
	if s.Env != nil && s.Project == nil {
		s.Env.Cache.Close()
	}
}

// Show prints a result: value under --json, else what text writes.
func Show[T any](s *Session, value T, text func(io.Writer)) error {
	s.Console.Settle()
	if s.JSON {
		return ui.WriteJSON(s.Stdout, value)
	}
	return ui.WriteText(s.Stdout, text)
}

// ShowProse is Show for a result in sentences, which are wrapped at a terminal.
func ShowProse[T any](s *Session, value T, text func(io.Writer)) error {
	return Show(s, value, ui.Prose(s.Stdout, text))
}

// Fail shows a failure and returns its exit code.
func (s *Session) Fail(failure ui.Failure) ExitCode {
	if s.JSON {
		type document struct {
			Error ui.Failure `json:"error"`
		}
		_ = ui.WriteJSON(s.Stdout, document{failure})
		s.Console.Annotate(failure)
	} else {
		s.Console.Fail(failure)
	}
	return ExitCode(failure.ExitCode)
}

// OrEmpty makes a nil list print as [] in JSON.
func OrEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
