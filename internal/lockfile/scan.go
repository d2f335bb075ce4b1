package lockfile

import (
	"slices"
	"strings"

	"gopkg.in/yaml.v3"
)

// scanner reads the small part of YAML that Bytes writes. The YAML library needs longer
// for a large lock than all the rest of a run that has nothing to do. At anything unusual
// the scanner gives up and the library takes over, so both must build the same tree.
type scanner struct {
	rest   string // the text after the current line
	text   string // what is left of the current line
	indent int    // the column at which text starts; -1 at the end of the file
	line   int32
	depth  int
	failed bool
	stack  []node // items of the collections that are still open
}

const (
	maxScanDepth = 12
	maxKeyLength = 200 // YAML limits keys that stand on the line of their value
)

func scan(text string) (node, bool) {
	s := &scanner{rest: text}
	s.nextLine()
	if s.indent != 0 {
		return node{}, false
	}
	root := s.mapping()
	return root, !s.failed && s.indent == -1
}

func (s *scanner) nextLine() {
	for s.rest != "" && !s.failed {
		var line string
		line, s.rest, _ = strings.Cut(s.rest, "\n")
		s.line++
		s.text = strings.TrimLeft(line, " ")
		s.indent = len(line) - len(s.text)
		if s.text != "" && (s.text[0] != '#' || !needsNoEscape(s.text)) {
			return
		}
	}
	s.text, s.indent = "", -1
}

func (s *scanner) fail() node {
	s.failed, s.text, s.indent = true, "", -1
	return node{}
}

func (s *scanner) accept(prefix string) (ok bool) {
	s.text, ok = strings.CutPrefix(s.text, prefix)
	return ok
}

// collect reads a collection's items for as long as more says that one follows.
func (s *scanner) collect(kind yaml.Kind, more func(first bool) bool, item func() node) node {
	s.depth++
	if s.depth > maxScanDepth {
		return s.fail()
	}
	n := node{kind: kind, line: s.line}
	start := len(s.stack)
	for !s.failed && more(len(s.stack) == start) {
		next := item()
		s.stack = append(s.stack, next)
	}
	if len(s.stack) > start {
		n.items = slices.Clone(s.stack[start:])
	}
	s.stack = s.stack[:start]
	s.depth--
	return n
}

// block reads the items that start at the current column.
func (s *scanner) block(kind yaml.Kind, item func() node) node {
	indent := s.indent
	n := s.collect(kind, func(bool) bool { return s.indent == indent }, item)
	if s.indent > indent {
		return s.fail()
	}
	return n
}

func (s *scanner) mapping() node {
	return s.block(yaml.MappingNode, func() node {
		indent, line, key := s.indent, s.line, s.key()
		var value node
		switch {
		case s.accept(" "):
			value = s.restOfLine()
		case s.text != "":
			return s.fail()
		default:
			s.nextLine()
			if s.indent <= indent {
				return s.fail()
			}
			if strings.HasPrefix(s.text, "- ") {
				value = s.sequence()
			} else {
				value = s.mapping()
			}
		}
		value.key, value.line = key, line
		return value
	})
}

func (s *scanner) sequence() node {
	return s.block(yaml.SequenceNode, func() node {
		if !s.accept("- ") {
			return s.fail()
		}
		if n := s.plainLength(); n > 0 && strings.HasPrefix(s.text[n:], ":") {
			s.indent += len("- ")
			return s.mapping()
		}
		return s.restOfLine()
	})
}

func (s *scanner) restOfLine() node {
	n := s.flow()
	if s.text != "" {
		return s.fail()
	}
	s.nextLine()
	return n
}

func (s *scanner) flow() node {
	switch {
	case s.accept("["):
		return s.collect(yaml.SequenceNode, s.until("]"), s.flow)
	case s.accept("{"):
		return s.collect(yaml.MappingNode, s.until("}"), func() node {
			key := s.key()
			if !s.accept(" ") {
				return s.fail()
			}
			value := s.flow()
			value.key = key
			return value
		})
	case s.accept(`"`):
		value, rest, closed := strings.Cut(s.text, `"`)
		if !closed || !needsNoEscape(value) {
			return s.fail()
		}
		s.text = rest
		return node{kind: yaml.ScalarNode, line: s.line, value: value}
	}
	return node{kind: yaml.ScalarNode, line: s.line, value: s.plain()}
}

func (s *scanner) until(closer string) func(first bool) bool {
	return func(first bool) bool {
		if s.accept(closer) {
			return false
		}
		if !first && !s.accept(", ") {
			s.fail()
		}
		return !s.failed
	}
}

func (s *scanner) key() string {
	key := s.plain()
	if len(key) > maxKeyLength || !s.accept(":") {
		s.fail()
	}
	return key
}

func (s *scanner) plain() string {
	n := s.plainLength()
	if n == 0 {
		s.fail()
		return ""
	}
	value := s.text[:n]
	s.text = s.text[n:]
	return value
}

func (s *scanner) plainLength() int {
	if s.text == "" || s.text[0] == '-' || s.text[0] == '.' {
		return 0
	}
	n := 0
	for n < len(s.text) && isPlainByte(s.text[n]) {
		n++
	}
	return n
}
