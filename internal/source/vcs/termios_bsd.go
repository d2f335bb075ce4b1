//go:build darwin || dragonfly || freebsd || netbsd || openbsd

package vcs

import "golang.org/x/sys/unix"

const readTermios = unix.TIOCGETA
