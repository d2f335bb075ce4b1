// Package vcsrepo makes real git, Mercurial and Fossil repositories for tests and benchmarks,
// with one call per commit, tag or branch.
//
// The first failure is kept and later calls do nothing, so a fixture is checked once, with Err.
package vcsrepo

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// Files maps slash-separated paths to contents. A file that starts with "#!" is made executable.
// Link and Removed give the contents that stand for a symbolic link and a deletion.
type Files map[string]string

const linkMark = "\x00link:"

// Removed, as a file's contents, deletes the file.
const Removed = "\x00removed"

// Link, as a file's contents, makes a symbolic link.
func Link(target string) string { return linkMark + target }

// Repo is a repository with a working folder. It is not safe for concurrent use.
type Repo struct {
	// Dir is the working folder.
	Dir string

	program  string
	location string
	commits  int
	// nextBranch is a Fossil branch that begins with the next commit.
	nextBranch string
	err        error
}

// Git makes an empty repository in dir, on the branch "main". Equal calls give equal commit ids.
func Git(dir string) *Repo {
	r := start("git", dir, dir)
	r.Run("init", "--quiet", "--template=", "--initial-branch=main")
	return r
}

// Hg makes an empty Mercurial repository in dir.
func Hg(dir string) *Repo {
	r := start("hg", dir, dir)
	r.Run("init")
	return r
}

// Fossil makes the repository dir+".fossil" and opens it in dir.
func Fossil(dir string) *Repo {
	r := start("fossil", dir, dir+".fossil")
	r.Run("init", "--admin-user", "tester", "--date-override", r.date(), r.location)
	r.Run("open", "--force", r.location)
	r.Run("settings", "allow-symlinks", "on")
	return r
}

func start(program, dir, location string) *Repo {
	return &Repo{Dir: dir, program: program, location: location, err: os.MkdirAll(dir, 0o777)}
}

// Err returns the first failure.
func (r *Repo) Err() error { return r.err }

// URL returns the file:// address to clone from.
func (r *Repo) URL() string {
	return "file:///" + strings.TrimPrefix(filepath.ToSlash(r.location), "/")
}

// Commit writes files over the working folder, commits all that is there and returns the full id.
func (r *Repo) Commit(files Files) string {
	for name, text := range files {
		if r.err == nil {
			r.err = write(filepath.Join(r.Dir, filepath.FromSlash(name)), text)
		}
	}
	r.commits++
	message := fmt.Sprint("commit ", r.commits)
	switch r.program {
	case "git":
		r.Run("add", "--all", "--force")
		r.Run("commit", "--quiet", "--allow-empty", "-m", message)
		return r.Run("rev-parse", "HEAD")
	case "hg":
		r.Run("commit", "--addremove", "--config", "ui.allowemptycommit=1", "-m", message)
		return r.Run("log", "-r", ".", "--template", "{node}")
	}
	r.Run("addremove", "--dotfiles")
	args := []string{"commit", "--allow-empty", "--no-warnings", "--hash", "--date-override", r.date(), "-m", message}
	if r.nextBranch != "" {
		args, r.nextBranch = append(args, "--branch", r.nextBranch), ""
	}
	_, id, _ := strings.Cut(r.Run(args...), "New_Version: ")
	id, _, _ = strings.Cut(id, "\n")
	return id
}

// Tag names the current commit, moving the tag if it exists. In Mercurial that adds a commit.
func (r *Repo) Tag(name string) {
	if r.program == "fossil" {
		r.Run("tag", "add", name, "current")
		return
	}
	r.Run("tag", "--force", name)
}

// AnnotatedTag is Tag with a git tag object.
func (r *Repo) AnnotatedTag(name string) { r.Run("tag", "--force", "-a", "-m", name, name) }

// Release commits files, tags them and returns the commit's id.
func (r *Repo) Release(tag string, files Files) string {
	id := r.Commit(files)
	r.Tag(tag)
	return id
}

// Branch starts a branch at the current commit. Later commits go to it.
func (r *Repo) Branch(name string) {
	switch r.program {
	case "git":
		r.Run("checkout", "--quiet", "-B", name)
	case "hg":
		r.Run("branch", name)
	default:
		r.nextBranch = name
	}
}

// Switch moves the working folder to a branch. In git that also makes it the default branch.
func (r *Repo) Switch(name string) {
	if r.program == "git" {
		r.Run("checkout", "--quiet", name)
		return
	}
	r.Run("update", name)
}

// Bookmark puts a Mercurial bookmark on the current commit. It does not follow later commits.
func (r *Repo) Bookmark(name string) { r.Run("bookmark", "--force", "--inactive", name) }

// Submodule adds the git repository at url as a submodule. The next Commit records it.
func (r *Repo) Submodule(path, url string) {
	r.Run("-c", "protocol.file.allow=always", "submodule", "--quiet", "add", "--", url, path)
}

// Run runs the repository's program in the working folder, apart from the user's settings,
// and returns its trimmed output.
func (r *Repo) Run(args ...string) string {
	if r.err != nil {
		return ""
	}
	cmd := exec.Command(r.program, args...)
	cmd.Dir = r.Dir
	for _, v := range os.Environ() {
		if !strings.HasPrefix(v, "GIT_") {
			cmd.Env = append(cmd.Env, v)
		}
	}
	cmd.Env = append(cmd.Env, "GIT_CONFIG_GLOBAL="+os.DevNull, "GIT_CONFIG_NOSYSTEM=1",
		"HGRCPATH=", "HGPLAIN=1", "HGUSER=tester", "FOSSIL_USER=tester", "FOSSIL_HOME="+filepath.Dir(r.Dir))
	for _, role := range []string{"GIT_AUTHOR_", "GIT_COMMITTER_"} {
		cmd.Env = append(cmd.Env, role+"NAME=Tester", role+"EMAIL=tester@example.com", role+"DATE="+r.date()+"Z")
	}
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		r.err = fmt.Errorf("%s %s: %w\n%s%s", r.program, strings.Join(args, " "), err, out, &stderr)
	}
	return strings.TrimSpace(string(out))
}

// date moves on a second with each commit, since Fossil orders commits by time.
func (r *Repo) date() string {
	return fmt.Sprintf("2024-01-01T%02d:%02d:%02d", r.commits/3600, r.commits/60%60, r.commits%60)
}

func write(path, text string) error {
	if err := os.RemoveAll(path); err != nil || text == Removed {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	if target, ok := strings.CutPrefix(text, linkMark); ok {
		return os.Symlink(target, path)
	}
	mode := os.FileMode(0o666)
	if strings.HasPrefix(text, "#!") {
		mode = 0o777
	}
	return os.WriteFile(path, []byte(text), mode)
}
