package buildcache

import (
	"debug/elf"
	"debug/macho"
	"io"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/textfile"
)

// maxScanned is how much of a script or log is searched.
const maxScanned = 8 << 20

// A shell, make or a compiler cannot be traced, so their scripts and logs are searched for what they may have used.
// A false find does no harm: it is a variable that stays unset, or a file that stays absent.
type patternSet struct{ variable, assigned, program, flagPath, quotedPath *regexp.Regexp }

var patterns = sync.OnceValue(func() patternSet {
	const pathChars = `[^\s"'` + "`" + `,;:()$\\#{}*]`
	return patternSet{
		variable: regexp.MustCompile(`\$(?:ENV)?[({]?['"]?([A-Z][A-Z0-9_]+)|` +
			`(?:env::var(?:_os)?|env!|getenv|environ(?:\.get)?)[(\[]\s*['"](\w+)`),
		assigned: regexp.MustCompile(`(?m)^([A-Z][A-Z0-9_]+)[ \t]*:?=`),
		program: regexp.MustCompile(`\b([\w.+-]+[-_]config)\b|` +
			`(?:\b(?:find_executable0?|can_run|which|system|popen|sh)[( ]\s*['"]|` +
			"`" + `|[%q]x[({\[])([a-z][\w.+-]*)`),
		flagPath: regexp.MustCompile(`-(?:[IL] ?|isystem ?|rpath[,=])["']?(/` + pathChars + `+)`),
		quotedPath: regexp.MustCompile(`["' ](/(?:opt|usr/local)/` + pathChars + `+|/` + pathChars +
			`+(?:\.(?:h|a|so)|/include|/lib))["'\s]`),
	}
})

// Scan looks through the files that a build ran among or made, once it has ended.
func (t *Trace) Scan(tree *cache.Tree) {
	for _, entry := range tree.Entries {
		if !entry.Mode.IsRegular() || isForDevelopers(entry.Path) {
			continue
		}
		file, name := filepath.Join(tree.Dir, entry.Path), path.Base(entry.Path)
		switch extension := path.Ext(name); {
		case name == "Cargo.toml":
			t.addTool([]string{"cargo", "rustc"}, "CARGO_", "RUST", "RB_SYS_")
		case name == "CMakeLists.txt" || extension == ".cmake":
			t.addTool([]string{"cmake"}, "CMAKE_")
			t.scanVariables(readStart(file), false)
		case hasPrefix(name, "Makefile", "GNUmakefile", "makefile") && extension != ".PL" || extension == ".mk":
			text := readStart(file)
			t.scanVariables(text, true)
			t.scanFlags(text)
		case name == "configure" || name == "build.rs" || extension == ".sh" || extension == ".py":
			t.scanVariables(readStart(file), false)
		case hasPrefix(name, "extconf", "mkrf_conf") || name == "alienfile" || extension == ".PL":
			t.scanScript(readStart(file))
		case slices.Contains([]string{"mkmf.log", "gem_make.out", "build.log", "config.log"}, name):
			t.scanFlags(readStart(file))
		case isLibrary(name) || entry.Mode&0o111 != 0:
			t.scanBinary(file)
		}
	}
}

// isForDevelopers reports whether a file lies in a folder that no install runs anything from.
func isForDevelopers(name string) bool {
	return slices.ContainsFunc(strings.Split(path.Dir(name), "/"), func(folder string) bool {
		return slices.Contains([]string{"t", "xt", "test", "tests", "spec", "examples", ".github", ".git"}, folder)
	})
}

func readStart(path string) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	data, _ := io.ReadAll(io.LimitReader(file, maxScanned))
	return string(data)
}

// captures returns what the one group that took part in each match holds.
func captures(pattern *regexp.Regexp, text string) (found []string) {
	for _, match := range pattern.FindAllStringSubmatch(text, -1) {
		found = append(found, strings.Join(match[1:], ""))
	}
	return found
}

func (t *Trace) addTool(programs []string, variablePrefixes ...string) {
	for _, name := range programs {
		t.found[input{kind: kindProgram, name: name}] = true
	}
	for _, prefix := range variablePrefixes {
		t.found[input{kind: kindVariables, name: prefix}] = true
	}
}

// scanVariables notes the variables that a text refers to. Those that a makefile assigns hide the environment's.
func (t *Trace) scanVariables(text string, makefile bool) {
	var assigned []string
	if makefile {
		assigned = captures(patterns().assigned, text)
	}
	for _, name := range captures(patterns().variable, text) {
		if !slices.Contains(assigned, name) {
			t.addVariable(name, false)
		}
	}
}

// scanScript reads a script in Ruby or Perl, for what it hands to a shell or looks for on the disk.
func (t *Trace) scanScript(text string) {
	// Nearly every Perl script has a $VERSION of its own, and many a CI job sets one anew for each run.
	t.scanVariables(strings.ReplaceAll(text, "$VERSION", ""), false)
	t.scanFlags(text)
	for _, name := range captures(patterns().program, text) {
		// The interpreter is in the key, and on the PATH there may be a shim that differs between users.
		if name != "ruby" && name != "perl" {
			t.addTool([]string{name})
		}
	}
	for _, name := range captures(patterns().quotedPath, text) {
		t.paths[filepath.Clean(name)] = true
	}
}

// scanFlags reads compilers' command lines.
func (t *Trace) scanFlags(text string) {
	for _, name := range captures(patterns().flagPath, text) {
		t.paths[filepath.Clean(name)] = true
	}
	if strings.Contains(text, "-march=native") || strings.Contains(text, "-mcpu=native") {
		t.found[input{kind: kindProcessor}] = true
	}
}

// scanBinary notes the libraries that a library or program loads.
func (t *Trace) scanBinary(file string) {
	var needed []string
	if binary, err := elf.Open(file); err == nil {
		defer binary.Close()
		needed, _ = binary.ImportedLibraries()
		runPath, _ := binary.DynString(elf.DT_RUNPATH)
		rPath, _ := binary.DynString(elf.DT_RPATH)
		for _, dir := range filepath.SplitList(strings.Join(append(runPath, rPath...), ":")) {
			if filepath.IsAbs(dir) {
				t.paths[filepath.Clean(dir)] = true
			}
		}
	} else if binary, err := macho.Open(file); err == nil {
		defer binary.Close()
		needed, _ = binary.ImportedLibraries()
	}
	for _, name := range needed {
		if filepath.IsAbs(name) {
			t.paths[filepath.Clean(name)] = true
		} else {
			t.libraries[path.Base(name)] = true
		}
	}
}

// addLibraries finds the files of the libraries that were linked by name, in every folder that the build knew.
func (t *Trace) addLibraries() {
	for _, dir := range slices.Collect(maps.Keys(t.paths)) {
		for name := range t.libraries {
			if file := filepath.Join(dir, name); textfile.IsFile(file) {
				t.paths[file] = true
			}
		}
	}
}

// systemLibraryFolders returns where linkers and loaders look without being told.
func systemLibraryFolders() []string {
	dirs, _ := filepath.Glob("/usr/lib/*-linux-*")
	settings, _ := filepath.Glob("/etc/ld.so.conf.d/*.conf")
	for _, file := range settings {
		for line := range strings.Lines(readStart(file)) {
			// /lib is the same as /usr/lib on most systems, and is the packages' own on all.
			if line = strings.TrimSpace(line); filepath.IsAbs(line) && !strings.HasPrefix(line, "/lib") {
				dirs = append(dirs, filepath.Clean(line))
			}
		}
	}
	return append(dirs, "/usr/lib", "/usr/lib64", "/usr/local/lib")
}
