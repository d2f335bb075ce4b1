// Package fossil is the commands that mirror and read a Fossil repository.
package fossil

import (
	"path/filepath"
	"runtime"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/source/vcs"
)

// System is Fossil.
var System vcs.System = system{}

const user = "depsolve"

type system struct{}

func (system) Program() string { return "fossil" }
func (system) Title() string   { return "Fossil" }

func (system) Environ(scope proc.Scope) []string {
	env := []string{"FOSSIL_USER=" + user}
	// Fossil will not start without a place for its settings.
	if scope.Home() == "" && scope.Vars.Get("FOSSIL_HOME") == "" {
		env = append(env, "FOSSIL_HOME="+scope.TempDir())
	}
	return env
}

func repository(dir string) string { return filepath.Join(dir, "mirror.fossil") }

func local(url string) string { return vcs.LocalPath(runtime.GOOS, url) }

// With --once, Fossil does not store the URL or its password.

func (system) Clone(run vcs.Runner, url, dir string) error {
	_, err := run("clone", "--once", "--admin-user", user, local(url), repository(dir))
	return err
}

func (system) Pull(run vcs.Runner, url, dir string) error {
	_, err := run("pull", "--once", "-R", repository(dir), local(url))
	return err
}

func (system) Tags(run vcs.Runner, dir string) ([]string, error) {
	out, err := run("tag", "list", "-R", repository(dir))
	return strings.Fields(out), err
}

func (system) Lookup(run vcs.Runner, dir string, ref model.Source) (string, error) {
	// A branch is a tag that its commits inherit. The prefix keeps a name from being an option or a date.
	name := "tag:trunk"
	if named := ref.Branch + ref.Tag + ref.Ref; named != "" {
		name = "tag:" + named
	}
	if ref.Ref != "" && strings.Trim(strings.ToLower(ref.Ref), "0123456789abcdef") == "" {
		name = ref.Ref
	}
	out, err := run("whatis", "--type", "ci", "-R", repository(dir), name)
	for line := range strings.Lines(out) {
		fields := strings.Fields(line)
		if len(fields) >= 2 && fields[0] == "artifact:" && !strings.Contains(out, "ambiguous:") {
			return fields[1], nil
		}
	}
	return "", err
}

func (system) Archive(run vcs.Runner, dir, commit, file string) error {
	_, err := run("tarball", "--name", "top", "-R", repository(dir), commit, file)
	return err
}
