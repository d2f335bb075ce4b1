//go:build unix

package cli

import (
	"errors"
	"syscall"

	"depsolve/internal/proc"
)

// replaceProcess turns this process into the command, so that signals and the exit code need no relaying.
func (s *Session) replaceProcess(path string, argv []string, environ proc.Environ) error {
	// This is the last thing that the process does as depsolve, so nothing else can see the folder change.
	if err := syscall.Chdir(s.Scope.Dir); err != nil {
		return err
	}
	err := syscall.Exec(path, argv, environ)
	if errors.Is(err, syscall.ENOEXEC) {
		// Shells run a script that has no #! line, and so do the native tools.
		return syscall.Exec("/bin/sh", append([]string{"sh", path}, argv[1:]...), environ)
	}
	return err
}
