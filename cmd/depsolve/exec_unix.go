//go:build unix

package main

import (
	"errors"
	"syscall"
)

// replaceProcess turns this process into the command, so that signals and the exit code need no relaying.
func replaceProcess(path string, argv, environ []string) error {
	err := syscall.Exec(path, argv, environ)
	if errors.Is(err, syscall.ENOEXEC) {
		// Shells run a script that has no #! line, and so do the native tools.
		return syscall.Exec("/bin/sh", append([]string{"sh", path}, argv[1:]...), environ)
	}
	return err
}
