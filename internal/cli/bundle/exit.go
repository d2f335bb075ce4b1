package bundle

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"syscall"

	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/source/git"
	"depsolve/internal/web"
)

// Bundler's exit codes.
const (
	exitFailure       = 1
	exitGemfile       = 4
	exitInstall       = 5
	exitConflict      = 6
	exitGemNotFound   = 7
	exitNoGemfile     = 10
	exitGit           = 11
	exitPath          = 13
	exitGemspec       = 14
	exitInvalidOption = 15
	exitFrozen        = 16
	exitHTTP          = 17
	exitRubyVersion   = 18
	exitSecurity      = 19
	exitLockfile      = 20
	exitNoLockfile    = 22
	exitPermission    = 23
	exitNoSpace       = 31
	exitIndexMismatch = 34
	exitChecksum      = 37
	exitNoCommand     = 128
)

// coded is an error that carries its own exit code.
type coded struct {
	error
	code int
}

func (c *coded) Unwrap() error { return c.error }

func failf(code int, format string, args ...any) *fault.Error {
	return fault.Unmet("%w", &coded{fmt.Errorf(format, args...), code})
}

func has[T error](err error) bool {
	_, ok := errors.AsType[T](err)
	return ok
}

// exitCode returns the code with which Bundler ends after the same failure.
func exitCode(err error) int {
	if settled, ok := errors.AsType[*coded](err); ok {
		return settled.code
	}
	if conflict, ok := errors.AsType[*model.Conflict](err); ok {
		if conflict.Unmatched {
			return exitGemNotFound
		}
		return exitConflict
	}
	for _, known := range []struct {
		cause error
		code  int
	}{
		{web.ErrChecksum, exitChecksum}, {gems.ErrUntrusted, exitSecurity}, {gems.ErrSharedHome, exitInvalidOption},
		{git.ErrNotFound, exitGit}, {git.ErrNotCached, exitGit}, {git.ErrFetch, exitGit},
		{web.ErrOffline, exitGemNotFound}, {fs.ErrPermission, exitPermission}, {syscall.ENOSPC, exitNoSpace},
	} {
		if errors.Is(err, known.cause) {
			return known.code
		}
	}
	file, _, _ := fault.Details(err)
	switch kind, ending := fault.KindOf(err), filepath.Ext(file); {
	case has[*fault.Bug](err):
		return exitFailure
	case has[*model.Stale](err):
		return exitFrozen
	case has[*gemfile.OptionError](err):
		return exitInvalidOption
	case has[*gemsource.OverrideError](err):
		return exitGit
	case has[*gems.DependencyMismatch](err):
		return exitIndexMismatch
	case has[*ruby.WrongRuby](err):
		return exitRubyVersion
	case web.Status(err) != 0 || web.IsNetworkFailure(err):
		return exitHTTP
	case kind == fault.KindOutside:
		return exitInstall
	case ending == ".lock" || ending == ".locked":
		return exitLockfile
	case kind == fault.KindUnmet:
		return exitGemNotFound
	case errors.Is(err, fs.ErrNotExist):
		return exitPath
	case ending == ".gemspec":
		return exitGemspec
	case file == "":
		return exitInvalidOption
	}
	return exitGemfile
}
