package git

import (
	"bytes"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/bmatcuk/doublestar/v4"
)

// maxRules bounds the lines of .gitattributes that are held against each file.
const maxRules = 20_000

// The states of an attribute that has no value. One that is unspecified is empty.
const (
	attributeSet   = "+"
	attributeUnset = "-"
)

// attributes is what the .gitattributes files of a commit say about writing its files.
type attributes struct {
	rules  []rule // a folder's come after its parent's
	macros map[string][]string
}

type rule struct {
	folder, pattern string
	anyDepth        bool // the pattern is for a file's name alone
	words           []string
}

func newRule(folder, pattern string, words []string) rule {
	// Braces are plain characters to git.
	glob := strings.NewReplacer(`\{`, `\{`, `\}`, `\}`, "{", `\{`, "}", `\}`).Replace(strings.TrimPrefix(pattern, "/"))
	if strings.HasSuffix(glob, "/**") {
		glob += "/*" // it never names the folder itself
	}
	return rule{folder, glob, !strings.Contains(pattern, "/"), words}
}

// conversion holds the attributes of one file.
type conversion struct{ text, eol, ident, filter, encoding string }

// read adds the .gitattributes of a folder, which is empty or ends in a slash.
func (a *attributes) read(folder string, text []byte) {
	if a.macros == nil {
		a.macros = map[string][]string{"binary": {"-text"}}
	}
	for line := range strings.Lines(strings.TrimPrefix(string(text), "\uFEFF")) {
		pattern, words := splitRule(strings.TrimSpace(line))
		if name, isMacro := strings.CutPrefix(pattern, "[attr]"); isMacro {
			if folder == "" {
				a.macros[name] = words
			}
		} else if pattern != "" && pattern[0] != '#' && pattern[0] != '!' {
			a.rules = append(a.rules, newRule(folder, pattern, words))
		}
	}
}

func splitRule(line string) (pattern string, words []string) {
	if quoted, err := strconv.QuotedPrefix(line); err == nil && line[0] == '"' {
		pattern, _ = strconv.Unquote(quoted)
		return pattern, strings.Fields(line[len(quoted):])
	}
	if words = strings.Fields(line); len(words) == 0 {
		return "", nil
	}
	return words[0], words[1:]
}

func (r rule) matches(file string) bool {
	rest, below := strings.CutPrefix(file, r.folder)
	if r.anyDepth {
		rest = path.Base(rest)
	}
	return below && doublestar.MatchUnvalidated(r.pattern, rest)
}

func (a *attributes) of(file string) (c conversion) {
	for _, r := range a.rules {
		if r.matches(file) {
			a.assign(&c, r.words, map[string]bool{})
		}
	}
	return c
}

// assign expands each macro once for a line, so that macros cannot loop or multiply.
func (a *attributes) assign(c *conversion, words []string, expanded map[string]bool) {
	for _, word := range words {
		name, value, hasValue := strings.Cut(word, "=")
		switch {
		case word[0] == '-':
			name, value = word[1:], attributeUnset
		case word[0] == '!':
			name, value = word[1:], ""
		case !hasValue:
			value = attributeSet
		}
		switch name {
		case "text", "crlf":
			c.text = value
		case "eol":
			c.eol = value
		case "ident":
			c.ident = value
		case "filter":
			c.filter = value
		case "working-tree-encoding":
			c.encoding = value
		}
		if value == attributeSet && !expanded[name] {
			expanded[name] = true
			a.assign(c, a.macros[name], expanded)
		}
	}
}

func (c conversion) crlf() bool { return c.eol == "crlf" && c.text != attributeUnset }

func (c conversion) changesContent() bool { return c.crlf() || c.ident == attributeSet }

// reencodes reports whether git would write the file in another encoding than it is stored in.
func (c conversion) reencodes() bool {
	return !slices.Contains([]string{"", attributeSet, attributeUnset, "utf-8", "utf8"}, strings.ToLower(c.encoding))
}

// identKeyword leaves out an expansion with spaces inside, which is another system's.
var identKeyword = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`\$Id(:[^$\n]?[^$\n ]* ?)?\$`) })

// apply returns a blob as git writes it with core.autocrlf off.
func (c conversion) apply(data []byte, id string) []byte {
	if c.ident == attributeSet {
		data = identKeyword().ReplaceAllLiteral(data, []byte("$Id: "+id+" $"))
	}
	if c.crlf() && (c.text != "auto" || isPlainText(data)) {
		data = bytes.ReplaceAll(bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n")), []byte("\n"), []byte("\r\n"))
	}
	return data
}

// isPlainText is git's test for text=auto: no carriage return, no NUL, and few control characters.
func isPlainText(data []byte) bool {
	printable, control := 0, 0
	for _, b := range bytes.TrimSuffix(data, []byte{0x1a}) {
		switch {
		case b == 0 || b == '\r':
			return false
		case b == '\n':
		case b == 0x7f || b < ' ' && !strings.ContainsRune("\b\t\x1b\f", rune(b)):
			control++
		default:
			printable++
		}
	}
	return control <= printable/128
}
