package plain

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/hex"
	"iter"
	"regexp"
	"strings"
	"sync"
	"unicode"

	"depsolve/internal/parse/perl"
)

// bundledTable identifies the libraries that releases carry in inc/ and that are stood in for here. An author can
// edit such a copy, so its version number proves nothing. Each line has a file's name, the first version of its
// library in which it had this code, and the codeDigest. The subroutines of generatedSub have
// lines too, with a dash for the version.
//
//go:embed bundled.tsv
var bundledTable string

const (
	incDir      = "inc/"
	hasCompiler = "ExtUtils::HasCompiler"
)

func isBundled(module string) bool {
	return module == hasCompiler || strings.HasPrefix(strings.TrimPrefix(module, "inc::"), moduleInstall)
}

// bundledFile is where a release keeps such a module.
func bundledFile(module string) string {
	return incDir + moduleFile(strings.TrimPrefix(module, "inc::"))
}

// bundledVersion returns the version that the table has for a file below a folder, or "" if its code is not known.
func (a *analysis) bundledVersion(dir, file string) string {
	text, err := a.read(dir + file)
	if err != nil {
		return ""
	}
	return knownVersion(file, text)
}

// knownVersion looks up the code of a file, or of a generated subroutine, in the table.
func knownVersion(name string, code []byte) string {
	digest := codeDigest(code)
	for line := range strings.Lines(bundledTable) {
		if fields := strings.Fields(line); fields[0] == name && fields[2] == digest {
			return fields[1]
		}
	}
	return ""
}

var versionLine = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`^(?:our )?\$[\w:]*VERSION\s*=\s*'[\d._]+';+$`)
})

// codeLines yields a module's lines without their indentation, and leaves out documentation and comment lines.
func codeLines(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		inPod := false
		for line := range bytes.Lines(text) {
			isPodCommand := len(line) > 1 && line[0] == '=' && unicode.IsLetter(rune(line[1]))
			if isPodCommand {
				inPod = !bytes.HasPrefix(line, []byte("=cut"))
				continue
			}
			line = bytes.Trim(line, blanks)
			if inPod || len(line) == 0 || line[0] == '#' {
				continue
			}
			if string(line) == "__END__" || !yield(line) {
				return
			}
		}
	}
}

// codeDigest covers a module's codeLines, since bundling removes its documentation, apart from its version number.
func codeDigest(text []byte) string {
	sum := sha256.New()
	for line := range codeLines(text) {
		if !bytes.Contains(line, []byte("VERSION")) || !versionLine().Match(line) {
			sum.Write(line)
			sum.Write([]byte{'\n'})
		}
	}
	return hex.EncodeToString(sum.Sum(nil)[:16])
}

// bundledVersionMethod is MODULE->VERSION for a bundled module. A script asks for the version that it was released
// with or an earlier one, so the call succeeds.
func bundledVersionMethod(*perl.Invocation) []perl.Value {
	return one(perl.Unknown{What: "the version of a module in inc/", True: true})
}

// offerHasCompiler lets a script load ExtUtils::HasCompiler. Asking it takes a compiler, and so a real build.
func (a *analysis) offerHasCompiler(h *perl.Host) {
	if a.bundledVersion(incDir, moduleFile(hasCompiler)) == "" {
		return
	}
	const function = "can_compile_loadable_object"
	h.Modules[hasCompiler] = perl.Module{Optional: []string{function}}
	h.Funcs[hasCompiler+"::VERSION"], h.Funcs[hasCompiler+"::"+function] = bundledVersionMethod, notFollowed(function)
}
