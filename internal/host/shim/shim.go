// Package shim tells when a version manager's shim may choose another interpreter than it did before.
package shim

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/paths"
	"depsolve/internal/proc"
)

// maxSelector bounds what is read of a shim or a version file.
const maxSelector = 64 << 10

// Manager is one language's own version manager, such as rbenv. Asdf and mise are always allowed for.
type Manager struct {
	Language string // as in .ruby-version
	Name     string
	// Files are what else it reads in a project's folder and above.
	Files []string
}

// Selection describes the files from which the shim at launcher chooses a version in dir.
func (m Manager) Selection(launcher, dir string, environ proc.Environ) string {
	scope, env := proc.Scope{Dir: dir, Vars: environ}, environ.Get
	home, root, own := env("HOME"), filepath.Dir(filepath.Dir(launcher)), strings.ToUpper(m.Name)
	selectors := []string{
		filepath.Join(root, "version"), filepath.Join(root, "global"), filepath.Join(root, "default"),
		filepath.Join(root, "versions"), filepath.Join(root, "installs", m.Language),
		filepath.Join(cmp.Or(env(own+"_ROOT"), filepath.Join(home, "."+m.Name)), "version"),
		filepath.Join(env("XDG_CONFIG_HOME"), "mise", "config.toml"),
		cmp.Or(env("ASDF_CONFIG_FILE"), filepath.Join(home, ".asdfrc")),
	}
	names := append([]string{
		"." + m.Language + "-version",
		cmp.Or(env("ASDF_TOOL_VERSIONS_FILENAME"), env("ASDF_DEFAULT_TOOL_VERSIONS_FILENAME"), ".tool-versions"),
		"mise.toml", ".mise.toml", "mise.local.toml", ".mise.local.toml",
		".config/mise.toml", ".config/mise/config.toml", ".mise/config.toml",
	}, m.Files...)
	dirs := append(slices.Collect(paths.Upward(dir)), home)
	if start := env(own + "_DIR"); start != "" {
		dirs = slices.AppendSeq(dirs, paths.Upward(scope.Abs(start)))
	}
	for _, dir := range dirs {
		for _, name := range names {
			selectors = append(selectors, filepath.Join(dir, name))
		}
	}
	var state strings.Builder
	for _, path := range selectors {
		path = scope.Abs(path)
		// A version's name may be a link that is pointed elsewhere, which changes its folder's time.
		// Files are read, not dated: "3.3.1" can become "3.3.2" within one tick of the clock.
		if info, err := os.Stat(path); err == nil && info.IsDir() {
			fmt.Fprintln(&state, path, info.ModTime().UnixNano())
		} else if err == nil && info.Mode().IsRegular() {
			fmt.Fprintf(&state, "%s %q\n", path, Head(path))
		}
	}
	return state.String()
}

// Variables returns the entries of environ by which a manager can be told a version.
func (m Manager) Variables(environ proc.Environ) (entries []string) {
	for _, entry := range slices.Sorted(slices.Values(environ)) {
		prefix, _, _ := strings.Cut(entry, "_")
		if prefix == strings.ToUpper(m.Name) || prefix == "ASDF" || prefix == "MISE" {
			entries = append(entries, entry)
		}
	}
	return append(entries, "PATH="+environ.Get("PATH"))
}

// Head returns the start of a file, or nil if it cannot be read.
func Head(path string) []byte {
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	data, _ := io.ReadAll(io.LimitReader(f, maxSelector))
	return data
}

// Stamp changes when the file that path leads to is replaced. It is empty if there is none.
func Stamp(path string) string {
	target, err := filepath.EvalSymlinks(path)
	if err != nil {
		return ""
	}
	info, err := os.Stat(target)
	if err != nil {
		return ""
	}
	return fmt.Sprintf("%q %d %d", target, info.Size(), info.ModTime().UnixNano())
}
