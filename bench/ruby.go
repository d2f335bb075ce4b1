package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/testenv/gemrepo"
)

const (
	bundler = "Bundler"
	// recordedRuby is the Ruby that the real projects are resolved for.
	recordedRuby = "3.4.7p0"
)

func gemfile(names ...string) files {
	text := "source \"https://rubygems.org\"\n"
	for _, name := range names {
		text += fmt.Sprintf("gem %q\n", name)
	}
	return files{"Gemfile": text}
}

// gemJob has both sides run a command against the gem server in dir, which stands in for every source.
func (b *bench) gemJob(title, dir string, project files, command string) *job {
	s := serveFolder(dir)
	return &job{
		title: title, server: s, project: project, ours: b.ours(command), outcome: lockedGems,
		env:  []string{"BUNDLE_MIRROR__ALL=" + s.URL, "BUNDLE_PATH=vendor/bundle"},
		peer: tool{bundler, []string{b.peer("bundle"), command}, []string{"BUNDLE_VERSION=system", "BUNDLE_GLOBAL_GEM_CACHE=true"}},
	}
}

// recordedLockJob is a lock in the setting that the shared data was recorded in.
func (b *bench) recordedLockJob(title, index, project string) (*job, error) {
	manifest, err := readFiles(project, "Gemfile")
	if err != nil {
		return nil, err
	}
	j := b.gemJob(title, index, manifest, "lock")
	j.ours.command = append(j.ours.command, "--ruby-version", recordedRuby, "--ruby-platform", "x86_64-linux")
	j.peer.env = append(j.peer.env, "AS_RUBY="+recordedRuby, "RUBYOPT=-r"+filepath.Join(b.shared, "tools", "as-ruby.rb"))
	return j, nil
}

// lockJob locks a real application, or else a generated one with that many gems.
func (b *bench) lockJob(app string, size int, maxMemory int64) (j *job, err error) {
	if b.shared != "" {
		j, err = b.realLockJob(app)
	} else {
		size = b.scaled(size)
		j, err = b.generatedGemJob(fmt.Sprintf("lock %d gems", size), "lock", gemrepo.Compact, func() []gemrepo.Gem { return gemGraph(size, 30, 0) }, gemRoots(size))
	}
	if err == nil {
		j.targets, j.maxMemory, j.levels = []float64{20, 40, 15}, maxMemory, lockLevels
	}
	return j, err
}

func (b *bench) realLockJob(app string) (*job, error) {
	dir, err := b.prepared("gem-index", func(dir string) error {
		return archive.ExtractFile(b.ctx, filepath.Join(b.shared, "ruby", "index.tar.gz"), dir, archive.Options{})
	})
	if err != nil {
		return nil, err
	}
	return b.recordedLockJob("lock "+app, filepath.Join(dir, "index"), filepath.Join(b.shared, "ruby", "apps", app))
}

func (b *bench) generatedGemJob(title, command string, layout gemrepo.Layout, gems func() []gemrepo.Gem, roots []string) (*job, error) {
	dir, err := b.prepared(strings.ReplaceAll(title, " ", "-"), func(dir string) error { return gemrepo.Write(dir, gems(), layout) })
	if err != nil {
		return nil, err
	}
	return b.gemJob(title, dir, gemfile(roots...), command), nil
}

// installing makes a gem job one that fills a tree.
func installing(j *job, targets ...float64) *job {
	const home = "vendor/bundle/ruby/*/"
	j.tree, j.locks, j.targets = "vendor/bundle", []string{"Gemfile.lock", "depsolve.lock"}, targets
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
		dir, err := b.prepared("system-gems", func(dir string) error {
			return b.execute("ruby", filepath.Join(b.shared, "tools", "pack-installed-gems.rb"), dir)
		})
		if err != nil {
			return nil, err
		}
		if exists(filepath.Join(dir, "info", "rails")) {
			return installing(b.gemJob("install rails", dir, gemfile("rails"), "install"), 5, 15, 20), nil
		}
		b.report.note("Rails is not installed on this system, so generated gems stand in for it.")
	}
	size := b.scaled(50)
	j, err := b.generatedGemJob(fmt.Sprintf("install %d gems", size), "install", gemrepo.Modern, func() []gemrepo.Gem { return gemGraph(size, 1, 50) }, gemRoots(size))
	if err != nil {
		return nil, err
	}
	return installing(j, 5, 15, 20), nil
}

func (b *bench) nativeJob() (*job, error) {
	if !b.has("building C extensions", "ruby", "make", "cc") {
		return nil, nil
	}
	dir, title := b.nativeGems, "install with C extensions"
	var err error
	if dir == "" {
		title = "install with generated C extensions"
		b.report.note("DEPSOLVE_PEER_NATIVE_GEMS names no gem server folder, so the C extensions are generated.")
		if dir, err = b.prepared("native-gems", func(dir string) error { return gemrepo.Write(dir, nativeGems(b.scaled(5)), gemrepo.Modern) }); err != nil {
			return nil, err
		}
	}
	entries, err := os.ReadDir(filepath.Join(dir, "info"))
	if err != nil {
		return nil, err
	}
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return installing(b.gemJob(title, dir, gemfile(names...), "install"), 1, 30, 20), nil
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
