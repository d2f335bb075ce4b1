package perl

import "strings"

// quoted is the content of a quote-like token, with its escapes still in it.
type quoted struct {
	body, replacement string
	delimiters        string // those of the body; empty for a here-document
	flags             string
}

// quote scans the quote-like operator that starts at start and has its delimiter at open.
func (l *lexer) quote(op string, start, open int) token {
	t := token{kind: tokQuote, text: op, start: start}
	q := &t.quoted
	q.body, q.delimiters, t.end = l.delimited(open)
	if op == "s" || op == "tr" || op == "y" {
		second := t.end - 1
		if q.delimiters[0] != q.delimiters[1] {
			second = l.skip(t.end)
		}
		if l.at(second) == '\'' {
			refuse(l.line(start), "a substitution in single quotes")
		}
		q.replacement, _, t.end = l.delimited(second)
	}
	switch op {
	case "m", "qr", "s", "tr", "y":
		flags := t.end
		for isLetter(l.at(t.end)) {
			t.end++
		}
		q.flags = l.src[flags:t.end]
	}
	return t
}

func (l *lexer) delimited(start int) (body, delimiters string, end int) {
	opener := l.at(start)
	closer := opener
	if i := strings.IndexByte("([{<", opener); i >= 0 {
		closer = ")]}>"[i]
	}
	if opener >= 0x80 || opener == '\\' || isWord(opener) {
		refuse(l.line(start), "a string with an unusual delimiter")
	}
	for i, depth := start+1, 1; i < len(l.src); i++ {
		switch c := l.src[i]; {
		case c == '\\':
			i++
		case c == closer:
			if depth--; depth == 0 {
				return l.src[start+1 : i], string([]byte{opener, closer}), i + 1
			}
		case c == opener:
			depth++
		case c == '\n' && l.resume[i] != 0:
			refuse(l.line(start), "a string that runs across a here-document")
		}
	}
	refuse(l.line(start), "a string that is never closed")
	return "", "", 0
}

func (l *lexer) heredoc(start int) token {
	if t, ok := l.heredocs[start]; ok {
		return t
	}
	t := token{kind: tokQuote, text: "qq", start: start}
	i := start + 2
	indented := l.at(i) == '~'
	if indented {
		i++
	}
	var tag string
	switch c := l.at(i); {
	case c == '"' || c == '\'':
		tag, _, t.end = l.delimited(i)
		if c == '\'' {
			t.text = "q"
		}
	case isStart(c):
		t.end = l.name(i)
		tag = l.src[i:t.end]
	default:
		refuse(l.line(start), "this use of <<")
	}
	if l.heredocs == nil {
		l.heredocs, l.resume = map[int]token{}, map[int]int{}
	}
	newline := l.lineEnd(t.end)
	first := max(newline+1, l.resume[newline])
	for at := first; at < len(l.src); at = l.lineEnd(at) + 1 {
		line, indent := l.src[at:l.lineEnd(at)], ""
		if indented {
			indent = line[:len(line)-len(strings.TrimLeft(line, " \t"))]
		}
		if line[len(indent):] == tag {
			t.quoted.body = strings.ReplaceAll("\n"+l.src[first:at], "\n"+indent, "\n")[1:]
			l.resume[newline] = min(l.lineEnd(at)+1, len(l.src))
			l.heredocs[start] = t
			return t
		}
	}
	refuse(l.line(start), "a here-document that is never closed")
	return t
}

// plain returns the body as single quotes have it.
func (q quoted) plain() string {
	if q.delimiters == "" || !strings.Contains(q.body, `\`) {
		return q.body
	}
	var b strings.Builder
	for i := 0; i < len(q.body); i++ {
		if q.body[i] == '\\' && i+1 < len(q.body) && strings.IndexByte(q.delimiters+`\`, q.body[i+1]) >= 0 {
			i++
		}
		b.WriteByte(q.body[i])
	}
	return b.String()
}
