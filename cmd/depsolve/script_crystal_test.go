package main

import (
	"flag"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv/vcsrepo"
)

func init() {
	scriptCommands["shard"] = cmdShard
}

// shardRepos has the repositories of all scripts, by folder.
var shardRepos sync.Map

// shard [-in git|hg|fossil] [-branch NAME] [-bookmark NAME] [-untagged] REPO VERSION [NAME[:ATTRIBUTE=VALUE]]...
//
// commits and tags a version of a shard with those dependencies in $WORK/forge/REPO, which git also
// knows as github: test/REPO. The files in $WORK/REPO-VERSION join it; a shard.yml among them is
// appended to the generated one. $COMMIT is set to the commit's id.
func cmdShard(ts *testscript.TestScript, _ bool, args []string) {
	flags := flag.NewFlagSet("shard", flag.ContinueOnError)
	system, branch, bookmark := flags.String("in", "git", ""), flags.String("branch", "", ""), flags.String("bookmark", "", "")
	untagged := flags.Bool("untagged", false, "")
	ts.Check(flags.Parse(args))
	name, version, work := filepath.Base(flags.Arg(0)), flags.Arg(1), ts.Getenv("WORK")

	spec := fmt.Sprintf("name: %s\nversion: %s\ndependencies:\n", name, version)
	for _, dependency := range flags.Args()[2:] {
		repo, requirement, _ := strings.Cut(dependency, ":")
		spec += fmt.Sprintf("  %s:\n    github: test/%s\n", filepath.Base(repo), repo)
		if attribute, value, ok := strings.Cut(requirement, "="); ok {
			spec += fmt.Sprintf("    %s: %q\n", attribute, value)
		}
	}
	files := vcsrepo.Files{"src/" + name + ".cr": fmt.Sprintf("%s_VERSION = %q\n", strings.ToUpper(name), version)}
	extra := os.DirFS(filepath.Join(work, name+"-"+version))
	_ = fs.WalkDir(extra, ".", func(path string, _ fs.DirEntry, _ error) error {
		if text, err := fs.ReadFile(extra, path); err == nil {
			files[path] = string(text)
		}
		return nil
	})
	files["shard.yml"] = spec + files["shard.yml"]

	repo := shardRepo(ts, *system, filepath.Join(work, "forge", flags.Arg(0)))
	if *branch != "" {
		repo.Branch(*branch)
	}
	ts.Setenv("COMMIT", repo.Commit(files))
	if *bookmark != "" {
		repo.Bookmark(*bookmark)
	}
	if !*untagged {
		repo.Tag("v" + version)
	}
	if *branch != "" {
		repo.Switch(map[string]string{"git": "main", "hg": "default", "fossil": "trunk"}[*system])
	}
	ts.Check(repo.Err())
}

func shardRepo(ts *testscript.TestScript, system, dir string) *vcsrepo.Repo {
	if repo, ok := shardRepos.Load(dir); ok {
		return repo.(*vcsrepo.Repo)
	}
	repo := map[string]func(string) *vcsrepo.Repo{"git": vcsrepo.Git, "hg": vcsrepo.Hg, "fossil": vcsrepo.Fossil}[system](dir)
	shardRepos.Store(dir, repo)
	if system == "git" {
		ts.Check(os.Symlink(filepath.Base(dir), dir+".git"))
	}
	rule := fmt.Sprintf("[url %q]\n\tinsteadOf = https://github.com/test/\n", "file://"+filepath.Join(ts.Getenv("WORK"), "forge")+"/")
	ts.Check(os.WriteFile(filepath.Join(ts.Getenv("HOME"), ".gitconfig"), []byte(rule), 0o666))
	return repo
}
