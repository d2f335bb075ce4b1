package cpanfile

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
)

// Add returns the text with d required, in the block for its feature and phase and in the style
// of its neighbours. An empty phase is runtime. If that block requires the module already,
// a range or options in d replace the statement's, and otherwise nothing changes.
func Add(text []byte, d Declaration) ([]byte, error) {
	s, err := parseSource(text)
	if err != nil {
		return nil, err
	}
	d.Phase, d.Relationship = cmp.Or(d.Phase, Runtime), cmp.Or(d.Relationship, Requires)
	block, style := s.script.Body, s.styleOf(plainCalls(s.script.Body, Requires))
	if d.Feature != "" {
		inner := blockOf(block, "feature", d.Feature)
		if inner == nil {
			return s.appendTo(block, style.wrap("feature", d.Feature, style.inPhase(d))), nil
		}
		block = inner
	}
	for _, statement := range block.Statements {
		call, name := subject(statement.Node)
		if call != nil && name == d.Module && call.Name == shortcutFor(d) && !swallows(call) {
			return s.insert(plainCalls(block, call.Name), d), nil
		}
	}
	inner := blockOf(block, "on", d.Phase)
	own := plainCalls(block, shortcutFor(d))
	switch {
	case inner != nil && (len(own) == 0 || d.Phase != Runtime || mentions(inner, d)):
		if siblings := plainCalls(inner, d.Relationship); len(siblings) > 0 {
			return s.insert(siblings, d), nil
		}
		return s.appendTo(inner, style.statement(d.Relationship, d)), nil
	case len(own) > 0:
		return s.insert(own, d), nil
	}
	return s.appendTo(block, style.inPhase(d)), nil
}

// shortcutFor returns the function that declares d outside any `on`, or "".
func shortcutFor(d Declaration) string {
	if d.Phase == Runtime {
		return d.Relationship
	}
	for _, name := range functions() {
		if shortcutPhase(name) == d.Phase && d.Relationship == Requires {
			return name
		}
	}
	return ""
}

// blockOf finds the body of the last `on` or `feature` for a name, directly within a block.
func blockOf(block *perl.Block, function, name string) (body *perl.Block) {
	for _, statement := range block.Statements {
		if call, first := subject(statement.Node); call != nil && call.Name == function && first == name {
			if sub, ok := arguments(call)[len(arguments(call))-1].(*perl.Sub); ok {
				body = sub.Body
			}
		}
	}
	return body
}

// sibling is a statement that is one call with a module's name.
type sibling struct {
	perl.Span
	call   *perl.Call
	module string
}

func plainCalls(block *perl.Block, function string) (found []sibling) {
	for _, statement := range block.Statements {
		if call, module := subject(statement.Node); module != "" && call.Name == function && !swallows(call) {
			found = append(found, sibling{statement.Span, call, module})
		}
	}
	return found
}

func mentions(block *perl.Block, d Declaration) bool {
	return slices.ContainsFunc(plainCalls(block, d.Relationship), func(s sibling) bool { return s.module == d.Module })
}

// insert puts d among its siblings: in order if they are sorted, else last.
func (s *source) insert(siblings []sibling, d Declaration) []byte {
	style, function := s.styleOf(siblings), siblings[0].call.Name
	for _, old := range slices.Backward(siblings) {
		if old.module == d.Module {
			return s.amend(old, style, d)
		}
	}
	line := style.statement(function, d)
	byName := func(a, b sibling) int { return cmp.Compare(strings.ToLower(a.module), strings.ToLower(b.module)) }
	// By custom perl comes first, whatever the order of the rest.
	skip := 0
	if siblings[0].module == "perl" {
		skip = 1
	}
	at := len(siblings)
	if sorted := siblings[skip:]; len(sorted) > 1 && slices.IsSortedFunc(sorted, byName) {
		at, _ = slices.BinarySearchFunc(sorted, sibling{module: d.Module}, byName)
		at += skip
	}
	if at > 0 {
		return s.after(siblings[at-1].Span, line)
	}
	start := siblings[0].Start
	if indent, first := s.indent(start); first {
		return s.replace(start, start, line+"\n"+indent)
	}
	return s.replace(start, start, line+" ")
}

// amend gives an existing statement d's range and options. Options that d lacks are kept.
func (s *source) amend(old sibling, style style, d Declaration) []byte {
	args := arguments(old.call)
	name, final := args[0].Where(), args[len(args)-1].Where()
	hasRange := len(args)%2 == 0
	switch {
	case len(d.Options) > 0:
		return s.replace(name.End, final.End, style.tail(d))
	case d.Range == "":
		return []byte(s.text)
	case hasRange:
		return s.replace(args[1].Where().Start, args[1].Where().End, style.quote(d.Range))
	}
	return s.replace(name.End, name.End, style.tail(d))
}

// after puts lines after a statement, at its indentation.
func (s *source) after(statement perl.Span, lines string) []byte {
	semicolon := ";"
	if s.text[statement.End-1] == ';' {
		semicolon = ""
	}
	indent, first := s.indent(statement.Start)
	next, final := s.nextLine(statement.End)
	if !final {
		return s.replace(statement.End, statement.End, semicolon+" "+lines)
	}
	if !first {
		indent = indent[:len(indent)-len(strings.TrimLeft(indent, " \t"))]
	}
	rest := strings.TrimSuffix(s.text[statement.End:next], "\n")
	return s.replace(statement.End, next, semicolon+rest+"\n"+indented(lines, indent)+"\n")
}

// appendTo makes lines the last of a block.
func (s *source) appendTo(block *perl.Block, lines string) []byte {
	if n := len(block.Statements); n > 0 {
		if strings.Contains(lines, "\n") {
			lines = "\n" + lines
		}
		// The lines after a statement may be the body of its here-document.
		final := block.Statements[n-1]
		_, isCall := final.Node.(*perl.Call)
		hasHereDoc := strings.Contains(s.text[s.lineStart(final.End):final.End], "<<")
		unterminated := s.text[final.End-1] != ';' && s.text[final.End-1] != '}'
		if isCall && !hasHereDoc || unterminated {
			return s.after(final.Span, lines)
		}
	}
	if block == s.script.Body {
		end := s.script.End
		if end > 0 && s.text[end-1] != '\n' {
			lines = "\n" + lines
		}
		return s.replace(end, end, lines+"\n")
	}
	closer := block.End - 1
	indent, first := s.indent(closer)
	if !first {
		return s.replace(closer, closer, " "+lines+" ")
	}
	return s.replace(closer-len(indent), closer-len(indent), indented(lines, indent+s.styleOf(nil).step)+"\n")
}

func indented(lines, indent string) string {
	parts := strings.Split(lines, "\n")
	for i, line := range parts {
		if line != "" {
			parts[i] = indent + line
		}
	}
	return strings.Join(parts, "\n")
}

// style is how a file writes its statements.
type style struct {
	double bool   // double quotes
	arrow  bool   // => before the range
	column int    // from the name's start to the aligned part, or 0
	step   string // one level of indentation
}

func (s *source) styleOf(siblings []sibling) style {
	st := style{step: "    "}
	for line := range strings.Lines(s.text) {
		if code := strings.TrimLeft(line, " \t"); code != line && strings.HasPrefix(code, "re") {
			st.step = line[:len(line)-len(code)]
			break
		}
	}
	padded, columns := false, map[int]bool{}
	for _, sibling := range siblings {
		args := arguments(sibling.call)
		name := args[0].Where()
		st.double = s.text[name.Start] == '"'
		if len(args) != 2 {
			continue
		}
		gap := s.text[name.End:args[1].Where().Start]
		st.arrow, padded = strings.Contains(gap, "=>"), padded || strings.Contains(gap, "  ")
		st.column = args[1].Where().Start - name.Start
		if st.arrow {
			st.column = name.End + strings.Index(gap, "=>") - name.Start
		}
		columns[st.column] = true
	}
	if !padded || len(columns) != 1 {
		st.column = 0
	}
	return st
}

// quote writes text so that nothing in it is code.
func (st style) quote(text string) string {
	if st.double && !strings.ContainsAny(text, `"\$@`) {
		return `"` + text + `"`
	}
	return "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text) + "'"
}

func (st style) statement(function string, d Declaration) string {
	return function + " " + st.quote(d.Module) + st.tail(d) + ";"
}

// tail is what follows the module's name.
func (st style) tail(d Declaration) (text string) {
	width := len(st.quote(d.Module))
	switch {
	case d.Range == "":
	case st.arrow:
		text = strings.Repeat(" ", max(1, st.column-width)) + "=> " + st.quote(d.Range)
	default:
		text = "," + strings.Repeat(" ", max(1, st.column-width-1)) + st.quote(d.Range)
	}
	for _, key := range slices.Sorted(maps.Keys(d.Options)) {
		word := key
		if strings.Trim(key, "abcdefghijklmnopqrstuvwxyz") != "" {
			word = st.quote(key)
		}
		text += ", " + word + " => " + st.quote(d.Options[key])
	}
	return text
}

func (st style) wrap(function, name, body string) string {
	return function + " " + st.quote(name) + " => sub {\n" + indented(body, st.step) + "\n};"
}

func (st style) inPhase(d Declaration) string {
	if d.Phase == Runtime {
		return st.statement(d.Relationship, d)
	}
	return st.wrap("on", d.Phase, st.statement(d.Relationship, d))
}
