package cli

import (
	"cmp"
	"os"
	"path/filepath"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// Init writes the manifest of a new project in the run's folder, and returns its path.
func (s *Session) Init(language ecosystem.Ecosystem) (string, error) {
	starter, ok := language.(ecosystem.Starter)
	if !ok {
		return "", fault.Input("there is no manifest to start a %s project with", language.Name())
	}
	name, text := starter.StarterManifest(filepath.Base(s.Scope.Dir))
	path := s.Scope.Abs(name)
	// A new file would take the place of a manifest under another name, such as gems.rb or Makefile.PL.
	present, err := language.Find(s.Scope.Dir)
	if err != nil {
		return "", err
	}
	if _, err := os.Lstat(path); err == nil || present != "" {
		return "", fault.Unmet("%s already exists", filepath.Base(cmp.Or(present, path))).
			WithHint("run `depsolve install` to install what it lists")
	}
	if err := textfile.WriteFile(path, text); err != nil {
		return "", err
	}
	s.Console.Notef("Created %s", name)
	return path, nil
}
