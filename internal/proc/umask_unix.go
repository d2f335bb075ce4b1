//go:build unix

package proc

import (
	"io/fs"
	"syscall"
)

// The umask can only be read by setting it, so that is done before any goroutine can make a file.
var umask = func() int {
	mask := syscall.Umask(0o077)
	syscall.Umask(mask)
	return mask
}()

// Umask returns the permissions that files made by this process and its children lack.
func Umask() fs.FileMode { return fs.FileMode(umask) }
