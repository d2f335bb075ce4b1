package proc

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
)

// Scope is the folder and the variables that a piece of work sees in place of the process's own,
// so that one process can serve several projects at once.
type Scope struct {
	Dir  string // absolute
	Vars Environ
}

// OwnScope returns the process's folder and variables. Only a front end or a test calls it.
// If the folder is gone, the Scope still has the variables.
func OwnScope() (Scope, error) {
	dir, err := os.Getwd()
	return Scope{Dir: dir, Vars: os.Environ()}, err
}

// In returns the Scope with another folder, which may be relative to this one's.
func (s Scope) In(dir string) Scope { return Scope{Dir: s.Abs(dir), Vars: s.Vars} }

// Abs returns a clean absolute path. A relative one starts at the Scope's folder.
func (s Scope) Abs(path string) string {
	switch {
	case filepath.IsAbs(path):
		return filepath.Clean(path)
	case path != "" && os.IsPathSeparator(path[0]):
		return filepath.Join(filepath.VolumeName(s.Dir), path) // On Windows, this is the top of the current drive.
	}
	return filepath.Join(s.Dir, path)
}

// Home returns the user's home folder, or "" if the variables name none.
func (s Scope) Home() string {
	if runtime.GOOS == "windows" {
		return s.Vars.Get("USERPROFILE")
	}
	return s.Vars.Get("HOME")
}

// TempDir returns the folder for temporary files.
func (s Scope) TempDir() string {
	if runtime.GOOS == "windows" {
		return s.Abs(cmp.Or(s.Vars.Get("TMP"), s.Vars.Get("TEMP"), s.Home(), os.TempDir()))
	}
	return s.Abs(cmp.Or(s.Vars.Get("TMPDIR"), "/tmp"))
}

// LookPath returns the absolute path of a program, or "". A name without a folder is looked for on the PATH.
func (s Scope) LookPath(name string) string {
	if name != filepath.Base(name) {
		return executable(s.Abs(name))
	}
	for _, dir := range filepath.SplitList(s.Vars.Get("PATH")) {
		// A relative entry would let a project's own files stand in for the program.
		if !filepath.IsAbs(dir) {
			continue
		}
		if path := executable(filepath.Join(dir, name)); path != "" {
			return path
		}
	}
	return ""
}

// executable returns the file that would run for path, which on Windows may lack its ending, or "".
func executable(path string) string {
	if runtime.GOOS != "windows" {
		if info, err := os.Stat(path); err == nil && !info.IsDir() && info.Mode()&0o111 != 0 {
			return path
		}
		return ""
	}
	endings := []string{".exe", ".com", ".bat", ".cmd"}
	if filepath.Ext(path) != "" {
		endings = append(endings, "")
	}
	for _, ending := range endings {
		if info, err := os.Stat(path + ending); err == nil && !info.IsDir() {
			return path + ending
		}
	}
	return ""
}
