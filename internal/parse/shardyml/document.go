package shardyml

import (
	"bytes"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// MaxSize bounds a file. Aliases are never expanded and the YAML library refuses nesting
// past 10,000 levels, so this bounds memory too.
const MaxSize = 1 << 20

// reader walks one file's nodes. It keeps the first error and goes on, so that callers check once.
type reader struct {
	file string
	// strict refuses what Shards lets pass but the format forbids, or what is surely a slip.
	// It is for the user's own files: a release cannot be mended, and Shards installs it.
	strict   bool
	err      error
	warnings []Problem
}

// Problem is a flaw that does not stop a file from being read.
type Problem struct {
	Line    int
	Message string
	Warning bool // the format only advises against it
}

type entry struct {
	name       string
	key, value *yaml.Node
}

func (r *reader) fail(line int, format string, args ...any) {
	if r.err == nil {
		r.err = fault.Input(format, args...).At(r.file, line)
	}
}

// document returns the top node of text, which is an empty scalar for an empty file.
func (r *reader) document(text []byte) *yaml.Node {
	empty := &yaml.Node{Kind: yaml.ScalarNode, Line: 1}
	if len(text) > MaxSize {
		r.fail(0, "is larger than the limit of %d bytes", MaxSize)
		return empty
	}
	var doc yaml.Node
	err := yaml.Unmarshal(text, &doc)
	if err != nil && bytes.IndexByte(text, '\t') >= 0 && yaml.Unmarshal(untab(text), &doc) == nil {
		line, _ := textfile.ExplainYAML(text, err)
		r.warn(line, "is indented with tabs, which YAML forbids and Shards refuses")
		err = nil
	}
	if err != nil {
		r.syntaxError(text, err)
		return empty
	}
	if len(doc.Content) == 0 {
		return empty
	}
	if r.strict {
		r.refuseDuplicates(doc.Content[0])
	}
	return doc.Content[0]
}

// untab turns the tabs that indent lines into spaces, unless spaces indent others: a tab's width would be a guess.
func untab(text []byte) []byte {
	var out []byte
	var tabs, spaces bool
	for line := range bytes.Lines(text) {
		body := bytes.TrimLeft(line, " \t")
		indent := line[:len(line)-len(body)]
		if len(bytes.TrimSpace(body)) > 0 && body[0] != '#' {
			tabs = tabs || bytes.Contains(indent, []byte("\t"))
			spaces = spaces || bytes.Contains(indent, []byte(" "))
		}
		out = append(append(out, bytes.ReplaceAll(indent, []byte("\t"), []byte("  "))...), body...)
	}
	if tabs && spaces {
		return text
	}
	return out
}

func (r *reader) syntaxError(text []byte, err error) {
	line, message := textfile.ExplainYAML(text, err)
	takenForAlias := strings.Contains(message, "alphabetic or numeric character")
	takenForBlock := strings.Contains(message, "comment or line break")
	if takenForAlias || takenForBlock {
		message += ` (a requirement that starts with * or > needs quotes, as in ">= 1.0")`
	}
	r.fail(line, "not valid YAML: %s", message)
}

func (r *reader) refuseDuplicates(n *yaml.Node) {
	var lines map[string]int
	for i, child := range n.Content {
		if n.Kind == yaml.MappingNode && i%2 == 0 && child.Kind == yaml.ScalarNode {
			if lines == nil {
				lines = map[string]int{}
			}
			r.once(lines, child)
		}
		r.refuseDuplicates(child)
	}
}

func (r *reader) once(lines map[string]int, key *yaml.Node) {
	if first, ok := lines[key.Value]; ok {
		r.fail(key.Line, "duplicate attribute %q (first on line %d)", key.Value, first)
	}
	lines[key.Value] = key.Line
}

func (r *reader) mismatch(n *yaml.Node, what, want string) {
	switch {
	case n.Kind == yaml.AliasNode:
		r.fail(n.Line, "%s is a YAML alias, which Shards does not read; write the value out", what)
	case textfile.FindLookAlike(n.Value) != "":
		r.fail(n.Line, "%s has %s", what, textfile.FindLookAlike(n.Value))
	default:
		r.fail(n.Line, "%s must be %s", what, want)
	}
}

// prose returns a scalar as it was written, so that 1.10 stays 1.10.
func (r *reader) prose(n *yaml.Node, what string) string {
	if n.Kind != yaml.ScalarNode {
		r.mismatch(n, what, "a string")
	}
	return n.Value
}

// word is prose for names, versions and addresses, where a typographic character is a slip.
func (r *reader) word(n *yaml.Node, what string) string {
	if r.strict && textfile.FindLookAlike(n.Value) != "" {
		r.mismatch(n, what, "a string")
	}
	return r.prose(n, what)
}

func isEmpty(n *yaml.Node) bool {
	return n.Kind == yaml.ScalarNode && (n.Value == "" || n.Value == "~")
}

func (r *reader) mapping(n *yaml.Node, what string) []entry {
	if n.Kind != yaml.MappingNode {
		if !isEmpty(n) {
			r.mismatch(n, what, "a mapping")
		}
		return nil
	}
	entries := make([]entry, 0, len(n.Content)/2)
	for i := 0; i+1 < len(n.Content); i += 2 {
		entries = append(entries, entry{r.word(n.Content[i], "a key"), n.Content[i], n.Content[i+1]})
	}
	return entries
}

func (r *reader) list(n *yaml.Node, what string) []string {
	if n.Kind != yaml.SequenceNode {
		if !isEmpty(n) {
			r.mismatch(n, what, "a list")
		}
		return nil
	}
	var items []string
	for _, item := range n.Content {
		items = append(items, r.prose(item, "each of "+what))
	}
	return items
}

// Scalar spells text as a YAML value on one line, without quotes where that reads back the same.
func Scalar(text string) string {
	startsAsSyntax := strings.IndexAny(text, " !\"#%&'*,>?@[]`{|}") == 0 || strings.HasPrefix(text+" ", "- ")
	endsEarly := strings.Contains(text+" ", ": ") || strings.Contains(text, " #") || strings.HasSuffix(text, " ")
	unprintable := strings.ContainsFunc(text, func(r rune) bool { return !strconv.IsPrint(r) })
	if text == "" || startsAsSyntax || endsEarly || unprintable {
		// Go's escapes are a subset of YAML's.
		return strconv.Quote(text)
	}
	return text
}
