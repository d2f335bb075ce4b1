package cli

import (
	"cmp"
	"path/filepath"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
)

// OpenGem runs the user's editor on an installed gem's folder, or on a file in it.
func (s *Session) OpenGem(g gems.Installed, file string) error {
	vars := s.Scope.Vars
	editor, err := shellquote.Split(cmp.Or(vars.Get("BUNDLER_EDITOR"), vars.Get("VISUAL"), vars.Get("EDITOR")))
	switch {
	case err != nil || len(editor) == 0:
		return fault.Input("there is no editor to open %s with", g.Name).WithHint("set EDITOR or BUNDLER_EDITOR")
	case g.DefaultGem:
		return fault.Unmet("%s is part of Ruby, and has no folder of its own to open", g.Name)
	}
	s.Scope.Dir = g.Dir
	return s.Exec(append(editor, filepath.Join(g.Dir, file)), vars)
}
