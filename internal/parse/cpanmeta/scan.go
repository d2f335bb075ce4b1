package cpanmeta

import (
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"depsolve/internal/version/perlver"
)

// maxScanned bounds how much of one .pm file is searched for packages.
const maxScanned = 32 << 20

type patterns struct{ pkg, assignment, chained, literal, object, word, revision, format *regexp.Regexp }

var scanner = sync.OnceValue(func() patterns {
	const quoted = `(?:'([^']*)'|"([^"$@]*)"|q[qw]?\s*[({/\[]\s*([^)}/\]\s]*)\s*[)}/\]])`
	return patterns{
		pkg:        regexp.MustCompile(`^[\s{;]*package\s+([\w:']+)(?:\s*(?:$|[{};])|\s+(v?\d[\d._]*))`),
		assignment: regexp.MustCompile(`(?:^|[^\\])[$*][\w:']*\bVERSION\b[\s)]*(?:\|\||//)?=([^=~>].*|$)`),
		chained:    regexp.MustCompile(`^(?:our\s+)?\$[\w:']+\s*=\s*`),
		literal: regexp.MustCompile(`^(?:eval\b\s*)?[\\(\s]*(?:` + quoted +
			`|(v?\d[\d._]*))[\s)]*(?:[;}#]|$|if\b|unless\b)`),
		object: regexp.MustCompile(`^(?:(?:version(?:::|->))?(qv)|'?version(?:::)?'?->(new|parse|declare))\s*\(\s*(?:` +
			quoted + `|(v?\d[\d._]*))`),
		word:     regexp.MustCompile(`^\(\s*qw\$([^$]*)\$\s*\)\[(\d)\]\s*;`),
		revision: regexp.MustCompile(`\$Rev(?:ision)?: (\d+)(?:\.(\d+))? `),
		format:   regexp.MustCompile(`%d\.["'. ]*%0?(\d)d`),
	}
})

// Scan finds the packages in a distribution's .pm files by the rules of CPAN's indexer, for a
// META without provides. It runs no code: a version that only perl could compute is left empty.
// The meta may be nil.
func Scan(dist fs.FS, meta *Meta) ([]Provided, error) {
	var hidden NoIndex
	if meta != nil {
		hidden = meta.NoIndex
	}
	found := map[string]Provided{}
	err := fs.WalkDir(dist, ".", func(name string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil:
			return err
		case entry.IsDir() && hidden.hidesDirectory(name):
			return fs.SkipDir
		case !entry.Type().IsRegular() || !strings.HasSuffix(strings.TrimSuffix(name, ".PL"), ".pm") ||
			slices.Contains(hidden.Files, name):
			return nil
		}
		text, err := readFile(dist, name, maxScanned)
		for _, p := range ScanFile(name, string(text)) {
			earlier, seen := found[p.Module]
			if !hidden.hidesPackage(p.Module) && (!seen || p.inOwnFile() && !earlier.inOwnFile()) {
				found[p.Module] = p
			}
		}
		return err
	})
	provides := slices.AppendSeq(make([]Provided, 0, len(found)), maps.Values(found))
	sortProvides(provides)
	return provides, err
}

func (n NoIndex) hidesDirectory(name string) bool {
	switch name {
	case "t", "xt", "inc", "local", "perl5", "fatlib", "_build", "blib", ".git":
		return true
	}
	return slices.ContainsFunc(n.Directories, func(dir string) bool { return strings.TrimSuffix(dir, "/") == name })
}

func (n NoIndex) hidesPackage(module string) bool {
	return slices.Contains(n.Packages, module) ||
		slices.ContainsFunc(n.Namespaces, func(space string) bool {
			return strings.HasPrefix(module, strings.TrimSuffix(space, "::")+"::")
		})
}

func (p Provided) inOwnFile() bool {
	stem := strings.TrimSuffix(strings.TrimSuffix(path.Base(p.File), ".PL"), ".pm")
	return p.Module == stem || strings.HasSuffix(p.Module, "::"+stem)
}

// ScanFile returns the packages that one file declares. As on CPAN, they all take the file's first version.
func ScanFile(name, text string) []Provided {
	var (
		provides           []Provided
		version            string
		versionSeen, inPod bool
		seen               = map[string]bool{"main": true, "DB": true}
	)
	for line := range strings.Lines(strings.TrimPrefix(text, "\ufeff")) {
		if strings.HasPrefix(line, "=") {
			inPod = !strings.HasPrefix(line, "=cut")
			continue
		}
		line = strings.TrimRight(line, "\r\n")
		code, _, _ := strings.Cut(line, "#")
		if inPod || code == "" {
			continue
		}
		endsCode := strings.HasPrefix(code, "__END__") || strings.HasPrefix(code, "__DATA__")
		if endsCode && !strings.HasSuffix(name, ".PL") {
			break
		}
		if module, own := packageOn(code); module != "" {
			if own != "" && !versionSeen {
				version, versionSeen = indexed(own), true
			}
			if !seen[module] {
				seen[module] = true
				provides = append(provides, Provided{Module: module, File: name, Version: indexed(own)})
			}
		}
		if !versionSeen && strings.Contains(code, "VERSION") {
			if m := scanner().assignment.FindStringSubmatch(line); m != nil {
				version, versionSeen = indexed(evaluate(m[1])), true
			}
		}
	}
	for i, p := range provides {
		if p.Version == "" || !p.inOwnFile() {
			provides[i].Version = version
		}
	}
	return provides
}

func packageOn(code string) (module, version string) {
	if !strings.Contains(code, "package") {
		return "", ""
	}
	m := scanner().pkg.FindStringSubmatch(code)
	if m == nil {
		return "", ""
	}
	module = strings.ReplaceAll(m[1], "'", "::")
	if !IsModuleName(module) || module[0] == '_' || module[0] <= '9' {
		return "", ""
	}
	return module, m[2]
}

// evaluate gives the value of the usual right sides of an assignment to $VERSION, or "".
func evaluate(expr string) string {
	re := scanner()
	expr = strings.TrimSpace(expr)
	if next := re.chained.FindString(expr); next != "" {
		expr = expr[len(next):]
	}
	if m := re.literal.FindStringSubmatch(expr); m != nil {
		return m[1] + m[2] + m[3] + bareNumber(m[4])
	}
	if m := re.object.FindStringSubmatch(expr); m != nil {
		text := m[3] + m[4] + m[5] + bareNumber(m[6])
		if m[1] == "qv" || m[2] == "declare" {
			text = "v" + strings.TrimPrefix(text, "v")
		}
		return perlver.Lenient(text).Numify()
	}
	if m := re.word.FindStringSubmatch(expr); m != nil {
		if words, i := strings.Fields(m[1]), int(m[2][0]-'0'); i < len(words) {
			return words[i]
		}
	}
	revision := re.revision.FindStringSubmatch(expr)
	if revision == nil ||
		strings.ContainsAny(re.revision.ReplaceAllString(strings.ReplaceAll(expr, `\d+`, ""), ""), "+*") {
		return ""
	}
	if format := re.format.FindStringSubmatch(expr); format != nil && revision[2] != "" {
		width := int(format[1][0] - '0')
		return revision[1] + "." + strings.Repeat("0", max(width-len(revision[2]), 0)) + revision[2]
	}
	if strings.Contains(expr, "sprintf") {
		return ""
	}
	return strings.TrimSuffix(revision[1]+"."+revision[2], ".")
}

// bareNumber spells an unquoted literal as perl would: 1.10 is "1.1", and 1.2.3 is a v-string.
func bareNumber(text string) string {
	if n, err := strconv.ParseFloat(strings.ReplaceAll(text, "_", ""), 64); err == nil {
		return strconv.FormatFloat(n, 'f', -1, 64)
	}
	return text
}

// indexed spells a version as CPAN's indexer does, with dotted versions as decimals.
func indexed(text string) string {
	v, err := perlver.Parse(text)
	switch {
	case err != nil || text == perlver.Undef:
		return ""
	case v.Dotted() && !strings.Contains(text, "_"):
		return v.Numify()
	}
	return v.String()
}
