package perl

import (
	"strconv"
	"strings"
)

// interpolate parses the body of a double-quoted string or, leaving its escapes alone, of a pattern.
func (p *parser) interpolate(body string, span Span, pattern bool) Node {
	if !strings.ContainsAny(body, `\$@`) {
		return &Literal{span, Str(body)}
	}
	sub := &parser{
		lex: newLexer(body, span.Line), lexical: p.lexical, declared: p.declared, in: p.in, nesting: p.nesting,
		aheadAt: -1,
	}
	var parts []Node
	var text []byte
	for i := 0; i < len(body); {
		c, next := body[i], sub.lex.at(i+1)
		switch {
		case c == '\\' && pattern:
			text, i = append(text, c, next), i+2
		case c == '\\' && (isDigit(next) || next == 'x' && !isASCIIEscape(body[i+1:])):
			// Authors' names are written so. What the character is seldom matters.
			parts, i = append(parts, &Literal{span, Unknown{What: "a character given by its number"}}), i+2
		case c == '\\':
			value, size := unescape(body[i+1:])
			if size == 0 {
				return &opaque{span, `the escape \` + string(rune(next))}
			}
			text, i = append(text, value), i+1+size
		case c == '@' && (isStart(next) || strings.IndexByte("{$:", next) >= 0),
			c == '$' && (!pattern || next != 0 && strings.IndexByte("()| \n", next) < 0):
			part := sub.embedded(i, pattern)
			if part == nil {
				return &opaque{span, "the variable in this string"}
			}
			parts, text, i = append(parts, &Literal{span, Str(text)}, part), nil, sub.pos
		default:
			text, i = append(text, c), i+1
		}
	}
	if parts == nil {
		return &Literal{span, Str(text)}
	}
	return &template{span, append(parts, &Literal{span, Str(text)})}
}

func isASCIIEscape(s string) bool {
	_, size := unescape(s)
	return size > 0
}

// unescape reads what follows a backslash. The size is 0 for an escape that is not supported.
func unescape(s string) (value byte, size int) {
	if s == "" {
		return 0, 0
	}
	if i := strings.IndexByte("ntrfae", s[0]); i >= 0 {
		return "\n\t\r\f\a\x1b"[i], 1
	}
	if s[0] == 'x' && len(s) >= 3 {
		if n, err := strconv.ParseUint(s[1:3], 16, 7); err == nil {
			return byte(n), 3
		}
	}
	if isWord(s[0]) {
		return 0, 0
	}
	return s[0], 1
}

// embedded reads the variable at i within a string. It returns nil where perl would have to guess.
func (p *parser) embedded(i int, pattern bool) Node {
	t, ok := p.lex.variable(i)
	if !ok {
		return nil
	}
	p.pos = t.end
	sigil, as := p.container(t)
	if sigil == "$#" {
		return nil
	}
	var n Node
	// In "${name}[1]" the braces end the variable.
	for closed := t.kind == tokVariable && p.lex.at(i+1) == '{'; !closed; {
		rest := p.lex.src[p.pos:]
		arrow := sigil == "$" && (strings.HasPrefix(rest, "->[") || strings.HasPrefix(rest, "->{"))
		if !arrow && !strings.HasPrefix(rest, "[") && !strings.HasPrefix(rest, "{") {
			break
		}
		if arrow {
			p.pos += 2
		}
		kind, first := byte('%'), p.lex.at(p.pos+1)
		if p.lex.at(p.pos) == '[' {
			kind = '@'
		}
		if pattern && !arrow && (kind == '@' || isDigit(first)) ||
			kind == '@' && !isDigit(first) && first != '$' && first != '-' {
			return nil
		}
		switch {
		case n != nil:
			n = p.subscript(&deref{n.Where(), kind, n}, false)
		case arrow:
			n = p.subscript(&deref{p.span(i), kind, as('$')}, false)
		default:
			n = p.subscript(as(kind), sigil == "@")
		}
	}
	if n == nil {
		n = as(sigil[0])
	}
	if sigil == "@" {
		return &builtin{Span: n.Where(), name: "join", args: []Node{&Literal{n.Where(), Str(" ")}, n}}
	}
	return n
}
