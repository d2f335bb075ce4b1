package gems

import (
	"debug/elf"
	"debug/macho"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
)

// maxScanned is how much of a generated script, or of one section of a library, is searched for a path.
const maxScanned = 64 << 20

// recordsPath reports whether anything in a tree that is used at run time names one of the
// folders. Makefiles, logs and debugging information nearly always do, to no effect.
func recordsPath(tree *cache.Tree, dirs []string) bool {
	for _, entry := range tree.Entries {
		recorded := entry.Target
		if entry.Mode.IsRegular() {
			recorded = runtimeText(filepath.Join(tree.Dir, entry.Path), entry.Mode)
		}
		if slices.ContainsFunc(dirs, func(dir string) bool { return strings.Contains(recorded, dir) }) {
			return true
		}
	}
	return false
}

// runtimeText returns the paths and constant strings of a library or program, the text of a script
// or data file, or "".
func runtimeText(name string, mode fs.FileMode) string {
	extension := filepath.Ext(name)
	data := slices.Contains([]string{".rb", ".yml", ".yaml", ".json", ".paths", ".conf"}, extension)
	library := slices.Contains([]string{".so", ".bundle", ".dylib", ".dll"}, extension)
	if program := mode&0o111 != 0; !data && !library && !program {
		return ""
	}
	file, err := os.Open(name)
	if err != nil {
		return ""
	}
	defer file.Close()
	var text strings.Builder
	if binary, err := elf.NewFile(file); err == nil {
		for _, name := range []string{".dynstr", ".rodata"} {
			if section := binary.Section(name); section != nil {
				addConstants(&text, section.Open())
			}
		}
	} else if binary, err := macho.NewFile(file); err == nil {
		for _, load := range binary.Loads {
			text.Write(load.Raw())
		}
		if section := binary.Section("__cstring"); section != nil {
			addConstants(&text, section.Open())
		}
	} else {
		_, _ = io.CopyN(&text, file, maxScanned)
	}
	return text.String()
}

// addConstants writes a section's strings, without the paths of C and C++ source files. Those come from __FILE__,
// for assertions and log lines, and like debugging information they only say where the library was compiled.
func addConstants(text *strings.Builder, section io.Reader) {
	var constants strings.Builder
	_, _ = io.CopyN(&constants, section, maxScanned)
	for constant := range strings.SplitAfterSeq(constants.String(), "\x00") {
		if !isSourcePath(strings.TrimSuffix(constant, "\x00")) {
			text.WriteString(constant)
		}
	}
}

func isSourcePath(text string) bool {
	extensions := []string{".c", ".cc", ".cpp", ".cxx", ".h", ".hh", ".hpp"}
	return filepath.IsAbs(text) && slices.Contains(extensions, filepath.Ext(text))
}
