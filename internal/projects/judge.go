package projects

import (
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/settings"
	"depsolve/internal/textfile"
)

type verdict int

const (
	taken verdict = iota
	passedOver
	// notAManifest is for a piece that other manifests include, which is not worth a mention.
	notAManifest
)

// judge decides on a file that is named like a manifest.
func (s *search) judge(file string, standsAlone bool) verdict {
	dir := filepath.Dir(file)
	// A fixture's own settings file may be broken on purpose, so only those above it are read.
	trusted := dir
	for s.skips(trusted) {
		trusted = filepath.Dir(trusted)
	}
	layout := s.layout(trusted)
	_, follows := layout.LeaderOf(file)
	named := slices.ContainsFunc(layout.Projects, func(g settings.Glob) bool { return g.Matches(file) })
	folderNamed := slices.ContainsFunc(layout.Projects, func(g settings.Glob) bool { return g.Matches(dir) })
	switch {
	case !standsAlone && !named && !follows:
		return notAManifest
	case slices.ContainsFunc(layout.Exclude, func(g settings.Glob) bool { return g.Covers(file) }):
		return passedOver
	case s.skips(dir) && !named && !folderNamed:
		return passedOver
	}
	return taken
}

// foreignFolders hold test fixtures, generators' templates or other people's code.
var foreignFolders = []string{
	"fixtures", "fixture", "__fixtures__", "test_fixtures", "testdata", "test-data", "test_data",
	"templates", "vendor", "node_modules", ".bundle",
}

// skips reports whether dir, or a folder between it and the one that is searched, holds no projects of the user's own.
func (s *search) skips(dir string) bool {
	if dir == s.env.Dir || dir == filepath.Dir(dir) {
		return false
	}
	skipped, known := s.skipped[dir]
	if !known {
		skipped = s.skips(filepath.Dir(dir)) || isFixture(dir) || isCache(dir) || s.isInstalledTree(dir)
		s.skipped[dir] = skipped
	}
	return skipped
}

func isFixture(dir string) bool {
	name, parent := filepath.Base(dir), filepath.Base(filepath.Dir(dir))
	isDummyApplication := name == "dummy" && (parent == "test" || parent == "spec")
	return isDummyApplication || slices.Contains(foreignFolders, name)
}

// isCache recognises depsolve's own cache, which GitLab's jobs have to keep inside the checkout, and other tools' too.
func isCache(dir string) bool {
	return textfile.IsFile(filepath.Join(dir, "CACHEDIR.TAG"))
}

func (s *search) isInstalledTree(dir string) bool {
	hasManifest := func(language ecosystem.Ecosystem) bool {
		manifest, _ := language.Find(dir)
		return manifest != ""
	}
	recognises := func(language ecosystem.Ecosystem) bool {
		installs, ok := language.(ecosystem.Installs)
		return ok && installs.IsInstalledTree(dir)
	}
	// A project may be laid out like an installed tree, but no installed tree has a manifest at its top.
	return slices.ContainsFunc(s.all, recognises) && !slices.ContainsFunc(s.all, hasManifest)
}
