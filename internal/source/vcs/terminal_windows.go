package vcs

import "os"

// findTerminal returns nil if there is no console. A prompt cannot be seen on one, so every login counts as having one.
func findTerminal() watcher {
	console, err := os.Open("CONIN$")
	if err != nil {
		return nil
	}
	_ = console.Close()
	return func() func() bool { return func() bool { return true } }
}
