package syntax

import (
	"strconv"
	"strings"
	"unicode/utf8"
)

type tokenKind int

const (
	tokEOF tokenKind = iota
	tokNewline
	tokIdent
	tokConst
	tokKeyword
	tokOp
	tokLabel // `name:`; the node is its symbol
	tokValue // a literal or a variable with a sigil; the node is the value
)

type token struct {
	Span
	kind   tokenKind
	text   string
	node   Node
	spaced bool // white space comes before it
	prefix bool // an operator that stands where a value may begin
}

// lexer reads tokens on demand, because Ruby's tokens depend on which names are local variables.
type lexer struct {
	*source
	pos  int
	tok  token
	prev token
	// resume is where the next line starts when heredocs lie between.
	resume int
	// afterDot says that tok names a method, whatever it is spelled like.
	afterDot bool
}

func isKeyword(word string) bool {
	switch word {
	case "alias", "and", "begin", "break", "case", "class", "def", "defined?", "do", "else", "elsif", "end", "ensure",
		"false", "for", "if", "in", "module", "next", "nil", "not", "or", "redo", "rescue", "retry", "return", "self",
		"super", "then", "true", "undef", "unless", "until", "when", "while", "yield", "__FILE__", "__LINE__":
		return true
	}
	return false
}

// operators are ordered so that none comes after a prefix of itself.
var operators = [...]string{
	"**=", "<=>", "===", "...", "<<=", ">>=", "&&=", "||=", "&.", "**", "==", "!=", ">=", "<=", "&&", "||", "<<", ">>",
	"+=", "-=", "*=", "/=", "%=", "|=", "&=", "^=", "=~", "!~", "..", "::", "->", "=>",
}

var operatorMethods = [...]string{
	"[]=", "[]", "<=>", "===", "==", "=~", "!=", "!~", "<<", ">>", "<=", ">=", "**", "+@", "-@", "~@", "!@",
	"+", "-", "*", "/", "%", "<", ">", "&", "|", "^", "~", "!", "`",
}

func isDigit(c byte) bool { return '0' <= c && c <= '9' }
func isUpper(c byte) bool { return 'A' <= c && c <= 'Z' }
func isSpace(c byte) bool { return c == ' ' || '\t' <= c && c <= '\r' }
func isWord(c byte) bool {
	return c == '_' || isDigit(c) || isUpper(c) || 'a' <= c && c <= 'z' || c >= utf8.RuneSelf
}

func (l *lexer) peek(n int) byte {
	if l.pos+n < len(l.text) {
		return l.text[l.pos+n]
	}
	return 0
}

func (l *lexer) rest() string { return l.text[l.pos:] }

func (l *lexer) lineEnd(from int) int {
	if n := strings.IndexByte(l.text[from:], '\n'); n >= 0 {
		return from + n
	}
	return len(l.text)
}

// passNewline steps over a line end and the heredocs that follow it.
func (l *lexer) passNewline() {
	l.pos = max(l.pos+1, l.resume)
}

func (l *lexer) skipBlanks() {
	for l.pos < len(l.text) {
		c := l.text[l.pos]
		lineStart := l.pos == 0 || l.text[l.pos-1] == '\n'
		switch {
		case c != '\n' && isSpace(c):
			l.pos++
		case c == '\\' && l.peek(1) == '\n':
			l.pos++
			l.passNewline()
		case c == '#':
			l.pos = l.lineEnd(l.pos)
		case lineStart && strings.HasPrefix(l.rest(), "=begin"):
			n := strings.Index(l.rest(), "\n=end")
			if n < 0 {
				l.failCertain(l.pos, "=begin has no =end")
			}
			l.pos = l.lineEnd(l.pos + n + 1)
		case lineStart && c == '_' && l.text[l.pos:l.lineEnd(l.pos)] == "__END__":
			l.pos = len(l.text)
		default:
			return
		}
	}
}

// next moves to the following token.
func (l *lexer) next() {
	valueEnded, mayBeArgument := l.context()
	l.prev = l.tok
	l.afterDot = l.prev.kind == tokOp && (l.prev.text == "." || l.prev.text == "&." || l.prev.text == "::") ||
		l.prev.kind == tokKeyword && l.prev.text == "def"
	from := l.pos
	l.skipBlanks()
	for l.afterDot && l.peek(0) == '\n' {
		l.passNewline()
		l.skipBlanks()
	}
	start := l.pos
	if l.peek(0) == '\n' {
		for l.peek(0) == '\n' {
			l.passNewline()
			l.skipBlanks()
		}
		chained := l.peek(0) == '.' && l.peek(1) != '.' || l.peek(0) == '&' && l.peek(1) == '.'
		if !chained {
			l.tok = token{kind: tokNewline, Span: Span{start, start + 1, l.lineOf(start)}, text: "\n"}
			return
		}
		start = l.pos
	}
	l.tok = token{spaced: start > from, Span: Span{Start: start, Line: l.lineOf(start)}}
	l.scan(!valueEnded, mayBeArgument && l.tok.spaced)
	l.tok.End = l.pos
	if l.tok.text == "" {
		l.tok.text = l.text[start:l.pos]
	}
}

// context tells from the current token whether a value has just ended, and whether
// that value is a method's name, which an argument may follow.
func (l *lexer) context() (valueEnded, mayBeArgument bool) {
	switch t := l.tok; t.kind {
	case tokIdent:
		_, local := l.scope.find(t.text)
		return true, l.afterDot || !local
	case tokConst:
		return true, true
	case tokValue:
		return true, false
	case tokOp:
		return t.text == ")" || t.text == "]" || t.text == "}", false
	case tokKeyword:
		switch t.text {
		case "end", "self", "nil", "true", "false", "class", "__FILE__", "__LINE__":
			return true, false
		case "yield", "super":
			return true, true
		}
	}
	return false, false
}

func (l *lexer) here() Span { return Span{l.tok.Start, l.pos, l.tok.Line} }

func (l *lexer) value(n Node) { l.tok.kind, l.tok.node = tokValue, n }

func (l *lexer) scan(begins, argument bool) {
	c := l.peek(0)
	switch {
	case l.pos >= len(l.text):
		l.tok.kind = tokEOF
	case c == ';':
		l.pos++
		l.tok.kind = tokNewline
	case isDigit(c):
		l.number()
	case isWord(c):
		l.word()
	case l.afterDot && l.prev.text != "::" && l.operatorMethod():
		l.tok.kind = tokIdent
	case c == '@' || c == '$':
		l.value(l.variable())
	case c == '"' || c == '\'' || c == '`':
		l.quoted()
	case c == ':' && (begins || l.tok.spaced) && l.symbol():
	case (begins || argument && !isSpace(l.peek(1)) && l.peek(1) != '=') && l.literal(c):
	default:
		l.operator(begins, argument)
	}
}

// literal reads one of the literals that start with an operator's character.
func (l *lexer) literal(c byte) bool {
	switch {
	case c == '/':
		l.pos++
		l.value(l.regexp('/', '/'))
	case c == '%':
		return l.percent()
	case c == '<' && l.peek(1) == '<':
		return l.heredoc()
	case c == '-' && isDigit(l.peek(1)):
		l.pos++
		l.number()
	case c == '?' && l.peek(1) > ' ' && l.peek(1) < utf8.RuneSelf && (l.peek(1) == '\\' || !isWord(l.peek(2))):
		l.pos += 2
		text := l.text[l.pos-1 : l.pos]
		if text == `\` {
			text = l.escape()
		}
		l.value(&Quoted{Span: l.here(), Parts: []Part{{Text: text}}})
	default:
		return false
	}
	return true
}

func (l *lexer) operator(begins, argument bool) {
	size := 1
	if strings.IndexByte(",()[]{}", l.peek(0)) < 0 {
		for _, op := range operators {
			if strings.HasPrefix(l.rest(), op) {
				size = len(op)
				break
			}
		}
	}
	l.pos += size
	l.tok.kind = tokOp
	l.tok.prefix = begins || argument && !isSpace(l.peek(0))
}

func (l *lexer) operatorMethod() bool {
	for _, op := range operatorMethods {
		if strings.HasPrefix(l.rest(), op) {
			l.pos += len(op)
			return true
		}
	}
	return false
}

func (l *lexer) name() string {
	start := l.pos
	for isWord(l.peek(0)) {
		r, size := utf8.DecodeRuneInString(l.rest())
		switch r {
		case '\u2018', '\u2019', '\u201c', '\u201d':
			l.failCertain(l.pos, "the curly quote %c is not a quote to Ruby; use a straight one", r)
		case '\u00a0', '\u202f', '\u2007':
			l.failCertain(l.pos, "a non-breaking space (%U) is not a space to Ruby; use a plain one", r)
		}
		l.pos += size
	}
	return l.text[start:l.pos]
}

// methodName reads a name with the "?" or "!" that may end it.
func (l *lexer) methodName() string {
	start := l.pos
	l.name()
	if c := l.peek(0); (c == '?' || c == '!') && (l.peek(1) != '=' || strings.IndexByte("=~>", l.peek(2)) >= 0) {
		l.pos++
	}
	return l.text[start:l.pos]
}

// label reads the colon that makes a key of what came before.
func (l *lexer) label() bool {
	if l.peek(0) != ':' || l.peek(1) == ':' || l.afterDot || l.prev.kind == tokOp && l.prev.text == "?" {
		return false
	}
	l.pos++
	l.tok.kind = tokLabel
	return true
}

func (l *lexer) word() {
	word := l.methodName()
	l.tok.text = word
	switch {
	case l.label():
		l.tok.node = &Quoted{Span: l.here(), Kind: Symbol, Parts: []Part{{Text: word}}}
	case isKeyword(word) && !l.afterDot:
		l.tok.kind = tokKeyword
	case isUpper(word[0]) && isWord(word[len(word)-1]):
		l.tok.kind = tokConst
	default:
		l.tok.kind = tokIdent
	}
}

func (l *lexer) variable() Node {
	start := l.pos
	global := l.peek(0) == '$'
	l.pos++
	if !global && l.peek(0) == '@' || global && l.peek(0) == '-' {
		l.pos++
	}
	if l.name() == "" {
		if !global || l.peek(0) <= ' ' {
			l.fail(start, "%c needs a name after it", l.text[start])
		}
		l.pos++
	}
	return &Variable{Span{start, l.pos, l.lineOf(start)}, l.text[start:l.pos]}
}

func (l *lexer) symbol() bool {
	l.pos++
	start := l.pos
	switch c := l.peek(0); {
	case c == '"' || c == '\'':
		l.pos++
		parts := l.parts(delimiters{c, c, c == '"', false})
		l.value(&Quoted{Span: l.here(), Kind: Symbol, Parts: parts})
		return true
	case c == '@' || c == '$':
		l.variable()
	case isWord(c) && !isDigit(c):
		l.methodName()
		if l.peek(0) == '=' && strings.IndexByte("=~>", l.peek(1)) < 0 {
			l.pos++
		}
	case !l.operatorMethod():
		l.pos--
		return false
	}
	l.value(&Quoted{Span: l.here(), Kind: Symbol, Parts: []Part{{Text: l.text[start:l.pos]}}})
	return true
}

func (l *lexer) number() {
	l.name()
	if l.peek(0) == '.' && isDigit(l.peek(1)) {
		l.pos++
		l.name()
	}
	text := l.text[l.tok.Start:l.pos]
	c := l.peek(0)
	if (c == '-' || c == '+') && strings.HasSuffix(strings.ToLower(text), "e") && !strings.ContainsAny(text, "xX") {
		l.pos++
		l.name()
		text = l.text[l.tok.Start:l.pos]
	}
	if l.peek(0) == '.' && isDigit(l.peek(1)) {
		l.failCertain(l.pos, "a version needs quotes around it")
	}
	if n, err := strconv.ParseInt(text, 0, 64); err == nil {
		l.value(&Int{l.here(), n})
	} else if f, err := strconv.ParseFloat(text, 64); err == nil && strings.ContainsAny(text, ".eE") {
		l.value(&Float{l.here(), f})
	} else {
		l.value(&Unsupported{l.here(), "the number " + text})
	}
}
