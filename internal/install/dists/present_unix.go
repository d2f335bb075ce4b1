//go:build unix

package dists

import (
	"errors"
	"syscall"
)

// present is os.Lstat without its allocations: a run with nothing to do asks about every installed file.
func present(path string) bool {
	var stat syscall.Stat_t
	for {
		if err := syscall.Lstat(path, &stat); !errors.Is(err, syscall.EINTR) {
			return err == nil
		}
	}
}
