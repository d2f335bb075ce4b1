// Package gemrepo builds real .gem files and static gem servers, and serves any folder as a
// package host would. Tests, benchmarks and examples use it. Its output is the same on every run.
package gemrepo

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"depsolve/internal/version/gemver"
)

// Gem describes one release. Requirements are clauses joined by commas, and may be empty.
type Gem struct {
	Name, Version  string
	Platform       string // empty for "ruby"
	Dependencies   []Dependency
	Ruby, Rubygems string
	// Files maps paths to content. Without it lib/NAME.rb is made, as is each of Executables that it lacks.
	Files              map[string]string
	Executables        []string // in bin/
	Extensions         []string
	PostInstallMessage string
	Changelog          string
	Published          time.Time // created_at in the index; may be zero
}

// Dependency is one dependency of a Gem.
type Dependency struct {
	Name, Requirement string
	Development       bool
}

// FullName returns NAME-VERSION[-PLATFORM].
func (g *Gem) FullName() string { return gemver.FullName(g.Name, g.Version, g.Platform) }

// Build returns the content of the .gem file.
func (g *Gem) Build() []byte {
	files := g.allFiles()
	metadata, data := gzipped([]byte(g.metadata(files))), gzipped(tarred(files))
	sums := fmt.Sprintf("---\nSHA256:\n  metadata.gz: %x\n  data.tar.gz: %x\n",
		sha256.Sum256(metadata), sha256.Sum256(data))
	return tarred([]file{
		{"metadata.gz", metadata}, {"data.tar.gz", data}, {"checksums.yaml.gz", gzipped([]byte(sums))},
	})
}

type file struct {
	name    string
	content []byte
}

func (g *Gem) allFiles() []file {
	contents := map[string]string{}
	if len(g.Files) == 0 {
		contents["lib/"+g.Name+".rb"] = fmt.Sprintf("($loaded_gems ||= []) << %q\n", g.FullName())
	}
	for _, name := range g.Executables {
		contents["bin/"+name] = fmt.Sprintf("#!/usr/bin/env ruby\nputs %q\n", name+" from "+g.FullName())
	}
	maps.Copy(contents, g.Files)
	var files []file
	for _, name := range slices.Sorted(maps.Keys(contents)) {
		files = append(files, file{name, []byte(contents[name])})
	}
	return files
}

func (g *Gem) metadata(files []file) string {
	var b strings.Builder
	fmt.Fprintf(&b, "--- !ruby/object:Gem::Specification\nname: %q\n"+
		"version: !ruby/object:Gem::Version\n  version: %q\n", g.Name, g.Version)
	fmt.Fprintf(&b, "platform: %q\nauthors: [Example]\nbindir: bin\ndate: 2024-01-01 00:00:00.000000000 Z\n",
		cmp.Or(g.Platform, "ruby"))
	var deps []string
	for _, dep := range g.Dependencies {
		deps = append(deps, fmt.Sprintf("\n  !ruby/object:Gem::Dependency {name: %q, type: !ruby/symbol %s, "+
			"prerelease: false, requirement: %s}",
			dep.Name, dep.kind(), yamlRequirement(dep.Requirement)))
	}
	var names []string
	for _, f := range files {
		names = append(names, f.name)
	}
	fmt.Fprintf(&b, "dependencies: [%s]\nfiles: %s\n", strings.Join(deps, ","), yamlList(names))
	fmt.Fprintf(&b, "executables: %s\nextensions: %s\n", yamlList(g.Executables), yamlList(g.Extensions))
	if g.PostInstallMessage != "" {
		fmt.Fprintf(&b, "post_install_message: %q\n", g.PostInstallMessage)
	}
	fmt.Fprintf(&b, "required_ruby_version: %s\nrequired_rubygems_version: %s\n",
		yamlRequirement(g.Ruby), yamlRequirement(g.Rubygems))
	metadata := ""
	if g.Changelog != "" {
		metadata = fmt.Sprintf("changelog_uri: %q", g.Changelog)
	}
	fmt.Fprintf(&b, "require_paths: [lib]\nlicenses: [MIT]\nmetadata: {%s}\n", metadata)
	fmt.Fprintf(&b, "rubygems_version: %s\nspecification_version: 4\nsummary: %q\n", rubygemsVersion, summary)
	return b.String()
}

const (
	rubygemsVersion = "3.3.15"
	summary         = "An example gem"
)

func (d Dependency) kind() string {
	if d.Development {
		return "development"
	}
	return "runtime"
}

func clauses(requirement string) []gemver.Clause {
	return gemver.MustParseRequirement(requirement).Clauses()
}

func yamlRequirement(requirement string) string {
	var pairs []string
	for _, clause := range clauses(requirement) {
		pairs = append(pairs, fmt.Sprintf("[%q, !ruby/object:Gem::Version {version: %q}]", clause.Op, clause.Version))
	}
	return "!ruby/object:Gem::Requirement {requirements: [" + strings.Join(pairs, ", ") + "]}"
}

func yamlList(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = strconv.Quote(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// tarred and gzipped write to memory, which cannot fail.
func tarred(files []file) []byte {
	var buf bytes.Buffer
	w := tar.NewWriter(&buf)
	for _, f := range files {
		mode := int64(0o644)
		if bytes.HasPrefix(f.content, []byte("#!")) {
			mode = 0o755
		}
		_ = w.WriteHeader(&tar.Header{
			Name: f.name, Mode: mode, Size: int64(len(f.content)), ModTime: time.Unix(1704067200, 0),
		})
		_, _ = w.Write(f.content)
	}
	_ = w.Close()
	return buf.Bytes()
}

// A gzip writer takes a megabyte, and a benchmark builds thousands of gems.
var gzipWriters = sync.Pool{New: func() any { return gzip.NewWriter(nil) }}

func gzipped(data []byte) []byte {
	var buf bytes.Buffer
	w := gzipWriters.Get().(*gzip.Writer)
	defer gzipWriters.Put(w)
	w.Reset(&buf)
	_, _ = w.Write(data)
	_ = w.Close()
	return buf.Bytes()
}
