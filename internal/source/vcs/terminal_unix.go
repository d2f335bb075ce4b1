//go:build unix

package vcs

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// echoInterval is far shorter than anybody takes to type a passphrase.
const echoInterval = 2 * time.Millisecond

// findTerminal returns nil if there is no terminal, so that nothing can prompt.
func findTerminal() watcher {
	tty, err := os.Open("/dev/tty")
	if err != nil {
		return nil
	}
	_ = tty.Close()
	return func() func() bool { return watchEcho("/dev/tty") }
}

// watchEcho knows a prompt for a secret by the terminal's echo, which every such prompt turns off.
func watchEcho(path string) (prompted func() bool) {
	stop, result := make(chan struct{}), make(chan bool, 1)
	go func() {
		tty, err := os.OpenFile(path, os.O_RDONLY|unix.O_NOCTTY, 0)
		if err != nil {
			result <- true
			return
		}
		defer tty.Close()
		for echoes(tty) {
			select {
			case <-stop:
				result <- false
				return
			case <-time.After(echoInterval):
			}
		}
		result <- true
	}()
	return func() bool {
		close(stop)
		return <-result
	}
}

func echoes(tty *os.File) bool {
	state, err := unix.IoctlGetTermios(int(tty.Fd()), readTermios)
	return err == nil && state.Lflag&unix.ECHO != 0
}
