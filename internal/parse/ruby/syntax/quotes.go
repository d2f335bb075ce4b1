package syntax

import (
	"strconv"
	"strings"
)

// delimiters say how to read a quoted literal.
type delimiters struct {
	open, close byte
	interpolate bool
	pattern     bool // escapes are kept for the regular expression engine
}

// partList gathers the parts of a literal, joining neighbouring text.
type partList struct {
	parts []Part
	text  strings.Builder
}

func (p *partList) code(n Node) { p.parts = append(p.done(), Part{Code: n}) }

func (p *partList) add(parts []Part) {
	for _, part := range parts {
		if part.Code != nil {
			p.code(part.Code)
		}
		p.text.WriteString(part.Text)
	}
}

func (p *partList) done() []Part {
	if p.text.Len() > 0 {
		p.parts = append(p.parts, Part{Text: p.text.String()})
		p.text.Reset()
	}
	return p.parts
}

func (l *lexer) quoted() {
	c := l.peek(0)
	l.pos++
	q := &Quoted{Parts: l.parts(delimiters{c, c, c != '\'', false})}
	q.Span = l.here()
	l.value(q)
	keyMayStand := l.prev.kind == tokIdent || l.prev.kind == tokNewline ||
		l.prev.kind == tokOp && strings.Contains("{,([|", l.prev.text)
	if c == '`' {
		q.Kind = Command
	} else if keyMayStand && l.label() {
		q.Kind = Symbol
	}
}

// parts reads up to and over the closing delimiter.
func (l *lexer) parts(d delimiters) []Part {
	var list partList
	for depth := 0; !l.closes(d, &depth); {
		l.element(&list, d)
	}
	return list.done()
}

// closes steps over the delimiter that ends the literal, and counts the ones that nest.
func (l *lexer) closes(d delimiters, depth *int) bool {
	switch c := l.peek(0); {
	case l.pos >= len(l.text):
		l.fail(l.tok.Start, "the closing %c is missing", d.close)
	case c == d.close && *depth == 0:
		l.pos++
		return true
	case c == d.close:
		*depth--
	case c == d.open:
		*depth++
	}
	return false
}

// element reads one character, escape or interpolation.
func (l *lexer) element(list *partList, d delimiters) {
	c, next := l.peek(0), l.peek(1)
	switch {
	case c == '\\' && l.pos+1 < len(l.text):
		l.pos++
		list.text.WriteString(l.escapeIn(d))
	case c == '#' && d.interpolate && next == '{':
		list.code(l.interpolation())
	case c == '#' && d.interpolate && (next == '@' || next == '$') && isWord(l.peek(2)) &&
		(next == '$' || !isDigit(l.peek(2))):
		l.pos++
		list.code(l.variable())
	case c == '\n':
		list.text.WriteByte(c)
		l.passNewline()
	default:
		list.text.WriteByte(c)
		l.pos++
	}
}

func (l *lexer) escapeIn(d delimiters) string {
	if d.interpolate && !d.pattern {
		return l.escape()
	}
	c := l.peek(0)
	l.pos++
	switch {
	case d.pattern && c == '\n':
		return ""
	case d.pattern && c == d.close && strings.IndexByte(`/!"'`, c) >= 0,
		!d.pattern && (c == '\\' || c == d.open || c == d.close):
		return l.text[l.pos-1 : l.pos]
	}
	return l.text[l.pos-2 : l.pos]
}

// escape reads what follows a backslash in double quotes.
func (l *lexer) escape() string {
	if l.pos >= len(l.text) {
		l.fail(l.pos, "the file ends after a backslash")
	}
	c := l.peek(0)
	if '0' <= c && c <= '7' {
		return string([]byte{byte(l.digits(8, 3))})
	}
	l.pos++
	if i := strings.IndexByte("abefnrstv", c); i >= 0 {
		return "\a\b\x1b\f\n\r \t\v"[i : i+1]
	}
	switch c {
	case '\n':
		return ""
	case 'x':
		return string([]byte{byte(l.digits(16, 2))})
	case 'u':
		if l.peek(0) != '{' {
			return string(l.digits(16, 4))
		}
		var runes []rune
		for l.peek(0) != '}' {
			l.pos++
			runes = append(runes, l.digits(16, 6))
		}
		l.pos++
		return string(runes)
	case 'c', 'C', 'M':
		return l.modified(c)
	}
	return l.text[l.pos-1 : l.pos]
}

// modified reads the rest of the control escapes \cx and \C-x, or of the meta escape \M-x.
func (l *lexer) modified(kind byte) string {
	if kind != 'c' && l.peek(0) == '-' {
		l.pos++
	}
	c := l.peek(0)
	if c < ' ' || c == '\\' {
		l.fail(l.pos, `the escape \%c needs a plain character after it`, kind)
	}
	l.pos++
	switch {
	case kind == 'M':
		c |= 0x80
	case c == '?':
		c = 0x7f
	default:
		c &= 0x9f
	}
	return string([]byte{c})
}

func (l *lexer) digits(base, most int) rune {
	for n := min(most, len(l.text)-l.pos); n > 0; n-- {
		if v, err := strconv.ParseUint(l.text[l.pos:l.pos+n], base, 31); err == nil {
			l.pos += n
			return rune(v)
		}
	}
	l.fail(l.pos, "an escape lacks its digits")
	return 0
}

func (l *lexer) interpolation() Node {
	inner := parser{lexer: lexer{source: l.source, pos: l.pos + 2}}
	defer inner.nest()()
	inner.next()
	body := inner.statements()
	if !inner.is("}") {
		inner.unexpected()
	}
	l.pos = inner.pos
	l.resume = max(l.resume, inner.resume)
	return body
}

func (l *lexer) regexp(open, closing byte) Node {
	parts := l.parts(delimiters{open, closing, true, true})
	start := l.pos
	for strings.IndexByte("imxounes", l.peek(0)) >= 0 {
		l.pos++
	}
	return &Quoted{Span: l.here(), Kind: Regexp, Parts: parts, Flags: l.text[start:l.pos]}
}

// percent reads %w(), %q{} and their like.
func (l *lexer) percent() bool {
	kind, size := byte('Q'), 1
	if strings.IndexByte("qQwWiIrsx", l.peek(1)) >= 0 {
		kind, size = l.peek(1), 2
	}
	open := l.peek(size)
	if isWord(open) || open <= ' ' {
		return false
	}
	l.pos += size + 1
	d := delimiters{open, open, isUpper(kind) || kind == 'x', false}
	if i := strings.IndexByte("([{<", open); i >= 0 {
		d.close = ")]}>"[i]
	}
	quote := String
	switch kind {
	case 'i', 'I', 's':
		quote = Symbol
	case 'x':
		quote = Command
	}
	switch kind {
	case 'r':
		l.value(l.regexp(d.open, d.close))
	case 'w', 'W', 'i', 'I':
		l.value(l.words(d, quote))
	default:
		parts := l.parts(d)
		l.value(&Quoted{Span: l.here(), Kind: quote, Parts: parts})
	}
	return true
}

func (l *lexer) words(d delimiters, kind Quote) Node {
	var items []Node
	var list partList
	flush := func() {
		if parts := list.done(); len(parts) > 0 {
			items = append(items, &Quoted{Span: l.here(), Kind: kind, Parts: parts})
			list.parts = nil
		}
	}
	for depth := 0; !l.closes(d, &depth); {
		switch c := l.peek(0); {
		case isSpace(c):
			flush()
			l.pos++
		case c == '\\' && isSpace(l.peek(1)):
			list.text.WriteByte(l.peek(1))
			l.pos += 2
		default:
			l.element(&list, d)
		}
	}
	flush()
	return &Array{l.here(), items}
}

// heredoc reads "<<NAME" and, ahead of the rest of the line, the body below it.
func (l *lexer) heredoc() bool {
	start := l.pos
	l.pos += 2
	style := l.peek(0)
	indented := style == '~' || style == '-'
	if indented {
		l.pos++
	}
	quote := l.peek(0)
	var name string
	if quote == '"' || quote == '\'' {
		name, _, _ = strings.Cut(l.text[l.pos+1:l.lineEnd(l.pos)], string(quote))
		l.pos = min(l.pos+len(name)+2, len(l.text))
	} else {
		name = l.name()
		if name == "" {
			l.pos = start
			return false
		}
	}
	first := l.resume
	if first <= l.pos {
		first = l.lineEnd(l.pos) + 1
	}
	margin, end := -1, first
	for ; ; end = l.lineEnd(end) + 1 {
		if end >= len(l.text) {
			l.fail(start, "the heredoc's closing %s is missing", name)
		}
		line := l.text[end:l.lineEnd(end)]
		bare := strings.TrimLeft(line, " \t")
		if line == name || indented && bare == name {
			break
		}
		width, _ := indentation(line, len(line)*tabWidth)
		if style == '~' && bare != "" && (margin < 0 || width < margin) {
			margin = width
		}
	}
	l.value(&Quoted{Span: l.here(), Parts: l.heredocBody(first, end, margin, quote == '\'')})
	l.resume = min(l.lineEnd(end)+1, len(l.text))
	return true
}

func (l *lexer) heredocBody(start, end, margin int, raw bool) []Part {
	body := lexer{source: l.source, pos: start, tok: l.tok}
	var list partList
	for lineStart := true; body.pos < end; {
		if lineStart {
			_, size := indentation(body.rest(), margin)
			body.pos += size
		}
		lineStart = body.peek(0) == '\n' || !raw && strings.HasPrefix(body.rest(), "\\\n")
		if raw {
			list.text.WriteByte(body.peek(0))
			body.pos++
		} else {
			body.element(&list, delimiters{interpolate: true})
		}
	}
	return list.done()
}

const tabWidth = 8

// indentation measures the blanks that start line, up to limit columns.
func indentation(line string, limit int) (width, size int) {
	for ; size < len(line); size++ {
		next := width + 1
		if line[size] == '\t' {
			next = (width/tabWidth + 1) * tabWidth
		} else if line[size] != ' ' {
			break
		}
		if next > limit {
			break
		}
		width = next
	}
	return width, size
}
