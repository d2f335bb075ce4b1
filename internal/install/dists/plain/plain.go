// Package plain works out what building a distribution would install, without starting a process.
//
// It succeeds for a release that sets x_static_install, and for one whose build script the Perl
// evaluator proves to be a declaration: one call of a known builder, with known keys, on a
// tree that holds nothing to compile or generate. Any doubt is an error, and means a real build.
package plain

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/parse/perl"
	"depsolve/internal/proc"
	"depsolve/internal/version/perlver"
)

// Rules changes whenever this package's results do, so that those in a cache are not used.
const Rules = "5"

// Release is an unpacked distribution and the setting that it would be built in.
type Release struct {
	Tree *cache.Tree
	Meta *cpanmeta.Meta // nil if it has none
	Perl *perlhost.Perl
	// ModuleVersion gives the version of a module that the build would load.
	ModuleVersion func(module string) (string, bool)
	// Stray reports whether the build might find a copy of a module that is not locked, such as the system's.
	Stray func(module string) bool
	// Getenv reads the build's environment.
	Getenv func(name string) (string, bool)
	// Scope has the variables and the PATH of the run.
	Scope proc.Scope
}

// Recipe is the outcome of a build.
type Recipe struct {
	// Module names the distribution in install.json, and the folder of its .packlist.
	Module  string
	Prereqs []cpanmeta.Prereq // as in MYMETA
	Files   []File            // sorted by To
}

// File is one installed file.
type File struct {
	From       string // within the release
	To         string // within local/
	Executable bool
	Content    []byte // nil when the release's file is copied as it is
}

// Where things go within local/.
const (
	libDir   = "lib/perl5/"
	binDir   = "bin/"
	shareDir = libDir + "auto/share/"
)

// analysis is the state of one Analyze.
type analysis struct {
	Release
	entries map[string]*cache.Entry
	source  string  // of the build script
	recipe  *Recipe // set by the builder's call
	files   map[string]File

	argv, inc *perl.Array     // the script's @ARGV and @INC
	checked   map[string]bool // the folders in inc that are known to hide none of the toolchain's modules

	// wroteTests says that the script has written a file among the tests, and installsTests that the builder
	// takes files from there.
	wroteTests, installsTests bool

	shares         []share
	sharePostamble bool                  // File::ShareDir::Install's postamble is in use
	overrides      map[string]*perl.Code // the subroutines of package MY, by their own names
	// prereqsDoubt says why the requirements are not certain, unless the script goes on to replace them with META's.
	prereqsDoubt error
}

// Analyze returns what a build of r would install. Its error says why only a real build can tell.
func Analyze(r Release) (*Recipe, error) {
	a := &analysis{
		Release: r, entries: make(map[string]*cache.Entry, len(r.Tree.Entries)), files: map[string]File{},
		argv: &perl.Array{}, inc: r.searchPath(), checked: map[string]bool{}, overrides: map[string]*perl.Code{},
	}
	for i := range r.Tree.Entries {
		entry := &r.Tree.Entries[i]
		a.entries[entry.Path] = entry
		switch top, _, _ := strings.Cut(entry.Path, "/"); {
		case amongTests(top):
		case entry.Mode&fs.ModeSymlink != 0:
			return nil, fmt.Errorf("%s is a symbolic link", entry.Path)
		case strings.HasSuffix(entry.Path, ".xs") && (top == entry.Path || top == "lib"), top == "blib":
			return nil, fmt.Errorf("it has %s", entry.Path)
		}
	}
	for _, name := range []string{"PERL5OPT", "PERL_MM_SHEBANG", "EU_INSTALL_SITE_SKIPFILE"} {
		if r.Scope.Vars.Get(name) != "" {
			return nil, fmt.Errorf("%s is set", name)
		}
	}
	if err := a.declare(); err != nil {
		return nil, err
	}
	files, err := a.unskippedFiles()
	if err != nil {
		return nil, err
	}
	slices.SortFunc(files, func(x, y File) int { return strings.Compare(x.To, y.To) })
	a.recipe.Files = files
	return a.recipe, nil
}

// declare tries the ways of building in the order that Carton does.
func (a *analysis) declare() error {
	if a.Meta != nil && a.Meta.StaticInstall {
		return a.tiny()
	}
	script := "Build.PL"
	if !a.isFile(script) {
		script = "Makefile.PL"
	}
	text, err := a.read(script)
	if err != nil {
		return err
	}
	a.source = strings.ReplaceAll(string(text), "\r\n", "\n")
	if err := perl.Run(a.source, a.host(script)); err != nil {
		return fmt.Errorf("%s, %w", script, err)
	}
	if a.recipe == nil {
		return fmt.Errorf("%s calls no known builder", script)
	}
	if a.wroteTests && a.installsTests {
		return fmt.Errorf("%s writes to a folder that is installed", script)
	}
	return a.prereqsDoubt
}

func amongTests(name string) bool {
	top, _, _ := strings.Cut(name, "/")
	return top == "t" || top == "xt"
}

func (a *analysis) isFile(name string) bool {
	return a.entries[name] != nil && a.entries[name].Mode.IsRegular()
}
func (a *analysis) isDir(name string) bool {
	return a.entries[name] != nil && a.entries[name].Mode.IsDir()
}

func (a *analysis) read(name string) ([]byte, error) {
	if !a.isFile(name) {
		return nil, fmt.Errorf("it has no %s", name)
	}
	if a.entries[name].Size > perl.MaxSourceBytes {
		return nil, fmt.Errorf("%s is too large", name)
	}
	return os.ReadFile(filepath.Join(a.Tree.Dir, name))
}

// under returns the files below a folder, at any depth, relative to it.
func (a *analysis) under(dir string) (names []string) {
	prefix := dir + "/"
	a.installsTests = a.installsTests || amongTests(dir)
	for i := range a.Tree.Entries {
		if entry := &a.Tree.Entries[i]; !entry.Mode.IsDir() && strings.HasPrefix(entry.Path, prefix) {
			names = append(names, entry.Path[len(prefix):])
		}
	}
	return names
}

func (a *analysis) add(file File) error {
	switch other, taken := a.files[file.To]; {
	case !a.isFile(file.From):
		return fmt.Errorf("%s is not a file of the release", file.From)
	case !fs.ValidPath(file.To) || !filepath.IsLocal(file.To):
		return fmt.Errorf("%s would go to %s", file.From, file.To)
	case taken && other.From != file.From:
		return fmt.Errorf("%s and %s go to the same place", other.From, file.From)
	}
	file.Executable = file.Executable || a.entries[file.From].Mode&0o111 != 0
	a.files[file.To], a.installsTests = file, a.installsTests || amongTests(file.From)
	return nil
}

// library adds a file as ExtUtils::Install's pm_to_blib does, which runs AutoSplit on modules.
func (a *analysis) library(from, to string) error {
	file := File{From: from, To: to}
	if strings.HasSuffix(from, ".pm") {
		var err error
		if file.Content, err = a.read(from); err != nil {
			return err
		}
		if usesAutoLoader(file.Content) {
			return fmt.Errorf("%s uses AutoLoader", from)
		}
	}
	return a.add(file)
}

// script adds a program, with its first line put through the builder's rewriting.
func (a *analysis) script(from, to string, rewrite func(line string) (string, error)) error {
	if a.Perl.OS == "MSWin32" || a.Perl.Config("sharpbang") != "#!" {
		return errors.New("scripts need wrappers on this system")
	}
	content, err := a.read(from)
	if err != nil {
		return err
	}
	first, _, _ := strings.Cut(string(content), "\n")
	first = string(content[:min(len(first)+1, len(content))])
	line, err := rewrite(first)
	if err != nil {
		return fmt.Errorf("%s %w", from, err)
	}
	return a.add(File{
		From: from, To: binDir + to, Executable: true, Content: append([]byte(line), content[len(first):]...),
	})
}

// atLeast reports whether the build would load that version of a module, or a newer one.
func (a *analysis) atLeast(module, version string) bool {
	have, ok := a.ModuleVersion(module)
	return ok && perlver.Lenient(have).Compare(perlver.Lenient(version)) >= 0
}

// conclude sets the result. There is one builder call to a script.
func (a *analysis) conclude(module string, prereqs []cpanmeta.Prereq) error {
	if a.recipe != nil {
		return errors.New("the builder is called twice")
	}
	if !cpanmeta.IsModuleName(module) {
		return fmt.Errorf("%q is not the name of a module", module)
	}
	if len(a.argv.Values()) > 0 {
		return errors.New("the script gives the builder arguments in @ARGV")
	}
	if _, err := a.ownFolders(); err != nil {
		return err
	}
	a.recipe = &Recipe{Module: module, Prereqs: prereqs}
	return nil
}
