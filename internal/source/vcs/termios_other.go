//go:build aix || linux || solaris

package vcs

import "golang.org/x/sys/unix"

const readTermios = unix.TCGETS
