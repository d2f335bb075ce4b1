//go:build linux

package e2e

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/vcsrepo"
)

// release is a package as all three ecosystems have it.
type release struct {
	name, version string
	needs         string
	// tool is the name of an executable.
	tool string
	// built gives it a C extension, a Makefile.PL that must run, or a postinstall script.
	// Each runs the shell command in $BUILD_HOOK.
	built bool
	files map[string]string
}

// catalog is what the servers have unless a test publishes its own.
func catalog() []release {
	parts := map[string]string{}
	for i := range 12 {
		parts[fmt.Sprintf("lib/kettle/group%d/part%d.pm", i%3, i)] = strings.Repeat(fmt.Sprintf("# part %d\n", i), 100*i+1)
	}
	return []release{
		{name: "water", version: "1.0.0", files: map[string]string{"lib/water/old.pm": "1;\n"}},
		{name: "water", version: "1.0.1"},
		{name: "water", version: "1.1.0", files: map[string]string{"lib/water/new.pm": "1;\n"}},
		{name: "kettle", version: "1.0.0", needs: "water", tool: "boil", files: parts},
		{name: "stove", version: "1.0.0", needs: "water", built: true},
	}
}

// ecosystem is how releases are published and asked for.
type ecosystem struct {
	name           string
	manifest, lock string
	tools          []string
	// index and archive are in the paths of the requests for water's versions and for its files.
	index, archive string
	publish        func(dir string, releases []release) error
	header         func(url string) string
	// declare asks for a package, at an exact version unless that is empty.
	declare func(name, version string) string

	once       sync.Once
	publishErr error
}

var (
	ruby = &ecosystem{
		name: "ruby", manifest: "Gemfile", lock: "Gemfile.lock", tools: []string{"ruby", "make", "cc"},
		index: "/info/water", archive: "/gems/water-", publish: publishGems,
		header: func(url string) string { return fmt.Sprintf("source %q\n", url) },
		declare: func(name, version string) string {
			if version == "" {
				return fmt.Sprintf("gem %q\n", name)
			}
			return fmt.Sprintf("gem %q, %q\n", name, version)
		},
	}
	perl = &ecosystem{
		name: "perl", manifest: "cpanfile", lock: "cpanfile.snapshot", tools: []string{"perl", "make"},
		index: "/02packages", archive: "/water-1.1.0.tar.gz", publish: publishDists,
		header: func(url string) string { return fmt.Sprintf("mirror '%s';\n", url) },
		declare: func(name, version string) string {
			if version == "" {
				return fmt.Sprintf("requires '%s';\n", name)
			}
			return fmt.Sprintf("requires '%s', '== %s';\n", name, version)
		},
	}
	crystal = &ecosystem{
		name: "crystal", manifest: "shard.yml", lock: "shard.lock", tools: []string{"git"},
		index: "/water.git/info/refs", archive: "/water.git/git-upload-pack", publish: publishShards,
		header:  func(string) string { return "name: app\nversion: 0.1.0\ndependencies:\n" },
		declare: declareShard,
	}
	ecosystems = []*ecosystem{ruby, perl, crystal}
)

// eachEcosystem runs a test for all three at once.
func eachEcosystem(t *testing.T, test func(t *testing.T, e *ecosystem)) {
	t.Parallel()
	for _, e := range ecosystems {
		t.Run(e.name, func(t *testing.T) {
			t.Parallel()
			test(t, e)
		})
	}
}

// published returns the folder that has the catalog. Tests share it, and must not change it.
func (e *ecosystem) published(t *testing.T) string {
	for _, tool := range e.tools {
		testenv.Tool(t, tool)
	}
	dir := filepath.Join(suiteDir, e.name)
	e.once.Do(func() { e.publishErr = e.publish(dir, catalog()) })
	must(t, e.publishErr)
	return dir
}

func (r release) filesWith(name, text string) map[string]string {
	files := map[string]string{name: text}
	maps.Copy(files, r.files)
	return files
}

func publishGems(dir string, releases []release) error {
	var gems []gemrepo.Gem
	for _, r := range releases {
		gem := gemrepo.Gem{Name: r.name, Version: r.version, Files: r.filesWith("lib/main.rb", "# "+r.version+"\n")}
		if r.needs != "" {
			gem.Dependencies = []gemrepo.Dependency{{Name: r.needs}}
		}
		if r.tool != "" {
			gem.Executables = []string{r.tool}
		}
		if r.built {
			gem.Extensions = []string{"ext/extconf.rb"}
			gem.Files["ext/extconf.rb"] = "system('sh', '-c', ENV['BUILD_HOOK'].to_s) or abort\nrequire 'mkmf'\ncreate_makefile('flame')\n"
			gem.Files["ext/flame.c"] = "void Init_flame(void) {}\n"
		}
		gems = append(gems, gem)
	}
	return gemrepo.Write(dir, gems, gemrepo.Modern)
}

func publishDists(dir string, releases []release) error {
	var dists []cpanrepo.Release
	for _, r := range releases {
		dist := cpanrepo.Release{Name: r.name, Version: r.version, Files: r.filesWith("README", r.version)}
		if r.needs != "" {
			dist.Requires = map[string]map[string]string{"runtime": {r.needs: "0"}}
		}
		if r.tool != "" {
			dist.Traits, dist.Files["script/"+r.tool] = []string{"static"}, "#!perl\nprint 1;\n"
		}
		if r.built {
			dist.Files["Makefile.PL"] = "system('sh', '-c', $ENV{BUILD_HOOK} || '') and die;\n" + dist.Tree()["Makefile.PL"]
		}
		dists = append(dists, dist)
	}
	return cpanrepo.Build(dir, dists)
}

// forge stands in the shards' own files for the test's server, to which a rule in .gitconfig leads.
const forge = "http://forge.test"

func declareShard(name, version string) string {
	text := fmt.Sprintf("  %s:\n    git: %s/%[1]s.git\n", name, forge)
	if version != "" {
		text += "    version: " + version + "\n"
	}
	return text
}

func publishShards(dir string, releases []release) error {
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	repos := map[string]*vcsrepo.Repo{}
	for _, r := range releases {
		spec := fmt.Sprintf("name: %s\nversion: %s\n", r.name, r.version)
		files := r.filesWith("src/main.cr", "# "+r.version+"\n")
		if r.needs != "" {
			spec += "dependencies:\n" + declareShard(r.needs, "")
		}
		if r.tool != "" {
			spec += fmt.Sprintf("executables: [%q]\n", r.tool)
			files["bin/"+filepath.Base(r.tool)] = "#!/bin/sh\n"
		}
		if r.built {
			spec += "scripts:\n  postinstall: echo one >> made && sh -c \"$BUILD_HOOK\" && sleep 0.02 && echo two >> made\n"
		}
		files["shard.yml"] = spec
		if repos[r.name] == nil {
			repos[r.name] = vcsrepo.Git(filepath.Join(dir, r.name+".git"))
		}
		repo := repos[r.name]
		repo.Run("rm", "-rq", "--ignore-unmatch", ".")
		if repo.Release("v"+r.version, files); repo.Err() != nil {
			return repo.Err()
		}
	}
	return nil
}
