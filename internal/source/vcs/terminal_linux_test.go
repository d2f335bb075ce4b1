package vcs

import (
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"
)

func TestPromptIsKnownByTheEcho(t *testing.T) {
	master, err := os.OpenFile("/dev/ptmx", os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Skipf("needs a pseudo-terminal: %v", err)
	}
	defer master.Close()
	fd := int(master.Fd())
	number, err := unix.IoctlGetInt(fd, unix.TIOCGPTN)
	if err != nil || unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0) != nil {
		t.Fatal("cannot open the pseudo-terminal")
	}
	path := fmt.Sprint("/dev/pts/", number)
	if watchEcho(path)() {
		t.Error("a terminal that echoes was taken for a prompt")
	}
	if err := unix.IoctlSetTermios(fd, unix.TCSETS, &unix.Termios{}); err != nil {
		t.Fatal(err)
	}
	if !watchEcho(path)() {
		t.Error("a prompt went unseen")
	}
}
