package ruby

import (
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/dlclark/regexp2"
)

// MaxMatchTime bounds one search for a regular expression.
const MaxMatchTime = 2 * time.Second

// pattern is a Regexp. It is compiled on first use.
type pattern struct{ source, flags string }

// match is a MatchData. Its offsets count runes.
type match struct {
	text       []rune
	start, end int
	groups     []Value
	names      []string
}

func (*pattern) Class() string { return "Regexp" }
func (*match) Class() string   { return "MatchData" }

// embedded is the pattern as part of another.
func (p *pattern) embedded() string {
	var on, off string
	for _, flag := range []string{"m", "i", "x"} {
		if strings.Contains(p.flags, flag) {
			on += flag
		} else {
			off += flag
		}
	}
	return "(?" + strings.TrimSuffix(on+"-"+off, "-") + ":" + p.source + ")"
}

func escapePattern(text string) string {
	var b strings.Builder
	for _, r := range text {
		if i := strings.IndexRune("\n\t\r\f\v", r); i >= 0 {
			b.WriteString(`\` + "ntrfv"[i:i+1])
			continue
		}
		if strings.ContainsRune(`.*?+^$|\(){}[]- #`, r) {
			b.WriteByte('\\')
		}
		b.WriteRune(r)
	}
	return b.String()
}

// literalPattern returns a Regexp as it is, and for a String one that matches only that.
func (in *Interp) literalPattern(v Value) *pattern {
	if p, ok := v.(*pattern); ok {
		return p
	}
	return &pattern{source: escapePattern(in.Str(v)), flags: literalFlag}
}

// literalFlag marks a pattern that stands for a String.
const literalFlag = "q"

func (in *Interp) union(items []Value) Value {
	sources := make([]string, len(items))
	for i, item := range items {
		p := in.literalPattern(item)
		sources[i] = p.embedded()
		if p.flags == literalFlag {
			sources[i] = p.source
		}
	}
	if len(items) == 0 {
		return &pattern{source: "(?!)"}
	}
	return &pattern{source: strings.Join(sources, "|")}
}

// characterClass spells out the classes that are ASCII in Ruby and wider in the engine.
func characterClass(name string) string {
	switch name {
	case "d":
		return "0-9"
	case "w":
		return "A-Za-z0-9_"
	case "s":
		return ` \t\r\n\f\v`
	case "h", ":xdigit:":
		return "0-9a-fA-F"
	case ":digit:":
		return `\d`
	case ":space:":
		return `\s`
	case ":blank:":
		return `\p{Zs}\t`
	case ":alpha:":
		return `\p{L}`
	case ":alnum:":
		return `\p{L}\d`
	case ":upper:":
		return `\p{Lu}`
	case ":lower:":
		return `\p{Ll}`
	}
	return ""
}

// translatePattern rewrites Ruby's syntax as the engine's, or fails where the two might differ.
func translatePattern(source string) (string, bool) {
	var b strings.Builder
	inClass := false
	for i := 0; i < len(source); i++ {
		rest := source[i:]
		switch c := rest[0]; {
		case c == '\\' && len(rest) > 1:
			i++
			class := characterClass(strings.ToLower(rest[1:2]))
			negated := rest[1] < 'a'
			switch {
			case strings.Contains("KRXgG", rest[1:2]), class != "" && inClass && rest[1] == 'H':
				return "", false
			case rest[1] == '_':
				b.WriteByte('_')
			case class == "" || inClass && negated:
				b.WriteString(rest[:2])
			case inClass:
				b.WriteString(class)
				if strings.HasPrefix(rest[2:], "-") {
					b.WriteByte('\\')
				}
			case negated:
				b.WriteString("[^" + class + "]")
			default:
				b.WriteString("[" + class + "]")
			}
		case inClass && c == '[':
			name, _, _ := strings.Cut(rest[1:], "]")
			if !strings.HasPrefix(name, ":") || characterClass(name) == "" {
				return "", false
			}
			b.WriteString(characterClass(name))
			i += len(name) + 1
		case inClass && strings.HasPrefix(rest, "&&"),
			!inClass && (strings.HasPrefix(rest, "{,") || strings.HasPrefix(rest, "(?~")):
			return "", false
		case inClass || c == '[':
			inClass = c != ']'
			b.WriteByte(c)
		case c == '^':
			b.WriteString(`(?:\A|(?<=\n)(?!\z))`) // in Ruby no line starts after the last newline
		case strings.HasPrefix(rest, "(?"):
			flags := rest[2 : len(rest)-len(strings.TrimLeft(rest[2:], "mix-"))]
			b.WriteString("(?" + strings.ReplaceAll(flags, "m", "s"))
			i += len(flags) + 1
		default:
			b.WriteByte(c)
		}
	}
	return b.String(), true
}

func (in *Interp) compile(p *pattern) *regexp2.Regexp {
	key := p.flags + "/" + p.source
	if re := in.patterns[key]; re != nil {
		return re
	}
	in.allocate(len(key) * 16 * valueSize)
	var options regexp2.RegexOptions = regexp2.Multiline
	for flag, option := range map[string]regexp2.RegexOptions{
		"i": regexp2.IgnoreCase, "m": regexp2.Singleline, "x": regexp2.IgnorePatternWhitespace,
	} {
		if strings.Contains(p.flags, flag) {
			options |= option
		}
	}
	// Beside a named group, plain ones do not capture.
	if strings.Count(p.source, "(?<") > strings.Count(p.source, "(?<=")+strings.Count(p.source, "(?<!") {
		options |= regexp2.ExplicitCapture
	}
	source, ok := translatePattern(p.source)
	re, err := regexp2.Compile(source, options)
	if !ok || err != nil {
		in.Refuse("the regular expression /%s/ is not supported", p.source)
	}
	re.MatchTimeout = MaxMatchTime
	set(&in.patterns, key, re)
	return re
}

// search returns the first match at or after from, or nil.
func (in *Interp) search(p *pattern, text []rune, from int) *match {
	in.nextPoll = 0
	in.spend(1)
	found, err := in.compile(p).FindRunesMatchStartingAt(text, from)
	if err != nil {
		in.exceed("seconds for one regular expression", int(MaxMatchTime.Seconds()))
	}
	if found == nil {
		return nil
	}
	m := &match{text: text, start: found.Index, end: found.Index + found.Length}
	for _, g := range found.Groups() {
		var v Value = Nil{}
		if len(g.Captures) > 0 {
			v = NewString(g.String())
		}
		in.allocate(g.Length + valueSize)
		m.groups, m.names = append(m.groups, v), append(m.names, g.Name)
	}
	return m
}

func (in *Interp) matches(p *pattern, text []rune) iter.Seq[*match] {
	return func(yield func(*match) bool) {
		for from := 0; from <= len(text); {
			m := in.search(p, text, from)
			if m == nil || !yield(m) {
				return
			}
			from = m.end
			if m.start == m.end {
				from++
			}
		}
	}
}

// remember sets $~ and returns m.
func (c *Call) remember(m *match) *match {
	var v Value = Nil{}
	if m != nil {
		v = m
	}
	c.env.frame.match = v
	if u := c.Doubt(); u != nil {
		c.env.frame.match = u
	}
	return m
}

func (in *Interp) group(m *match, which Value) Value {
	if n, ok := which.(Int); ok {
		return elementAt(m.groups, int(n))
	}
	i := slices.Index(m.names, in.ToS(which))
	if i < 0 {
		in.raise("IndexError", "undefined group name reference: %s", in.ToS(which))
	}
	return m.groups[i]
}

// matchText answers =~, ===, match and match?.
func (c *Call) matchText(p *pattern, subject Value) Value {
	var m *match
	switch c.Known(subject).(type) {
	case *String, Symbol:
		m = c.search(p, []rune(c.ToS(subject)), 0)
	case Nil:
	default:
		if c.Name != "===" {
			return nil
		}
	}
	if c.Name != "match?" {
		c.remember(m)
	}
	switch {
	case c.Name == "match?" || c.Name == "===":
		return Bool(m != nil)
	case m == nil:
		c.Block()
		return Nil{}
	case c.Name == "=~":
		return Int(m.start)
	case c.block != nil:
		return c.yield(m)
	}
	return m
}

func (c *Call) patternMethod(p *pattern) Value {
	switch c.Name {
	case "=~", "===", "match", "match?":
		return c.matchText(p, c.Arg(0))
	case "source":
		return NewString(p.source)
	}
	return nil
}

func (c *Call) matchMethod(m *match) Value {
	switch c.Name {
	case "[]":
		return c.group(m, c.Arg(0))
	case "captures":
		return NewArray(slices.Clone(m.groups[1:])...)
	case "to_a":
		return NewArray(c.ToA(m)...)
	case "pre_match":
		return NewString(string(m.text[:m.start]))
	case "post_match":
		return NewString(string(m.text[m.end:]))
	case "begin":
		if c.num(0) == 0 {
			return Int(m.start)
		}
	}
	return nil
}

func (c *Call) scan(s string) Value {
	found := NewArray()
	c.remember(nil)
	for m := range c.matches(c.literalPattern(c.Arg(0)), []rune(s)) {
		item := c.remember(m).groups[0]
		if len(m.groups) > 1 {
			item = NewArray(slices.Clone(m.groups[1:])...)
		}
		found.items = append(found.items, item)
		if c.block != nil {
			c.yield(item)
		}
	}
	if c.Block() != nil {
		return c.recv
	}
	return found
}

func (c *Call) substitute(s string, all bool) string {
	var template string
	if c.Block() == nil {
		template = c.str(1)
	}
	text := []rune(s)
	var b strings.Builder
	done := 0
	c.remember(nil)
	for m := range c.matches(c.literalPattern(c.Arg(0)), text) {
		b.WriteString(string(text[done:m.start]))
		done = c.remember(m).end
		if c.block != nil {
			piece := c.ToS(c.yield(m.groups[0]))
			c.allocate(len(piece))
			b.WriteString(piece)
		} else {
			c.expandTemplate(&b, template, m)
		}
		if !all {
			break
		}
	}
	return b.String() + string(text[done:])
}

func (c *Call) expandTemplate(b *strings.Builder, template string, m *match) {
	c.allocate(len(template))
	for i := 0; i < len(template); i++ {
		if template[i] != '\\' || i+1 == len(template) {
			b.WriteByte(template[i])
			continue
		}
		i++
		switch next := template[i]; {
		case '0' <= next && next <= '9':
			piece := c.ToS(c.group(m, Int(next-'0')))
			c.allocate(len(piece))
			b.WriteString(piece)
		case next == '\\':
			b.WriteByte(next)
		case strings.IndexByte("k&`'+", next) >= 0:
			c.unsupported()
		default:
			b.WriteString(template[i-1 : i+1])
		}
	}
}
