//go:build unix

package proc

import (
	"fmt"
	"io"
	"maps"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
)

// watcherScript kills what the last line of its input names. That input ends when this process does.
const watcherScript = `while read -r line; do targets=$line; done; [ -z "$targets" ] || kill -s KILL -- $targets`

// watcher is a shell that runs while any child does. Without it, the compilers and scripts that a killed
// run's children had started would go on writing to folders that the next run is filling.
var watcher struct {
	sync.Mutex
	children int // started or starting
	targets  map[*exec.Cmd]string
	shell    *exec.Cmd
	input    io.WriteCloser
}

// startWatched has the watcher ready before the child, so that only an instant passes unwatched.
func startWatched(cmd *exec.Cmd) error {
	watcher.Lock()
	if watcher.shell == nil {
		startWatcher()
	}
	watcher.children++
	watcher.Unlock()
	if err := cmd.Start(); err != nil {
		unwatch(cmd)
		return err
	}
	target := cmd.Process.Pid
	if cmd.SysProcAttr != nil && cmd.SysProcAttr.Setsid {
		target = -target
	}
	watcher.Lock()
	defer watcher.Unlock()
	if watcher.shell != nil {
		watcher.targets[cmd] = strconv.Itoa(target)
		sendTargets()
	}
	return nil
}

// startWatcher may fail: a system with no shell runs no builds either.
func startWatcher() {
	shell := exec.Command("/bin/sh", "-c", watcherScript)
	shell.Dir, shell.Env, shell.SysProcAttr = "/", []string{}, &syscall.SysProcAttr{Setsid: true}
	if input, err := shell.StdinPipe(); err == nil && shell.Start() == nil {
		watcher.targets, watcher.shell, watcher.input = map[*exec.Cmd]string{}, shell, input
	}
}

func unwatch(cmd *exec.Cmd) {
	watcher.Lock()
	defer watcher.Unlock()
	if watcher.children--; watcher.shell == nil {
		return
	}
	if delete(watcher.targets, cmd); watcher.children > 0 {
		sendTargets()
		return
	}
	// It must not stay: a program that `depsolve exec` becomes would inherit it as a child.
	_ = watcher.shell.Process.Kill()
	_ = watcher.shell.Wait()
	watcher.shell = nil
}

func sendTargets() {
	fmt.Fprintln(watcher.input, strings.Join(slices.Collect(maps.Values(watcher.targets)), " "))
}
