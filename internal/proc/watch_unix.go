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
	targets map[*exec.Cmd]string
	shell   *exec.Cmd
	input   io.WriteCloser
}

func watch(cmd *exec.Cmd) {
	target := cmd.Process.Pid
	if cmd.SysProcAttr != nil && cmd.SysProcAttr.Setsid {
		target = -target
	}
	watcher.Lock()
	defer watcher.Unlock()
	if watcher.shell == nil {
		shell := exec.Command("/bin/sh", "-c", watcherScript)
		shell.Dir, shell.Env, shell.SysProcAttr = "/", []string{}, &syscall.SysProcAttr{Setsid: true}
		input, err := shell.StdinPipe()
		if err != nil || shell.Start() != nil {
			return // a system with no shell runs no builds either
		}
		watcher.targets, watcher.shell, watcher.input = map[*exec.Cmd]string{}, shell, input
	}
	watcher.targets[cmd] = strconv.Itoa(target)
	sendTargets()
}

func unwatch(cmd *exec.Cmd) {
	watcher.Lock()
	defer watcher.Unlock()
	if watcher.targets[cmd] == "" {
		return
	}
	if delete(watcher.targets, cmd); len(watcher.targets) > 0 {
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
