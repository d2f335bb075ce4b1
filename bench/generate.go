package main

import (
	"bytes"
	"compress/gzip"
	"crypto/md5"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"slices"
	"strings"

	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/testenv/gemrepo"
)

// roots returns the packages that a generated project names: the first fifth.
func roots(size int) []int {
	list := make([]int, (size+4)/5)
	for i := range list {
		list[i] = i
	}
	return list
}

// needs returns what package i of a generated graph depends on. There are five levels,
// every package is reached, and those of the last level are shared.
func needs(i, size int) (list []int) {
	width := len(roots(size))
	for _, next := range []int{i + width, (i/width+1)*width + (i*7+3)%width, size - 1 - i%8} {
		if next/width > i/width && next < size && !slices.Contains(list, next) {
			list = append(list, next)
		}
	}
	return list
}

// filler returns a few kilobytes of comments, which pack about as well as code does.
func filler(seed int) string {
	random := rand.New(rand.NewPCG(uint64(seed), 0))
	var text strings.Builder
	for range 20 + random.IntN(200) {
		fmt.Fprintf(&text, "# step %d of %d takes value_%x\n", random.IntN(100), seed, random.IntN(1<<16))
	}
	return text.String()
}

func gemName(i int) string { return fmt.Sprint("gem", i) }

func gemRoots(size int) (names []string) {
	for _, i := range roots(size) {
		names = append(names, gemName(i))
	}
	return names
}

// gemGraph returns size gems, each with that many versions and files.
func gemGraph(size, versions, fileCount int) (gems []gemrepo.Gem) {
	for i := range size {
		content := map[string]string{}
		for f := range fileCount {
			content[fmt.Sprintf("lib/%s/part%d/file%d.rb", gemName(i), f/6, f)] = filler(i*fileCount + f)
		}
		for v := range versions {
			gem := gemrepo.Gem{Name: gemName(i), Version: fmt.Sprintf("1.%d.0", v), Files: content}
			for _, next := range needs(i, size) {
				gem.Dependencies = append(gem.Dependencies,
					gemrepo.Dependency{Name: gemName(next), Requirement: fmt.Sprintf("~> 1.%d", v/2)})
			}
			gems = append(gems, gem)
		}
	}
	return gems
}

var longHistoryRoots = []string{"engine", "plugin"}

// longHistory returns a gem with that many versions, of which only the oldest fits.
// No two have the same requirement, so each has to be ruled out.
func longHistory(versions int) []gemrepo.Gem {
	gems := []gemrepo.Gem{
		{Name: "plugin", Version: "1.0", Dependencies: []gemrepo.Dependency{{Name: "core", Requirement: "< 1.1"}}},
	}
	for v := range versions {
		version := fmt.Sprintf("1.%d", v)
		gems = append(gems, gemrepo.Gem{Name: "core", Version: version},
			gemrepo.Gem{Name: "engine", Version: version,
				Dependencies: []gemrepo.Dependency{{Name: "core", Requirement: "= " + version}}})
	}
	return gems
}

// latticeWidth is the number of gems in each layer of a lattice.
const latticeWidth = 10

// lattice returns layers of gems that each need the whole next layer, between "top" and "bottom".
func lattice(layers int) []gemrepo.Gem {
	gems := []gemrepo.Gem{{Name: "bottom", Version: "1.0"}}
	below := []gemrepo.Dependency{{Name: "bottom"}}
	for layer := range layers {
		var this []gemrepo.Dependency
		for i := range latticeWidth {
			name := gemName(layer*latticeWidth + i)
			gems = append(gems, gemrepo.Gem{Name: name, Version: "1.0", Dependencies: below})
			this = append(this, gemrepo.Dependency{Name: name})
		}
		below = this
	}
	return append(gems, gemrepo.Gem{Name: "top", Version: "1.0", Dependencies: below})
}

// bulkyGem returns a gem with one file of that size, which does not compress.
func bulkyGem(size int) []gemrepo.Gem {
	content := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(content) // it cannot fail
	return []gemrepo.Gem{{Name: "bulky", Version: "1.0", Files: map[string]string{"lib/bulky.rb": string(content)}}}
}

func nativeGems(count int) (gems []gemrepo.Gem) {
	for i := range count {
		name := fmt.Sprint("native", i)
		content := map[string]string{
			"lib/" + name + ".rb": fmt.Sprintf("require %q\n",
				name+"_ext"),
			"ext/extconf.rb": fmt.Sprintf("require \"mkmf\"\nhave_func \"strlen\"\ncreate_makefile %q\n",
				name+"_ext"),
			"ext/init.c": fmt.Sprintf(
				"#include <ruby.h>\nvoid Init_%s_ext(void) { rb_define_module(\"Native%d\"); }\n", name, i),
		}
		for part := range 3 {
			content[fmt.Sprintf("ext/part%d.c", part)] = fmt.Sprintf(
				"#include <ruby.h>\nVALUE part%d(VALUE n) { return LONG2NUM(NUM2LONG(n) + %d); }\n", part, part)
		}
		gems = append(gems,
			gemrepo.Gem{Name: name, Version: "1.0", Files: content, Extensions: []string{"ext/extconf.rb"}})
	}
	return gems
}

// padVersions adds unrelated gems to a /versions file. Each line has about 115 bytes, as on the public server.
func padVersions(path string, count int) error {
	text, err := os.ReadFile(path)
	for i := range count {
		text = fmt.Appendf(text, "unrelated-gem-%06d 0.1.0,0.1.1,0.2.0,0.3.0,1.0.0,1.0.1,1.1.0,1.2.0,2.0.0,2.1.0 %x\n",
			i, md5.Sum(fmt.Append(nil, i)))
	}
	return errors.Join(err, os.WriteFile(path, text, 0o666))
}

func moduleName(i int) string { return fmt.Sprint("Sample::Part", i) }

func distGraph(size int) (releases []cpanrepo.Release) {
	for i := range size {
		requires, provides := map[string]string{}, map[string]string{moduleName(i): "1.0"}
		for _, next := range needs(i, size) {
			requires[moduleName(next)] = "1.0"
		}
		for inner := range 10 {
			provides[fmt.Sprint(moduleName(i), "::Inner", inner)] = "1.0"
		}
		releases = append(releases, cpanrepo.Release{
			Name: strings.ReplaceAll(moduleName(i), "::", "-"), Version: "1.0", Author: fmt.Sprint("AUTHOR", i/3),
			Provides: provides, Requires: map[string]map[string]string{"runtime": requires},
		})
	}
	return releases
}

// padPackages adds unrelated modules to a CPAN index, after those that it has.
func padPackages(path string, count int) error {
	packed, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	reader, err := gzip.NewReader(bytes.NewReader(packed))
	if err != nil {
		return err
	}
	text, err := io.ReadAll(reader)
	if err != nil {
		return err
	}
	header, body, _ := strings.Cut(string(text), "\n\n")
	lines := strings.Count(body, "\n")
	header = strings.Replace(header, fmt.Sprint("Line-Count: ", lines), fmt.Sprint("Line-Count: ", lines+count), 1)
	text = []byte(header + "\n\n" + body)
	for i := range count {
		dist, word := i/6, md5.Sum(fmt.Append(nil, i))
		text = fmt.Appendf(text,
			"Unrelated::Dist%06d::Module%d%x %8s  U/UN/UNRELATED%d/Unrelated-Dist%06d-1.%d.tar.gz\n",
			dist, i%6, word[:4], fmt.Sprint("1.", dist%90), dist%9000, dist, dist%90)
	}
	var out bytes.Buffer
	writer := gzip.NewWriter(&out)
	_, err = writer.Write(text)
	return errors.Join(err, writer.Close(), os.WriteFile(path, out.Bytes(), 0o666))
}
