package ruby

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

const whitespace = " \t\n\v\f\r"

func (c *Call) stringMethod(s *String) Value {
	c.spend(len(s.text) / bytesPerStep / 8)
	if name, bang := strings.CutSuffix(c.Name, "!"); bang && name != "" {
		text, ok := c.transform(name, s.text)
		if !ok {
			return nil
		}
		if text == s.text {
			if name == "sub" || name == "gsub" || name == "tr" || name == "reverse" {
				return c.NewUnknown("the result of `%s`", c.Name)
			}
			return Nil{}
		}
		c.allocate(len(text))
		s.text = text
		return s
	}
	if text, ok := c.transform(c.Name, s.text); ok {
		return NewString(text)
	}
	switch c.Name {
	case "<<", "concat":
		s.text += c.str(0)
	case "prepend":
		s.text = c.str(0) + s.text
	case "replace":
		s.text = c.str(0)
	case "to_str", "untaint":
		return s
	case "+@", "-@":
		return NewString(s.text)
	case "force_encoding", "encode":
		if !strings.EqualFold(c.str(0), "UTF-8") &&
			strings.ContainsFunc(s.text, func(r rune) bool { return r >= utf8.RuneSelf }) {
			return c.NewUnknown("text in another encoding")
		}
		if c.Name == "encode" {
			return NewString(s.text)
		}
	default:
		return c.stringQuery(s.text)
	}
	c.allocate(len(s.text))
	return s
}

// transform answers the methods that make one string of another, most of which have a "!" form.
func (c *Call) transform(name, s string) (string, bool) {
	switch name {
	case "strip":
		return strings.Trim(s, whitespace+"\x00"), true
	case "lstrip":
		return strings.TrimLeft(s, whitespace+"\x00"), true
	case "rstrip":
		return strings.TrimRight(s, whitespace+"\x00"), true
	case "chomp":
		if !c.has(0) || c.str(0) == "\n" {
			return chomp(s), true
		}
		return strings.TrimSuffix(s, c.str(0)), c.str(0) != ""
	case "chop":
		_, size := utf8.DecodeLastRuneInString(s)
		if strings.HasSuffix(s, "\r\n") {
			size = 2
		}
		return s[:len(s)-size], true
	case "downcase":
		return strings.ToLower(s), true
	case "upcase":
		return strings.ToUpper(s), true
	case "capitalize":
		_, size := utf8.DecodeRuneInString(s)
		return strings.ToUpper(s[:size]) + strings.ToLower(s[size:]), true
	case "reverse":
		runes := []rune(s)
		slices.Reverse(runes)
		return string(runes), true
	case "delete_prefix":
		return strings.TrimPrefix(s, c.str(0)), true
	case "delete_suffix":
		return strings.TrimSuffix(s, c.str(0)), true
	case "sub", "gsub":
		return c.substitute(s, name == "gsub"), true
	case "tr":
		return c.translate(s, c.str(0), c.str(1)), true
	case "delete":
		return c.translate(s, c.str(0), ""), true
	case "squeeze":
		return c.squeeze(s), true
	case "+":
		c.allocate(len(s) + len(c.str(0)))
		return s + c.str(0), true
	case "*":
		return strings.Repeat(s, c.times(len(s))), true
	}
	return "", false
}

// times returns the argument of "*", having counted that many copies against the limit.
func (c *Call) times(size int) int {
	n := c.num(0)
	if n < 0 {
		c.raise("ArgumentError", "negative argument")
	}
	c.allocate(min(n, MaxMemory+1) * max(size, 1))
	return n
}

func chomp(s string) string { return strings.TrimSuffix(strings.TrimSuffix(s, "\n"), "\r") }

// charSet expands the ranges in an argument of tr or delete.
func (c *Call) charSet(spec string) []rune {
	runes := []rune(spec)
	if len(runes) > 1 && (runes[0] == '^' || strings.Contains(spec, `\`)) {
		c.unsupported()
	}
	var chars []rune
	for i := 0; i < len(runes); i++ {
		first, last := runes[i], runes[i]
		if i+2 < len(runes) && runes[i+1] == '-' {
			last, i = runes[i+2], i+2
		}
		for r := first; r <= last; r++ {
			c.spend(1)
			chars = append(chars, r)
		}
	}
	return chars
}

func (c *Call) translate(s, from, to string) string {
	table, replacements := map[rune]rune{}, c.charSet(to)
	for i, r := range c.charSet(from) {
		table[r] = -1
		if len(replacements) > 0 {
			table[r] = replacements[min(i, len(replacements)-1)]
		}
	}
	return strings.Map(func(r rune) rune {
		if replacement, ok := table[r]; ok {
			return replacement
		}
		return r
	}, s)
}

func (c *Call) squeeze(s string) string {
	var only []rune
	if c.has(0) {
		only = c.charSet(c.str(0))
	}
	c.spend(len(s) * len(only) / bytesPerStep)
	return string(slices.CompactFunc([]rune(s), func(a, b rune) bool {
		return a == b && (!c.has(0) || slices.Contains(only, a))
	}))
}

func (c *Call) stringQuery(s string) Value {
	switch c.Name {
	case "empty?":
		return Bool(s == "")
	case "length", "size":
		return Int(utf8.RuneCountInString(s))
	case "include?":
		return Bool(strings.Contains(s, c.str(0)))
	case "start_with?":
		return Bool(slices.ContainsFunc(c.Rest(0), func(v Value) bool {
			if p, ok := v.(*pattern); ok {
				m := c.remember(c.search(p, []rune(s), 0))
				return m != nil && m.start == 0
			}
			return strings.HasPrefix(s, c.Str(v))
		}))
	case "end_with?":
		return Bool(slices.ContainsFunc(c.Rest(0), func(v Value) bool { return strings.HasSuffix(s, c.Str(v)) }))
	case "casecmp":
		return Int(strings.Compare(strings.ToLower(s), strings.ToLower(c.str(0))))
	case "casecmp?":
		return Bool(strings.EqualFold(s, c.str(0)))
	case "to_sym", "intern":
		return Symbol(s)
	case "to_i", "to_f":
		return c.leadingNumber(s)
	case "%":
		if list, ok := c.Known(c.Arg(0)).(*Array); ok {
			return c.format(s, list.items)
		}
		return c.format(s, c.Rest(0))
	case "[]", "slice":
		return c.substring(s)
	case "split":
		return c.split(s)
	case "chars":
		c.allocate(len(s) * valueSize)
		return NewStrings(strings.Split(s, ""))
	case "lines", "each_line":
		return c.yieldEach(c.lines(s, 0))
	case "partition", "rpartition":
		return c.partition(s)
	case "=~", "match", "match?":
		p, ok := c.Known(c.Arg(0)).(*pattern)
		if !ok {
			p = &pattern{source: c.str(0)}
		}
		return c.matchText(p, c.recv)
	case "index":
		if m := c.remember(c.search(c.literalPattern(c.Arg(0)), []rune(s), 0)); m != nil {
			return Int(m.start)
		}
		return Nil{}
	case "scan":
		return c.scan(s)
	}
	return nil
}

func (c *Call) leadingNumber(s string) Value {
	source := `\A\s*([-+]?\d+(?:_\d+)*)`
	if c.Name == "to_f" {
		source = `\A\s*([-+]?(?:\d+(?:_\d+)*(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)`
	}
	digits := "0"
	if m := c.search(&pattern{source: source}, []rune(s), 0); m != nil {
		digits = strings.ReplaceAll(c.Str(m.groups[1]), "_", "")
	}
	if f, err := strconv.ParseFloat(digits, 64); err == nil && c.Name == "to_f" {
		return Float(f)
	}
	if n, err := strconv.ParseInt(digits, 10, 64); err == nil {
		return Int(n)
	}
	return nil
}

func (c *Call) substring(s string) Value {
	runes := []rune(s)
	switch arg := c.Known(c.Arg(0)).(type) {
	case *pattern:
		var group Value = Int(0)
		if c.has(1) {
			group = c.Arg(1)
		}
		if m := c.remember(c.search(arg, runes, 0)); m != nil {
			return c.group(m, group)
		}
		return Nil{}
	case *String:
		if strings.Contains(s, arg.text) {
			return NewString(arg.text)
		}
		return Nil{}
	}
	if from, to, _, ok := c.bounds(len(runes)); ok {
		return NewString(string(runes[from:to]))
	}
	return Nil{}
}

// lines splits text after each separator, which may be given as the argument at arg.
func (c *Call) lines(text string, arg int) *Array {
	chomped, separator := c.Truthy(c.option("chomp", "encoding", "mode")), "\n"
	if c.has(arg) {
		separator = c.str(arg)
		if separator == "" {
			c.unsupported()
		}
	}
	c.allocate(strings.Count(text, separator) * valueSize)
	lines := strings.SplitAfter(text, separator)
	if lines[len(lines)-1] == "" {
		lines = lines[:len(lines)-1]
	}
	for i, line := range lines {
		if bare, ended := strings.CutSuffix(line, separator); chomped && ended {
			lines[i] = bare
			if separator == "\n" {
				lines[i] = chomp(line)
			}
		}
	}
	return NewStrings(lines)
}

func (c *Call) split(s string) Value {
	limit := 0
	if c.has(1) {
		limit = c.num(1)
	}
	if s == "" {
		c.Rest(0)
		return NewArray()
	}
	if limit == 1 {
		return NewStrings([]string{s})
	}
	c.allocate(len(s) * 4)
	var parts []string
	most := limit
	if most == 0 {
		most = -1
	}
	if !c.has(0) || IsNil(c.Arg(0)) || c.equal(c.Arg(0), NewString(" ")) {
		parts = c.splitPattern(strings.TrimLeft(s, whitespace), &pattern{source: `\s+`}, most)
	} else if p, ok := c.Arg(0).(*pattern); ok {
		parts = c.splitPattern(s, p, most)
	} else {
		c.allocate(strings.Count(s, c.str(0)) * valueSize)
		parts = strings.SplitN(s, c.str(0), most)
	}
	for limit == 0 && len(parts) > 0 && parts[len(parts)-1] == "" {
		parts = parts[:len(parts)-1]
	}
	return NewStrings(parts)
}

func (c *Call) splitPattern(s string, p *pattern, most int) []string {
	runes := []rune(s)
	var parts []string
	start, fields := 0, 1
	for m := range c.matches(p, runes) {
		if fields == most {
			break
		}
		if m.start == m.end && (m.start == start || m.start == len(runes)) {
			continue
		}
		parts, start, fields = append(parts, string(runes[start:m.start])), m.end, fields+1
		for _, group := range m.groups[1:] {
			if !IsNil(group) {
				parts = append(parts, c.Str(group))
			}
		}
	}
	return append(parts, string(runes[start:]))
}

func (c *Call) partition(s string) Value {
	separator := c.str(0)
	i, missing := strings.Index(s, separator), []string{s, "", ""}
	if c.Name == "rpartition" {
		i, missing = strings.LastIndex(s, separator), []string{"", "", s}
	}
	if i < 0 {
		return NewStrings(missing)
	}
	return NewStrings([]string{s[:i], separator, s[i+len(separator):]})
}

// format is sprintf, for %s and %d with a flag and a width.
func (c *Call) format(layout string, args []Value) Value {
	const longestSpec = 3
	var b strings.Builder
	for {
		before, after, found := strings.Cut(layout, "%")
		b.WriteString(before)
		if !found {
			return NewString(b.String())
		}
		n := len(after) - len(strings.TrimLeft(after, "-0123456789"))
		switch {
		case strings.HasPrefix(after, "%"):
			b.WriteByte('%')
		case n == len(after) || n > longestSpec || len(args) == 0:
			c.unsupported()
		case after[n] == 's' && after[0] != '0':
			fmt.Fprintf(&b, "%"+after[:n+1], c.ToS(args[0]))
			args = args[1:]
		case after[n] == 'd':
			fmt.Fprintf(&b, "%"+after[:n+1], int64(as[Int](c.Interp, args[0])))
			args = args[1:]
		default:
			c.unsupported()
		}
		c.allocate(b.Len())
		layout = after[n+1:]
	}
}

func (c *Call) symbolMethod(s Symbol) Value {
	switch c.Name {
	case "to_sym":
		return s
	case "name":
		return NewString(string(s))
	case "to_proc":
		return c.toProc(s, c.env)
	case "downcase", "upcase", "capitalize":
		text, _ := c.transform(c.Name, string(s))
		return Symbol(text)
	case "empty?", "length", "size", "start_with?", "end_with?", "[]", "=~", "match", "match?":
		return c.stringQuery(string(s))
	}
	return nil
}
