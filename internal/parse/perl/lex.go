package perl

import (
	"sort"
	"strconv"
	"strings"
	"unicode/utf8"
)

type tokenKind int

const (
	tokEnd      tokenKind = iota
	tokWord               // a name, perhaps with a package
	tokConstant           // a number, a v-string or a word before =>
	tokQuote              // text is the operator: q, qq, qw, qx, m, qr, s, tr or <>
	tokVariable           // text is the sigil and the name
	tokCast               // a sigil before a reference
	tokOperator
)

type token struct {
	kind       tokenKind
	text       string
	start, end int
	value      Value
	quoted     quoted
}

func (t token) is(text string) bool {
	return t.text == text && (t.kind == tokOperator || t.kind == tokWord)
}

// lexer cuts tokens on demand, because what a character means depends on whether
// the parser expects a term or an operator. Scanning a place twice gives the same token.
type lexer struct {
	src       string
	end       int // where the code stops
	firstLine int
	newlines  []int
	// resume maps the newline of a line that opens here-documents to the end of their bodies.
	resume   map[int]int
	heredocs map[int]token
}

func newLexer(src string, firstLine int) *lexer {
	if len(src) > MaxSourceBytes {
		exceed(firstLine, MaxSourceBytes, "bytes")
	}
	l := &lexer{src: src, end: len(src), firstLine: firstLine}
	for i := range len(src) {
		if src[i] == '\n' {
			l.newlines = append(l.newlines, i)
		}
	}
	return l
}

func (l *lexer) line(offset int) int { return l.firstLine + sort.SearchInts(l.newlines, offset) }

// at returns the byte at i, or 0 past the end.
func (l *lexer) at(i int) byte {
	if i < len(l.src) {
		return l.src[i]
	}
	return 0
}

func (l *lexer) lineEnd(i int) int {
	if n := sort.SearchInts(l.newlines, i); n < len(l.newlines) {
		return l.newlines[n]
	}
	return len(l.src)
}

func isDigit(c byte) bool  { return '0' <= c && c <= '9' }
func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }
func isStart(c byte) bool  { return isLetter(c) || c == '_' }
func isWord(c byte) bool   { return isStart(c) || isDigit(c) }
func isSpace(c byte) bool  { return c == ' ' || '\t' <= c && c <= '\r' }

// skip passes over white space, comments, POD and the bodies of here-documents.
func (l *lexer) skip(i int) int {
	for i < len(l.src) {
		switch c := l.src[i]; {
		case c == '\n' && l.resume[i] != 0:
			i = l.resume[i]
		case isSpace(c):
			i++
		case c == '#':
			i = l.lineEnd(i)
		case c == '=' && (i == 0 || l.src[i-1] == '\n') && isLetter(l.at(i+1)):
			i = l.skipPod(i)
		default:
			return i
		}
	}
	return i
}

func (l *lexer) skipPod(start int) int {
	for i := l.lineEnd(start) + 1; i < len(l.src); i = l.lineEnd(i) + 1 {
		if strings.HasPrefix(l.src[i:], "=cut") && !isLetter(l.at(i+4)) {
			return l.lineEnd(i)
		}
	}
	l.end = start
	return len(l.src)
}

// name returns the end of the possibly qualified name at i.
func (l *lexer) name(i int) int {
	for {
		switch {
		case isWord(l.at(i)):
			i++
		case l.at(i) == ':' && l.at(i+1) == ':':
			i += 2
		default:
			return i
		}
	}
}

func (l *lexer) token(kind tokenKind, start, end int) token {
	return token{kind: kind, text: l.src[start:end], start: start, end: end}
}

// scan returns the first token at or after i.
func (l *lexer) scan(i int, term bool) token {
	i = l.skip(i)
	c := l.at(i)
	switch {
	case i >= len(l.src):
		return token{start: i, end: i}
	case !term && c == 'x' && (isDigit(l.at(i+1)) || !isWord(l.at(i+1))):
		if l.at(i+1) == '=' && !strings.ContainsRune("=~>", rune(l.at(i+2))) {
			return l.token(tokOperator, i, i+2)
		}
		return l.token(tokOperator, i, i+1)
	case isStart(c):
		return l.word(i, term)
	case isDigit(c) || term && c == '.' && isDigit(l.at(i+1)):
		return l.number(i)
	case term:
		if t, ok := l.term(i); ok {
			return t
		}
	}
	return l.operator(i)
}

func (l *lexer) term(i int) (token, bool) {
	switch l.src[i] {
	case '$', '@', '%', '&':
		return l.variable(i)
	case '\'':
		return l.quote("q", i, i), true
	case '"':
		return l.quote("qq", i, i), true
	case '`':
		return l.quote("qx", i, i), true
	case '/':
		return l.quote("m", i, i), true
	case '<':
		if l.at(i+1) == '<' {
			return l.heredoc(i), true
		}
		return l.quote("<>", i, i), true
	}
	return token{}, false
}

func (l *lexer) operator(i int) token {
	const long = " <=> **= ||= &&= //= ... <<= >>= => -> ++ -- ** =~ !~ == != <= >=" +
		" && || // .. += -= *= /= .= %= |= &= ^= << >> ~~ "
	for n := 3; n > 1; n-- {
		if i+n <= len(l.src) && !isSpace(l.src[i+1]) && strings.Contains(long, " "+l.src[i:i+n]+" ") {
			return l.token(tokOperator, i, i+n)
		}
	}
	_, size := utf8.DecodeRuneInString(l.src[i:])
	return l.token(tokOperator, i, i+size)
}

func (l *lexer) word(i int, term bool) token {
	t := l.token(tokWord, i, l.name(i))
	if t.text == "__END__" || t.text == "__DATA__" {
		l.end = i
		return token{start: i, end: i}
	}
	if !term {
		return t
	}
	after := l.skip(t.end)
	if l.at(t.end) != '#' && strings.HasPrefix(l.src[after:], "=>") {
		t.kind, t.value = tokConstant, Str(t.text)
		return t
	}
	switch t.text {
	case "q", "qq", "qw", "qx", "m", "qr", "s", "tr", "y":
		if l.at(t.end) == '#' {
			after = t.end
		}
		return l.quote(t.text, i, after)
	}
	if l.src[i] == 'v' && isDigit(l.at(i+1)) && l.digits(i+1) == t.end {
		return l.vstring(i, i+1)
	}
	if l.at(t.end) == '\'' && isStart(l.at(t.end+1)) && !keyword(t.text) {
		refuse(l.line(i), "%s', where the quote is Perl's old package separator", t.text)
	}
	return t
}

func (l *lexer) variable(i int) (token, bool) {
	sigil, at := l.src[i], i+1
	if sigil == '$' && l.at(at) == '#' {
		at++
	}
	switch c := l.at(at); {
	case isStart(c) || c == ':' && l.at(at+1) == ':':
		end := l.name(at)
		if l.at(end) == '\'' && isStart(l.at(end+1)) {
			refuse(l.line(i), "%s', where the quote is Perl's old package separator", l.src[i:end])
		}
		return l.token(tokVariable, i, end), true
	case c == '{':
		first := l.skip(at + 1)
		letter := first
		if l.at(first) == '^' {
			letter++
		}
		if end := l.name(letter); isWord(l.at(letter)) && l.at(l.skip(end)) == '}' {
			t := l.token(tokVariable, i, l.skip(end)+1)
			t.text = l.src[i:at] + l.src[first:end]
			return t, true
		}
		return l.token(tokCast, i, at), true
	case c == '$' && (isStart(l.at(at+1)) || l.at(at+1) == '$' || l.at(at+1) == '{'):
		return l.token(tokCast, i, at), true
	case sigil != '$' || at > i+1 || c <= ' ' || c >= 0x7f:
		return token{}, false
	case isDigit(c):
		for isDigit(l.at(at)) {
			at++
		}
		return l.token(tokVariable, i, at), true
	case c == '^' && isLetter(l.at(at+1)):
		return l.token(tokVariable, i, at+2), true
	}
	return l.token(tokVariable, i, at+1), true
}

func (l *lexer) digits(i int) int {
	for isDigit(l.at(i)) || l.at(i) == '_' {
		i++
	}
	return i
}

func (l *lexer) number(i int) token {
	if l.src[i] == '0' && isWord(l.at(i+1)) && l.at(i+1)|0x20 != 'e' {
		t := l.token(tokConstant, i, l.name(i))
		n, err := strconv.ParseInt(strings.ReplaceAll(t.text, "_", ""), 0, 48)
		if err != nil || l.at(t.end) == '.' {
			refuse(l.line(i), "the number %s", t.text)
		}
		t.value = Num(n)
		return t
	}
	end := l.digits(i)
	if l.at(end) == '.' && l.at(end+1) != '.' {
		end = l.digits(end + 1)
		if l.at(end) == '.' && isDigit(l.at(end+1)) && l.src[i] != '.' {
			return l.vstring(i, i)
		}
	}
	if l.at(end)|0x20 == 'e' {
		exponent := end + 1
		if l.at(exponent) == '-' || l.at(exponent) == '+' {
			exponent++
		}
		if isDigit(l.at(exponent)) {
			end = l.digits(exponent)
		}
	}
	t := l.token(tokConstant, i, end)
	n, err := strconv.ParseFloat(strings.ReplaceAll(t.text, "_", ""), 64)
	if err != nil {
		refuse(l.line(i), "the number %s", t.text)
	}
	t.value = Num(n)
	return t
}

func (l *lexer) vstring(start, i int) token {
	var v VString
	for {
		end := l.digits(i)
		n, err := strconv.ParseInt(strings.ReplaceAll(l.src[i:end], "_", ""), 10, 32)
		if err != nil {
			refuse(l.line(i), "the version %s", l.src[start:end])
		}
		v = append(v, int(n))
		if l.at(end) != '.' || !isDigit(l.at(end+1)) {
			t := l.token(tokConstant, start, end)
			t.value = v
			return t
		}
		i = end + 1
	}
}
