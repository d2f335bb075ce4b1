package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/testenv/vcsrepo"
)

// generatedForge is the host that generated shards name. Git's settings turn it into the loopback server.
const generatedForge = "https://forge.example/"

func (b *bench) crystalJob() (*job, error) {
	if !b.has("installing shards", "git", "sh") {
		return nil, nil
	}
	title, app, name, build := "install lucky-website", "lucky-website", "forge", func(dir string) error {
		return b.execute("python3", filepath.Join(b.shared, "tools", "make-forge.py"), dir)
	}
	if b.shared == "" || !b.has("making the real projects' forge", "python3") {
		size := b.scaled(30)
		title, app, name = fmt.Sprintf("install %d shards", size), "app", "generated-forge"
		build = func(dir string) error { return writeForge(dir, size) }
	}
	dir, err := b.prepared(name, build)
	if err != nil {
		return nil, err
	}
	project, err := readFiles(filepath.Join(dir, "apps", app), "shard.yml", "shard.override.yml")
	if err != nil {
		return nil, err
	}
	s := serve(&forge{dir: filepath.Join(dir, "repos")})
	settings := b.newPath()
	if err := writeGitSettings(settings, dir, s.URL); err != nil {
		s.Close()
		return nil, err
	}
	// The real scripts cannot work on stand-in sources.
	args := []string{"install", "--skip-postinstall", "--skip-executables"}
	return &job{
		title: title, server: s, project: project, ours: b.ours(args...), rehearse: true,
		peers: []tool{{
			name: "Shards", command: append([]string{b.peer("shards")}, args...),
			env: []string{"PATH=" + settings + string(os.PathListSeparator) + os.Getenv("PATH")},
		}},
		env:   []string{"GIT_CONFIG_GLOBAL=" + filepath.Join(settings, "gitconfig"), "CRYSTAL_VERSION=1.6.0"},
		locks: []string{"shard.lock", "depsolve.lock"}, tree: "lib", states: usualStates,
		outcome: together(survey("shard.lock", ""), installedShards),
	}, nil
}

// installedShards describes lib/ without the notes that only depsolve keeps there.
func installedShards(dir string) (facts, error) {
	found, err := survey("lib/*/**/*", "")(dir)
	maps.DeleteFunc(found, func(name, _ string) bool { return strings.Contains(name, "/.depsolve.") })
	return found, err
}

// writeGitSettings turns a forge's rules for local folders into rules for its server.
// Shards clones again whenever git reports a rewritten origin, so it gets a git that hides the rules from
// that question.
func writeGitSettings(dir, forge, url string) error {
	rules, err := os.ReadFile(filepath.Join(forge, "gitconfig"))
	if err != nil {
		return err
	}
	root, err := filepath.EvalSymlinks(forge)
	if err != nil {
		return err
	}
	err = files{
		"gitconfig": strings.ReplaceAll(string(rules), "file://"+root+"/repos", url) +
			"[protocol \"http\"]\n\tallow = always\n",
		"git": "#!/bin/sh\ncase $2 in --get-url) unset GIT_CONFIG_GLOBAL; esac\n" +
			"PATH=${PATH#*:} exec git \"$@\"\n",
	}.write(dir)
	if err != nil {
		return err
	}
	return os.Chmod(filepath.Join(dir, "git"), 0o755)
}

// writeForge makes repositories with a few releases each, and an application that needs them all.
func writeForge(dir string, size int) error {
	manifest := func(name, version string, needs []int) string {
		text := fmt.Sprintf("name: %s\nversion: %s\n", name, version)
		if len(needs) > 0 {
			text += "dependencies:\n"
		}
		for _, i := range needs {
			text += fmt.Sprintf("  shard%d:\n    git: %sshard%d.git\n    version: ~> 1.0\n", i, generatedForge, i)
		}
		return text
	}
	for i := range size {
		name := fmt.Sprint("shard", i)
		repo := vcsrepo.Git(filepath.Join(dir, "repos", name+".git"))
		for minor := range 4 {
			version := fmt.Sprintf("1.%d.0", minor)
			repo.Release("v"+version, vcsrepo.Files{
				"shard.yml": manifest(name, version, needs(i, size)), "src/" + name + ".cr": filler(minor),
			})
		}
		if err := repo.Err(); err != nil {
			return err
		}
	}
	root, err := filepath.EvalSymlinks(dir)
	if err != nil {
		return err
	}
	return files{
		"apps/app/shard.yml": manifest("app", "0.1.0", roots(size)),
		"gitconfig":          fmt.Sprintf("[url \"file://%s/repos/\"]\n\tinsteadOf = %s\n", root, generatedForge),
	}.write(dir)
}
