// Package hg is the commands that mirror and read a Mercurial repository.
package hg

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
)

// System is Mercurial.
var System vcs.System = system{}

type system struct{}

func (system) Program() string { return "hg" }
func (system) Title() string   { return "Mercurial" }

func (system) Environ(proc.Scope) []string { return []string{"HGPLAIN=1", "HGENCODING=utf-8"} }

func (system) Clone(run vcs.Runner, url, dir string) error {
	_, err := run("clone", "--noninteractive", "--quiet", "--noupdate", "--pull", "--", local(url), dir)
	if err != nil {
		return err
	}
	// The clone's settings are only the URL, whose user may be a token.
	return os.RemoveAll(filepath.Join(dir, ".hg", "hgrc"))
}

func (system) Pull(run vcs.Runner, url, dir string) error {
	_, err := run("--cwd", dir, "-R", ".", "pull", "--noninteractive", "--quiet", "--", local(url))
	return err
}

func local(url string) string { return vcs.LocalPath(runtime.GOOS, url) }

func (system) Tags(run vcs.Runner, dir string) ([]string, error) {
	out, err := run("--cwd", dir, "-R", ".", "tags", "--template", `{tag}\n`)
	return strings.Split(strings.TrimSpace(out), "\n"), err
}

func (system) Lookup(run vcs.Runner, dir string, ref model.Source) (string, error) {
	// With no ref, this is where a new clone would stand.
	revset := `limit(present(bookmark("literal:@")) or max(present(branch("literal:default"))) or max(all()), 1)`
	switch {
	case ref.Branch != "":
		revset = "max(present(branch(" + quote("literal:"+ref.Branch) + ")))"
	case ref.Tag != "":
		revset = "present(tag(" + quote("literal:"+ref.Tag) + "))"
	case ref.Bookmark != "":
		revset = "present(bookmark(" + quote("literal:"+ref.Bookmark) + "))"
	case ref.Ref != "":
		revset = "present(" + quote(ref.Ref) + ")"
	}
	return run("--cwd", dir, "-R", ".", "log", "--limit", "1", "--rev", revset, "--template", "{node}")
}

// quote escapes every byte, so that no name is read as part of the revset language.
func quote(name string) string {
	var b strings.Builder
	for i := range len(name) {
		fmt.Fprintf(&b, `\x%02x`, name[i])
	}
	return `"` + b.String() + `"`
}

func (system) Archive(run vcs.Runner, dir, commit, file string) error {
	// In the name of the archive, % starts a format.
	_, err := run("--cwd", dir, "-R", ".", "--config", "ui.archivemeta=false",
		"archive", "--type", "tar", "--prefix", "top", "--rev", quote(commit), "--",
		strings.ReplaceAll(file, "%", "%%"))
	return err
}
