package gemrepo

import (
	"cmp"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"depsolve/internal/version/gemver"
)

// Layout says which parts of a gem server Write makes.
type Layout int

// The parts of a gem server.
const (
	Archives Layout = 1 << iota // gems/*.gem
	Compact                     // versions, names and info/*; rows have checksums if there are Archives
	Legacy                      // specs.4.8.gz, its siblings, and quick/Marshal.4.8/*
	API                         // what a Host needs to answer api/v1/dependencies, and quick/Marshal.4.8/*

	Modern = Archives | Compact
	All    = Archives | Compact | Legacy
)

// Write makes dir a static gem server that has just these gems, in place of any that it had.
func Write(dir string, gems []Gem, layout Layout) error {
	var files []file
	checksums := map[string]string{}
	if layout&Archives != 0 {
		for i := range gems {
			data := gems[i].Build()
			files = append(files, file{"gems/" + gems[i].FullName() + ".gem", data})
			checksums[gems[i].FullName()] = fmt.Sprintf("%x", sha256.Sum256(data))
		}
	}
	if layout&Compact != 0 {
		files = append(files, compactIndex(gems, checksums)...)
	}
	if layout&Legacy != 0 {
		files = append(files, legacyIndex(gems)...)
	}
	if layout&(Legacy|API) != 0 {
		files = append(files, marshalSpecs(gems)...)
	}
	if layout&API != 0 {
		files = append(files, apiRows(gems)...)
	}
	for _, old := range []string{
		apiFolder, "gems", "info", "quick", "names", "versions", specsName, latestName, prereleaseName,
	} {
		if err := os.RemoveAll(filepath.Join(dir, old)); err != nil {
			return err
		}
	}
	return writeFiles(dir, files)
}

// WriteArchives puts the .gem files directly into dir, as in vendor/cache.
func WriteArchives(dir string, gems []Gem) error {
	files := make([]file, len(gems))
	for i := range gems {
		files[i] = file{gems[i].FullName() + ".gem", gems[i].Build()}
	}
	return writeFiles(dir, files)
}

func writeFiles(dir string, files []file) error {
	for _, f := range files {
		path := filepath.Join(dir, f.name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			return err
		}
		if err := os.WriteFile(path, f.content, 0o666); err != nil {
			return err
		}
	}
	return nil
}

func compactIndex(gems []Gem, checksums map[string]string) []file {
	byName := map[string][]*Gem{}
	for i := range gems {
		byName[gems[i].Name] = append(byName[gems[i].Name], &gems[i])
	}
	var files []file
	names, versions := []byte("---\n"), []byte("created_at: 2024-01-01T00:00:00Z\n---\n")
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		info := []byte("---\n")
		var ids []string
		for _, gem := range byName[name] {
			id := strings.TrimPrefix(gem.FullName(), name+"-")
			ids = append(ids, id)
			info = fmt.Appendf(info, "%s %s|%s\n", id, gem.rowDependencies(), gem.rowKeys(checksums[gem.FullName()]))
		}
		files = append(files, file{"info/" + name, info})
		names = fmt.Appendf(names, "%s\n", name)
		versions = fmt.Appendf(versions, "%s %s %x\n", name, strings.Join(ids, ","), md5.Sum(info))
	}
	return append(files, file{"names", names}, file{"versions", versions})
}

func (g *Gem) rowDependencies() string {
	var deps []string
	for _, dep := range g.Dependencies {
		if !dep.Development {
			deps = append(deps, dep.Name+":"+rowRequirement(dep.Requirement))
		}
	}
	return strings.Join(deps, ",")
}

func (g *Gem) rowKeys(checksum string) string {
	var keys []string
	if checksum != "" {
		keys = append(keys, "checksum:"+checksum)
	}
	if g.Ruby != "" {
		keys = append(keys, "ruby:"+rowRequirement(g.Ruby))
	}
	if g.Rubygems != "" {
		keys = append(keys, "rubygems:"+rowRequirement(g.Rubygems))
	}
	if !g.Published.IsZero() {
		keys = append(keys, "created_at:"+g.Published.UTC().Format(time.RFC3339))
	}
	return strings.Join(keys, ",")
}

func rowRequirement(requirement string) string {
	return strings.Join(gemver.MustParseRequirement(cmp.Or(requirement, ">= 0")).List(), "&")
}
