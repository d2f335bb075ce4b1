package cli

import (
	"os"
	"os/signal"

	"depsolve/internal/proc"
)

// replaceProcess runs the command and ends as it does. The console sends Ctrl-C to both processes.
func (s *Session) replaceProcess(path string, argv []string, environ proc.Environ) error {
	signal.Notify(make(chan os.Signal, 1), os.Interrupt)
	return s.runChild(path, argv, environ)
}
