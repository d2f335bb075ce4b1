//go:build unix

package proc

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
	"time"
)

// isolate uses a session, not just a group: a background group that opens the terminal is stopped for good.
func isolate(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	dieWithParent(cmd.SysProcAttr)
	cmd.Cancel = func() error {
		group := -cmd.Process.Pid
		if syscall.Kill(group, syscall.SIGTERM) != nil {
			return os.ErrProcessDone
		}
		for deadline := time.Now().Add(termGrace); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
			if syscall.Kill(group, 0) != nil {
				return nil
			}
		}
		_ = syscall.Kill(group, syscall.SIGKILL)
		return nil
	}
}

func shareTerminal(cmd *exec.Cmd) {
	terminal, err := os.Open("/dev/tty")
	if err != nil {
		isolate(cmd)
		return
	}
	_ = terminal.Close()
	cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGTERM) }
}

// Alive reports whether a process with this id exists.
func Alive(pid int) bool {
	return pid > 0 && !errors.Is(syscall.Kill(pid, 0), syscall.ESRCH)
}
