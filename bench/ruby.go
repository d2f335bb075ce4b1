package main

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/testenv/gemrepo"
)

const (
	bundler      = "Bundler"
	publicSource = "https://rubygems.org"
	// publicGems is about how many lines the public server's /versions has.
	publicGems = 200_000
	// recordedRuby is the Ruby that the real projects are resolved for.
	recordedRuby = "3.4.7p0"
)

func gemfile(names ...string) files {
	text := fmt.Sprintf("source %q\n", publicSource)
	for _, name := range names {
		text += fmt.Sprintf("gem %q\n", name)
	}
	return files{"Gemfile": text}
}

// gemJob has both sides run a command against the gem server in dir, which stands in for every source.
func (b *bench) gemJob(title, dir string, project files, command string) *job {
	s := serveGems(dir)
	return &job{
		title: title, server: s, project: project, ours: b.ours(command), outcome: lockedGems, states: usualStates,
		env: []string{"BUNDLE_MIRROR__ALL=" + s.URL, "BUNDLE_PATH=vendor/bundle"},
		peers: []tool{{
			name: bundler, command: []string{b.peer("bundle"), command},
			env: []string{"BUNDLE_VERSION=system", "BUNDLE_GLOBAL_GEM_CACHE=true"},
		}},
	}
}

// preparedGemServer is prepared for a gem server's folder, whose /versions it brings to the public server's size.
func (b *bench) preparedGemServer(name string, build func(dir string) error) (string, error) {
	return b.prepared(name+"-padded", func(dir string) error {
		if err := build(dir); err != nil {
			return err
		}
		return padVersions(filepath.Join(dir, "versions"), b.scaled(publicGems))
	})
}

// recordedLockJob is a lock in the setting that the shared data was recorded in.
func (b *bench) recordedLockJob(title, index, project string) (*job, error) {
	manifest, err := readFiles(project, "Gemfile")
	if err != nil {
		return nil, err
	}
	j := b.gemJob(title, index, manifest, "lock")
	j.ours.command = append(j.ours.command, "--ruby-version", recordedRuby, "--ruby-platform", "x86_64-linux")
	j.peers[0].env = append(j.peers[0].env, "AS_RUBY="+recordedRuby,
		"RUBYOPT=-r"+filepath.Join(b.shared, "tools", "as-ruby.rb"))
	return j, nil
}

// lockJob locks a real application, or else a generated one with that many gems.
func (b *bench) lockJob(app string, size int) (j *job, err error) {
	if b.shared != "" {
		j, err = b.realLockJob(app)
	} else {
		size = b.scaled(size)
		graph := func() []gemrepo.Gem { return gemGraph(size, 30, 0) }
		j, err = b.generatedLockJob(fmt.Sprintf("lock %d gems", size), graph, gemRoots(size))
	}
	if err == nil {
		j.levels = lockLevels
	}
	return j, err
}

func (b *bench) realLockJob(app string) (*job, error) {
	dir, err := b.preparedGemServer("gem-index", func(dir string) error {
		packed := filepath.Join(b.shared, "ruby", "index.tar.gz")
		return archive.ExtractFile(b.ctx, packed, dir, archive.Options{StripTop: true})
	})
	if err != nil {
		return nil, err
	}
	return b.recordedLockJob("lock "+app, dir, filepath.Join(b.shared, "ruby", "apps", app))
}

func (b *bench) generatedGems(title string, layout gemrepo.Layout, gems func() []gemrepo.Gem) (string, error) {
	write := func(dir string) error { return gemrepo.Write(dir, gems(), layout) }
	return b.preparedGemServer(strings.ReplaceAll(title, " ", "-"), write)
}

func (b *bench) generatedLockJob(title string, gems func() []gemrepo.Gem, roots []string) (*job, error) {
	dir, err := b.generatedGems(title, gemrepo.Compact, gems)
	if err != nil {
		return nil, err
	}
	return b.gemJob(title, dir, gemfile(roots...), "lock"), nil
}

func (b *bench) generatedInstallJob(title string, gems func() []gemrepo.Gem, roots []string) (*job, error) {
	dir, err := b.generatedGems(title, gemrepo.Modern, gems)
	if err != nil {
		return nil, err
	}
	return b.gemInstallJob(title, dir, gemfile(roots...)), nil
}

// gemInstallJob is a gem job that fills a tree, with scint as a second peer.
func (b *bench) gemInstallJob(title, dir string, project files) *job {
	const home = "vendor/bundle/ruby/*/"
	j := b.gemJob(title, dir, project, "install")
	j.tree, j.locks = "vendor/bundle", []string{"Gemfile.lock", "depsolve.lock"}
	// scint knows no mirrors, so the project names the server itself.
	for _, name := range []string{"Gemfile", "Gemfile.lock"} {
		if text, ok := project[name]; ok {
			project[name] = strings.ReplaceAll(text, publicSource, j.server.URL)
		}
	}
	j.peers = append(j.peers, tool{
		name: "scint", command: []string{b.peer("scint"), "install", "--path", j.tree},
		// It lays out executables and extensions in its own way, and adds itself to the gems.
		agrees: func(ours, theirs facts) error {
			libraries := ours.matching(home + "gems/*/lib/**")
			maps.DeleteFunc(theirs, func(name, _ string) bool { return libraries[name] == "" })
			return libraries.compare(theirs)
		},
	})
	// What a build writes depends on where it ran, so libraries are compared by name.
	installed := survey(home+"gems/*/**/*.rb", home+"{specifications/*,bin/*,extensions/**/*.so}")
	j.outcome = together(lockedGems, func(dir string) (facts, error) {
		found, err := installed(dir)
		renamed := facts{}
		for name, digest := range found {
			renamed[plainLinux(name)] = digest
		}
		return renamed, err
	})
	return j
}

// plainLinux hides a difference between releases of RubyGems, since the peer may bring its own.
func plainLinux(text string) string { return strings.ReplaceAll(text, "-linux-gnu", "-linux") }

func (b *bench) railsJob() (*job, error) {
	if !b.has("installing gems", "ruby") {
		return nil, nil
	}
	if b.shared != "" {
		dir, err := b.preparedGemServer("system-gems", func(dir string) error {
			return b.execute("ruby", filepath.Join(b.shared, "tools", "pack-installed-gems.rb"), dir)
		})
		if err != nil {
			return nil, err
		}
		if exists(filepath.Join(dir, "info", "rails")) {
			return b.gemInstallJob("install rails", dir, gemfile("rails")), nil
		}
		b.report.note("Rails is not installed on this system, so generated gems stand in for it.")
	}
	size := b.scaled(50)
	graph := func() []gemrepo.Gem { return gemGraph(size, 1, 50) }
	return b.generatedInstallJob(fmt.Sprintf("install %d gems", size), graph, gemRoots(size))
}

// nativeJob stands in for a real application where there is no checkout of one.
func (b *bench) nativeJob() (*job, error) {
	if !b.has("building C extensions", "ruby", "make", "cc") {
		return nil, nil
	}
	gems := nativeGems(b.scaled(5))
	var names []string
	for _, gem := range gems {
		names = append(names, gem.Name)
	}
	j, err := b.generatedInstallJob("install generated C extensions", func() []gemrepo.Gem { return gems }, names)
	if err != nil {
		return nil, err
	}
	return compiling(j), nil
}

func readGemLock(dir string) (*gemlock.Lock, error) {
	path := filepath.Join(dir, "Gemfile.lock")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return gemlock.Parse(path, text)
}

// lockedGems describes a lock by its platforms, releases and edges. By default only depsolve adds checksums.
func lockedGems(dir string) (facts, error) {
	lock, err := readGemLock(dir)
	if err != nil {
		return nil, err
	}
	found := facts{"PLATFORMS": plainLinux(strings.Join(lock.Platforms, " "))}
	for _, source := range lock.Sources {
		for _, spec := range source.Specs {
			found[spec.String()] = fmt.Sprint(spec.Dependencies)
		}
	}
	return found, nil
}

// lockLevels counts the levels of a breadth-first walk from the Gemfile.
func lockLevels(dir string) (levels int, err error) {
	lock, err := readGemLock(dir)
	if err != nil {
		return 0, err
	}
	unvisited := map[string][]gemlock.Dependency{}
	for _, source := range lock.Sources {
		for _, spec := range source.Specs {
			unvisited[spec.Name] = append(unvisited[spec.Name], spec.Dependencies...)
		}
	}
	for level := lock.Dependencies; len(level) > 0; levels++ {
		var next []gemlock.Dependency
		for _, dep := range level {
			next = append(next, unvisited[dep.Name]...)
			delete(unvisited, dep.Name)
		}
		level = slices.DeleteFunc(next, func(dep gemlock.Dependency) bool {
			_, waiting := unvisited[dep.Name]
			return !waiting
		})
	}
	return levels, nil
}
