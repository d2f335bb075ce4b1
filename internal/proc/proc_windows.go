package proc

import (
	"os"
	"os/exec"
	"strconv"
)

func isolate(cmd *exec.Cmd) {
	cmd.Cancel = func() error {
		if exec.Command("taskkill", "/T", "/F", "/PID", strconv.Itoa(cmd.Process.Pid)).Run() != nil {
			return cmd.Process.Kill()
		}
		return nil
	}
}

func shareTerminal(cmd *exec.Cmd) { isolate(cmd) }

// On Windows the children of a killed run go on.
func startWatched(cmd *exec.Cmd) error { return cmd.Start() }
func unwatch(*exec.Cmd)                {}

// Alive reports whether a process with this id exists.
func Alive(pid int) bool {
	process, err := os.FindProcess(pid)
	if err != nil {
		return os.IsPermission(err)
	}
	_ = process.Release()
	return true
}
