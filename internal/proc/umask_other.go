//go:build !unix

package proc

import "io/fs"

// Umask is 0 on a system that has none.
func Umask() fs.FileMode { return 0 }
