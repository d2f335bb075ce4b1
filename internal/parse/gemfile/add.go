package gemfile

import (
	"cmp"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby/syntax"
	"depsolve/internal/version/gemver"
)

func (e *editor) add(edit model.Edit) error {
	if !gemspec.IsName(edit.Name) {
		return fault.Input("%q is not a valid gem name", edit.Name)
	}
	if _, err := gemver.ParseRequirement(edit.Constraint); err != nil {
		return fault.Input("%w", err)
	}
	if err := e.checkNew(edit.Name); err != nil {
		return err
	}
	s := e.style()
	options, err := s.options(edit)
	if err != nil {
		return err
	}
	line := s.gemLine(edit, options)
	groups := slices.Compact(slices.Sorted(slices.Values(edit.Groups)))
	stmts := e.mainList()
	if len(groups) == 0 || slices.Equal(groups, []string{"default"}) {
		e.insertGem(stmts, edit.Name, line)
		return nil
	}
	for _, stmt := range stmts {
		if body := e.groupBody(stmt, groups); len(body) > 0 {
			e.insertGem(body, edit.Name, line)
			return nil
		}
	}
	symbols := make([]string, len(groups))
	for i, group := range groups {
		symbols[i] = s.symbol(group)
	}
	list := strings.Join(symbols, ", ")
	if slices.ContainsFunc(stmts, func(n syntax.Node) bool { return directiveCall(n, "group") != nil }) {
		e.insertAfter(stmts[len(stmts)-1], "", "group "+list+" do", s.indent+line, "end")
		return nil
	}
	option := s.option("group", list)
	if len(groups) > 1 {
		option = s.option("groups", "["+list+"]")
	}
	e.insertGem(stmts, edit.Name, s.gemLine(edit, slices.Insert(options, 0, option)))
	return nil
}

// checkNew fails if the gem is declared already, by more than a gemspec's development dependency.
func (e *editor) checkNew(name string) error {
	calls := gemCalls(e.program, name)
	for _, d := range e.Dependencies {
		stillDeclared := len(calls) > 0 || d.File != e.Path || d.Source != nil && d.Source.Gemspec
		if d.Name == name && !d.Development && stillDeclared {
			return fault.Input("%s is already declared", name).At(d.File, d.Line).
				WithHint("change that line, or run `depsolve update %s` for a newer version", name)
		}
	}
	return nil
}

// mainList returns the statements among which a gem from the usual source belongs:
// the top level or, in a file with no global source, the first source block.
func (e *editor) mainList() []syntax.Node {
	for _, stmt := range e.program.Stmts {
		if call := directiveCall(stmt, "source"); call != nil && len(e.Remotes) == 0 && len(e.body(call)) > 0 {
			return e.body(call)
		}
	}
	return e.program.Stmts
}

// body returns the statements of a call's block, if a line can be put after them.
func (e *editor) body(call *syntax.Call) []syntax.Node {
	if call.Block == nil {
		return nil
	}
	if seq, ok := call.Block.Body.(*syntax.Seq); ok && len(seq.Stmts) > 0 {
		if _, _, alone := e.lines(seq.Span); alone {
			return seq.Stmts
		}
	}
	return nil
}

// groupBody returns the body of stmt if it is a block for exactly these groups, which are sorted.
func (e *editor) groupBody(stmt syntax.Node, groups []string) []syntax.Node {
	call := directiveCall(stmt, "group")
	if call == nil {
		return nil
	}
	var named []string
	for _, arg := range call.Args {
		if _, options := arg.(*syntax.Hash); !options {
			named = append(named, literalText(arg))
		}
	}
	if slices.Sort(named); !slices.Equal(named, groups) {
		return nil
	}
	return e.body(call)
}

// insertGem puts a line among the first gems of a list: in order if they are sorted, else after them.
func (e *editor) insertGem(stmts []syntax.Node, name, line string) {
	if len(stmts) == 0 {
		e.insertAt(len(e.text), "", line)
		return
	}
	var gems []syntax.Node
	header := stmts[len(stmts)-1]
	for _, stmt := range stmts {
		if directiveCall(stmt, "group") != nil && len(gems) > 0 {
			break
		}
		call := directiveCall(stmt, "source", "ruby", "gemspec", "git_source")
		if call != nil && (call.Block == nil || call.Name == "git_source") {
			header = stmt
		}
		if _, _, alone := e.lines(stmt.Pos()); alone && declaredName(stmt) != "" {
			gems = append(gems, stmt)
		}
	}
	if len(gems) == 0 {
		e.insertAfter(header, "", line)
		return
	}
	if len(gems) > 1 &&
		slices.IsSortedFunc(gems, func(a, b syntax.Node) int { return cmp.Compare(declaredName(a), declaredName(b)) }) {
		i := slices.IndexFunc(gems, func(n syntax.Node) bool { return declaredName(n) > name })
		if i > 0 {
			gems = gems[:i]
		} else if start, _, _ := e.lines(gems[0].Pos()); i == 0 && !isComment(lastLine(e.text[:start])) {
			e.insertAt(start, e.indentOf(gems[0]), line)
			return
		}
	}
	e.insertAfter(gems[len(gems)-1], line)
}

func lastLine(text string) string {
	text = strings.TrimSuffix(text, "\n")
	return text[strings.LastIndexByte(text, '\n')+1:]
}

func (e *editor) indentOf(n syntax.Node) string {
	start, _, _ := e.lines(n.Pos())
	line := e.text[start:]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

func (e *editor) insertAfter(n syntax.Node, lines ...string) {
	_, end, _ := e.lines(n.Pos())
	e.insertAt(end, e.indentOf(n), lines...)
}

func (e *editor) insertAt(offset int, indent string, lines ...string) {
	var b strings.Builder
	if b.WriteString(e.text[:offset]); offset > 0 && e.text[offset-1] != '\n' {
		b.WriteByte('\n')
	}
	for _, line := range lines {
		if line != "" {
			b.WriteString(indent + line)
		}
		b.WriteByte('\n')
	}
	e.text = b.String() + e.text[offset:]
}

// style is how a file spells things.
type style struct {
	singleQuotes, rockets bool
	indent                string
}

// style goes by the majority of the file's gems.
func (e *editor) style() style {
	s := style{indent: "  "}
	var quotes, rockets int
	vote := func(count *int, yes bool) {
		if *count--; yes {
			*count += 2
		}
	}
	calls := gemCalls(e.program, "")
	for _, stmt := range e.program.Stmts {
		if call := directiveCall(stmt, "source"); call != nil && len(call.Args) > 0 {
			calls = append(calls, call)
		} else if call := directiveCall(stmt, "group"); call != nil && len(e.body(call)) > 0 {
			s.indent = e.indentOf(e.body(call)[0])
		}
	}
	for _, call := range calls {
		vote(&quotes, e.text[call.Args[0].Pos().Start] == '\'')
		if options, ok := call.Args[len(call.Args)-1].(*syntax.Hash); ok {
			vote(&rockets, e.text[options.Start] == ':')
		}
	}
	s.singleQuotes, s.rockets = quotes > 0, rockets > 0
	return s
}

func (s style) quote(text string) string {
	quoted := gemspec.Quote(text)
	if s.singleQuotes && !strings.ContainsAny(quoted, `'\`) {
		return "'" + text + "'"
	}
	return quoted
}

func (s style) symbol(name string) string {
	if gemspec.IsName(name) && !strings.ContainsAny(name, ".-") && !isDigit(name[0]) {
		return ":" + name
	}
	return ":" + s.quote(name)
}

func (s style) option(key, value string) string {
	if s.rockets {
		return ":" + key + " => " + value
	}
	return key + ": " + value
}

func (s style) gemLine(edit model.Edit, options []string) string {
	args := []string{s.quote(edit.Name)}
	for clause := range strings.SplitSeq(edit.Constraint, ",") {
		if clause = strings.TrimSpace(clause); clause != "" {
			args = append(args, s.quote(clause))
		}
	}
	return "gem " + strings.Join(append(args, options...), ", ")
}

// options spells all the options of a new `gem` line but its groups.
func (s style) options(edit model.Edit) (args []string, _ error) {
	add := func(key, value string) {
		if value != "" {
			args = append(args, s.option(key, s.quote(value)))
		}
	}
	source := edit.Source
	switch source.Kind {
	case "":
	case model.SourceRubygems:
		add("source", source.Location)
	case model.SourcePath:
		add("path", source.Location)
	case model.SourceGit:
		short := strings.TrimSuffix(strings.TrimPrefix(source.Location, "https://github.com/"), ".git")
		if location, _ := forgeRepository("github", short); location == source.Location {
			add("github", short)
		} else {
			add("git", source.Location)
		}
	default:
		return nil, fault.Input("a gem cannot come from a %s source", source.Kind)
	}
	add("branch", source.Branch)
	add("tag", source.Tag)
	add("ref", source.Ref)
	add("glob", source.Glob)
	if source.Submodules {
		args = append(args, s.option("submodules", "true"))
	}
	if edit.Require == "true" || edit.Require == "false" {
		args = append(args, s.option("require", edit.Require))
	} else {
		add("require", edit.Require)
	}
	return args, nil
}
