package perl

import (
	"regexp"
	"strings"
)

// maxPatternBytes bounds the work of one match, which is the pattern's size times the text's.
const maxPatternBytes = 4096

type patternCache map[string]*regexp.Regexp

// translate rewrites a pattern for Go's regexp, if it means the same there. That holds
// for the syntax let through here, on ASCII text without line ends.
func translate(source string, extended bool) (string, bool) {
	var b strings.Builder
	class := -1 // where the open character class began
	for i := 0; i < len(source); i++ {
		c, rest := source[i], source[i+1:]
		switch {
		case c >= 0x80, c == '\\' && rest == "", c == '{' && class < 0 && (rest == "" || !isDigit(rest[0])):
			return "", false
		case c == '\\':
			i++
			if isWord(rest[0]) && !strings.Contains("dDwWsSbBAzZnrt", rest[:1]) {
				return "", false
			}
			b.WriteString(`\` + strings.Replace(rest[:1], "Z", "z", 1))
			continue
		case class >= 0:
			if c == '[' {
				return "", false
			}
			if c == ']' && source[class:i] != "[" && source[class:i] != "[^" {
				class = -1
			}
		case c == '[':
			class = i
		case c == '(' && strings.HasPrefix(rest, "?U"):
			return "", false
		case extended && isSpace(c):
			continue
		case extended && c == '#':
			comment, _, _ := strings.Cut(rest, "\n")
			i += len(comment)
			continue
		}
		b.WriteByte(c)
	}
	return b.String(), true
}

// source returns a pattern with its flags inside it.
func (in *interp) source(n *match) string {
	allowed := map[string]string{"m": "imsxo", "qr": "imsxo", "s": "imsxogr"}[n.op]
	if n.op == "tr" || strings.Trim(n.flags, allowed) != "" {
		in.refuse("%s///%s", n.op, n.flags)
	}
	text := in.text(in.scalar(n.pattern))
	source, ok := translate(text, strings.Contains(n.flags, "x"))
	if !ok || source == "" || len(source) > maxPatternBytes {
		in.refuse("the pattern /%.40s/", text)
	}
	if strings.Contains(n.flags, "i") {
		return "(?i:" + source + ")"
	}
	return "(?-i:" + source + ")"
}

func (in *interp) regexp(n *match) *regexp.Regexp {
	source := in.source(n)
	if in.patterns[source] == nil {
		in.allocate(len(source) << 10)
		re, err := regexp.Compile(source)
		if err != nil {
			in.refuse("the pattern /%.40s/", source)
		}
		if in.patterns == nil {
			in.patterns = patternCache{}
		}
		in.patterns[source] = re
	}
	return in.patterns[source]
}

func (in *interp) subject(v Value, re *regexp.Regexp) string {
	s := in.ascii(v)
	if strings.ContainsAny(s, "\n\v") {
		in.refuse("a match against several lines")
	}
	in.step(len(s) * len(re.String()) / bytesPerStep)
	return s
}

func (in *interp) capture(s string, at []int) {
	in.captures = make([]Value, len(at)/2)
	for i := range in.captures {
		if at[2*i] >= 0 {
			in.captures[i] = Str(s[at[2*i]:at[2*i+1]])
		}
	}
}

func (in *interp) match(n *match, list bool) []Value {
	if n.op == "qr" {
		return []Value{pattern{in.source(n)}}
	}
	re := in.regexp(n)
	if n.op == "s" {
		return []Value{in.substitute(n, re)}
	}
	s := in.subject(in.scalar(n.target), re)
	at := re.FindStringSubmatchIndex(s)
	switch {
	case at == nil && list:
		return nil
	case at == nil:
		return []Value{boolean(false)}
	}
	in.capture(s, at)
	if list && len(in.captures) > 1 {
		return in.captures[1:]
	}
	return []Value{boolean(true)}
}

// matches finds up to limit matches. Perl and Go differ on repeated matches of nothing.
func (in *interp) matches(re *regexp.Regexp, s string, limit int) [][]int {
	if limit != 1 {
		in.step(len(s))
		if re.MatchString("") || strings.Contains(re.String(), `\b`) || strings.Contains(re.String(), `\B`) {
			in.refuse("a repeated match that may be empty")
		}
	}
	return re.FindAllStringSubmatchIndex(s, limit)
}

func (in *interp) substitute(n *match, re *regexp.Regexp) Value {
	cell := &Scalar{}
	copying := strings.Contains(n.flags, "r")
	if copying {
		cell.Value = in.scalar(n.target)
	} else {
		cell = in.cell(n.target)
	}
	limit := 1
	if strings.Contains(n.flags, "g") {
		limit = -1
	}
	s := in.subject(cell.Value, re)
	var parts []Value
	found, done := in.matches(re, s, limit), 0
	for _, at := range found {
		in.capture(s, at)
		parts, done = append(parts, Str(s[done:at[0]]), in.scalar(n.replacement)), at[1]
	}
	if len(found) > 0 {
		in.store(cell, in.join("", append(parts, Str(s[done:]))))
	}
	switch {
	case copying:
		return cell.Value
	case len(found) == 0:
		return boolean(false)
	}
	return Num(len(found))
}

func (in *interp) split(n *builtin) (fields []Value) {
	if len(n.args) != 2 {
		in.refuse("this form of split")
	}
	m, ok := n.args[0].(*match)
	if !ok {
		separator := in.scalar(n.args[0])
		if in.text(separator) == " " {
			for _, field := range strings.Fields(in.ascii(in.scalar(n.args[1]))) {
				fields = append(fields, Str(field))
			}
			return fields
		}
		m = &match{op: "m", pattern: &Literal{n.Span, separator}}
	}
	re := in.regexp(m)
	if re.NumSubexp() > 0 || m.op == "s" {
		in.refuse("this form of split")
	}
	s, done := in.subject(in.scalar(n.args[1]), re), 0
	for _, at := range in.matches(re, s, -1) {
		fields, done = append(fields, Str(s[done:at[0]])), at[1]
	}
	fields = append(fields, Str(s[done:]))
	for len(fields) > 0 && last(fields) == Str("") {
		fields = fields[:len(fields)-1]
	}
	return fields
}
