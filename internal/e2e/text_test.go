//go:build linux

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"gopkg.in/yaml.v3"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/vcsrepo"
)

// Each text would run a command, if the program took it for an option or gave it to a shell.
func TestTextIsNoOption(t *testing.T) {
	t.Parallel()
	shard := func(system string) func(url, key, value string) string {
		return func(url, key, value string) string {
			return crystal.header("") + fmt.Sprintf("  water:\n    %s: %q\n    %s: %q\n", system, url, key, value)
		}
	}
	for _, c := range []struct {
		e        *ecosystem
		program  string
		create   func(dir string) *vcsrepo.Repo
		manifest func(url, key, value string) string
		keys     []string
		options  []string
	}{
		{ruby, "git", vcsrepo.Git, func(url, key, value string) string {
			return fmt.Sprintf("gem 'water', '1.0.0', git: '%s', %s: '%s'\n", url, key, value)
		}, []string{"branch", "tag", "ref"}, []string{"--upload-pack=RUN", "ext::RUN"}},
		{perl, "git", vcsrepo.Git, func(url, key, value string) string {
			return fmt.Sprintf("requires 'water', git => '%s', %s => '%s';\n", url, key, value)
		}, []string{"ref"}, []string{"--upload-pack=RUN", "ext::RUN"}},
		{crystal, "git", vcsrepo.Git, shard("git"), []string{"branch", "tag", "commit"}, []string{"--upload-pack=RUN", "ext::RUN"}},
		{crystal, "hg", vcsrepo.Hg, shard("hg"), []string{"branch", "bookmark"}, []string{"--config=hooks.pre-log=RUN", "--config=hooks.pre-clone=RUN"}},
		{crystal, "fossil", vcsrepo.Fossil, shard("fossil"), []string{"branch", "commit"}, []string{"--ssh-command=RUN"}},
	} {
		t.Run(c.e.name+" "+c.program, func(t *testing.T) {
			t.Parallel()
			if c.program == "hg" {
				long(t) // hg is slow to start
			}
			testenv.Tool(t, c.program)
			w := newWorld(t, c.e)
			repo := c.create(filepath.Join(t.TempDir(), "water"))
			repo.Commit(vcsrepo.Files{"shard.yml": "name: water\nversion: 1.0.0\n"})
			must(t, repo.Err())
			command := filepath.Join(w.root, "command")
			must(t, os.WriteFile(command, []byte("#!/bin/sh\ntouch '"+w.root+"/escaped'\n"), 0o777))
			must(t, os.Mkdir(filepath.Join(w.root, "home"), 0o777))
			for i, option := range append(c.options, "x;$(RUN)", "--help") {
				text := strings.ReplaceAll(option, "RUN", command)
				for _, manifest := range []string{c.manifest(text, c.keys[0], "abcdef1"), c.manifest(repo.URL(), c.keys[i%len(c.keys)], text)} {
					w.write(w.manifest, manifest)
					w.run("lock").exits(1, 2, 3).lacks("(?i)usage:")
					w.nothingEscaped()
				}
			}
		})
	}
}

// A gem's fields reach its written specification, and its executable's name the wrapper.
func TestTextIsNoRubyCode(t *testing.T) {
	t.Parallel()
	w := newWorld(t, ruby)
	const text = "\"#{exit 9}'+exit(9)+'\\\"\nexit 9 #\u2028#$0 \\"
	const tool = "a'+exit(9)+'\"#{exit(9)}"
	metadata := gemMetadata(t, gemrepo.Gem{Name: "water", Version: "1.0.0", Executables: []string{tool}, PostInstallMessage: text})
	metadata = strings.NewReplacer(`"An example gem"`, fmt.Sprintf("%+q", text), "[Example]", fmt.Sprintf("[%+q]", text),
		"metadata: {}", fmt.Sprintf("metadata: {%+q: %+[1]q}", text)).Replace(metadata)
	w.offerGem(metadata, file("bin/"+tool, "print 'ran'"))
	w.succeed("install")
	homes, _ := filepath.Glob(filepath.Join(w.project, "bundle/ruby/*"))
	ask := func(args ...string) string {
		cmd := exec.Command("ruby", args...)
		cmd.Env = append(w.environ(), "GEM_HOME="+homes[0])
		out, err := cmd.CombinedOutput()
		if err != nil {
			t.Fatalf("%v: %s", err, out)
		}
		return string(out)
	}
	got := ask("-e", `s = Gem::Specification.find_by_name("water"); print s.authors[0], s.post_install_message, *s.metadata.first`)
	if got != strings.Repeat(text, 4) {
		t.Errorf("RubyGems read %q", got)
	}
	if got := ask(filepath.Join(homes[0], "bin", tool)); got != "ran" {
		t.Errorf("the wrapper printed %q", got)
	}

	// The stub line is a comment, which a line break would end.
	w.unlock()
	w.forgetCache()
	w.offerGem(strings.Replace(metadata, "require_paths: [lib]", `require_paths: ["lib\nexit 9"]`, 1))
	if w.run("install").exits(0, 3).code() == 0 {
		ask("-e", `Gem::Specification.find_by_name("water").summary`)
	}
}

// What a terminal obeys, and what GitHub's runner does, unless it is our own annotation.
const (
	terminalControl = `[\x00-\x08\x0b-\x1f\x7f\x{80}-\x{9f}\x{202e}]`
	workflowCommand = `(?m)^\s*::(?:warning|add-mask)|##\[warning\]`
)

const hostile = "\x1b]0;title\a\x1b[2J\r\u009b31m\u202e\n::warning::planted\n ::add-mask::x ##[warning]planted"

func TestTextIsNoEscape(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		w.write("../hostile", hostile+"\n")
		w.env = []string{"GITHUB_ACTIONS=true", fmt.Sprintf("BUILD_HOOK=cat '%s/hostile'; exit 1", w.root)}
		harmless := func(r *run) *run { return r.lacks(terminalControl).lacks(workflowCommand) }

		w.require("stove")
		harmless(w.run("install", "--verbose").exits(3).says("planted", "(?m)^::error title=depsolve"))

		quoted := fmt.Sprintf("%+q", hostile)
		w.write(w.manifest, w.header(w.server.URL)+map[*ecosystem]string{
			ruby:    "puts " + quoted + "\nwarn " + quoted + "\nraise " + quoted,
			perl:    regexp.MustCompile(`\\u....`).ReplaceAllString("warn "+quoted+"; die "+quoted+";", ""),
			crystal: "  " + quoted + ":\n    path: x\n",
		}[e])
		harmless(w.run("lock").exits(2).says("planted"))
		harmless(w.run("lock", "--json").exits(2))

		if e == ruby {
			w.offerGem(gemMetadata(t, gemrepo.Gem{Name: "water", Version: "1.0.0", PostInstallMessage: hostile}))
			w.forgetCache()
			harmless(w.succeed("install").says("planted"))
		}
	})
}

// Names that a manifest may choose freely go through depsolve.lock and into every report.
func TestTextIsNoSyntax(t *testing.T) {
	const text = `a"]; x --> y: {&b *c} #<i>%%|\`
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		single := "'" + strings.ReplaceAll(text, `\`, `\\`) + "'"
		w.write(text+"/shard.yml", "name: water\nversion: 1.0.0\n")
		w.write(w.manifest, w.header(w.server.URL)+map[*ecosystem]string{
			ruby:    "gem 'water', group: " + single + "\n",
			perl:    "feature " + single + " => sub { requires 'water' };\n",
			crystal: fmt.Sprintf("  water:\n    path: %q\n", text),
		}[e])
		w.succeed("lock")
		w.succeed("lock", "--check")
		var lock yaml.Node
		must(t, yaml.Unmarshal([]byte(w.read("depsolve.lock")), &lock))
		if !hasScalar(&lock, text) {
			t.Errorf("want %q as a scalar of\n%s", text, w.read("depsolve.lock"))
		}

		// The project's own name is the one free text that a picture has.
		w.project = filepath.Join(w.root, text)
		w.require("kettle")
		w.write(w.manifest, strings.Replace(w.read(w.manifest), "name: app", fmt.Sprintf("name: %q", text), 1))
		w.succeed("lock")
		const dotLabel, mermaidLabel = `\[label="([^"\\]|\\.)*"\]`, `"([\w .,=-]|#\d+;)*"`
		for format, statement := range map[string]string{
			"dot":     `digraph dependencies \{|\}|  rankdir=LR;|  node \[shape=box\];|  n\d+( -> n\d+)?( ` + dotLabel + `)?;`,
			"mermaid": `flowchart LR|  n\d+\[` + mermaidLabel + `\]|  n\d+ -->(\|` + mermaidLabel + `\|)? n\d+`,
		} {
			for line := range strings.Lines(w.succeed("tree", "--format", format).says("water").output.String()) {
				if !regexp.MustCompile(`^(` + statement + `)\n$`).MatchString(line) {
					t.Errorf("%s has the line %q", format, line)
				}
			}
		}
	})
}

func hasScalar(node *yaml.Node, text string) bool {
	for _, child := range node.Content {
		if hasScalar(child, text) {
			return true
		}
	}
	return strings.HasSuffix(node.Value, text)
}

// A line break in a name must not add lines to a native lock, where they could name another source.
func TestTextAddsNoLockLines(t *testing.T) {
	eachEcosystem(t, func(t *testing.T, e *ecosystem) {
		w := newWorld(t, e)
		const text = "1.0.0\nPLANTED\n"
		w.write(text+"/shard.yml", "name: water\nversion: 1.0.0\n")
		switch e {
		case ruby:
			w.write(w.manifest, fmt.Sprintf("gem 'water', '1.0.0', path: %q\n", text))
		case crystal:
			w.write(w.manifest, w.header("")+fmt.Sprintf("  water:\n    path: %q\n", text))
		case perl:
			w.republish(release{name: "kettle", version: "1.0.0", files: map[string]string{"META.json": fmt.Sprintf(
				`{"name":"kettle","version":"1.0.0","meta-spec":{"version":2},"provides":{"kettle":{"file":"x","version":%q},%[1]q:{"file":"x"}}}`, text)}})
		}
		w.run("lock").exits(0, 1, 2, 3)
		if locks := w.locks(); strings.Contains(locks[0]+locks[1], "\nPLANTED") {
			t.Errorf("a line was planted:\n%s", locks)
		}
	})
}
