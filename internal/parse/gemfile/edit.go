package gemfile

import (
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/ruby/syntax"
)

// Edit returns the text of g's own file, given as UTF-8 with LF line ends, with gems added and removed.
// Every other line stays as it is, and the order of the edits does not matter. What cannot be changed
// safely is refused.
func (g *Gemfile) Edit(text []byte, edits []model.Edit) ([]byte, error) {
	return g.EditFile(g.Path, text, edits)
}

// EditFile is Edit for any of g's Files. A gem is removed from that file only.
func (g *Gemfile) EditFile(path string, text []byte, edits []model.Edit) ([]byte, error) {
	e := editor{Gemfile: g, path: path, text: string(text)}
	var err error
	if e.program, err = syntax.Parse(e.text); err != nil {
		return nil, e.refuse(0, "it uses syntax that depsolve cannot edit (%v)", err)
	}
	if edits, err = inOrder(edits); err != nil {
		return nil, err
	}
	// The lines that the declarations give hold only until the first edit is made.
	for _, edit := range edits {
		if !edit.Remove {
			break
		}
		if err := e.checkRemovable(edit.Name); err != nil {
			return nil, err
		}
	}
	for _, edit := range edits {
		if err := e.apply(edit); err != nil {
			return nil, err
		}
	}
	return []byte(e.text), nil
}

// inOrder returns the removals and then the additions, each by name and each once.
func inOrder(edits []model.Edit) ([]model.Edit, error) {
	var removals, additions []model.Edit
	byName := func(a, b model.Edit) int { return strings.Compare(a.Name, b.Name) }
	for _, edit := range slices.SortedStableFunc(slices.Values(edits), byName) {
		list := &additions
		if edit.Remove {
			list = &removals
		}
		if len(*list) == 0 || (*list)[len(*list)-1].Name != edit.Name {
			*list = append(*list, edit)
		} else if !edit.Remove && !sameAddition(edit, additions[len(additions)-1]) {
			return nil, fault.Input("%s is to be added twice, in different ways", edit.Name).WithHint("name it once")
		}
	}
	return append(removals, additions...), nil
}

func sameAddition(a, b model.Edit) bool {
	return a.Constraint == b.Constraint && a.Source == b.Source && slices.Equal(a.Groups, b.Groups)
}

// apply makes one edit, and parses the result to see that it did what was meant.
func (e *editor) apply(edit model.Edit) (err error) {
	want := 0
	if edit.Remove {
		err = e.remove(edit.Name)
	} else {
		want = len(gemCalls(e.program, edit.Name)) + 1
		err = e.add(edit)
	}
	if err != nil {
		return err
	}
	if e.program, err = syntax.Parse(e.text); err != nil || len(gemCalls(e.program, edit.Name)) != want {
		return e.refuse(0, "changing %s would disturb the code around it", edit.Name)
	}
	return nil
}

type editor struct {
	*Gemfile
	path    string // of the file that is being edited
	text    string
	program *syntax.Seq
}

func (e *editor) refuse(line int, format string, args ...any) error {
	return fault.Input(format, args...).At(e.path, line).
		WithHint("edit the file by hand, then run `depsolve install`")
}

// children returns the statements directly inside a block or a branch.
func children(n syntax.Node) []syntax.Node {
	switch n := n.(type) {
	case *syntax.Seq:
		return n.Stmts
	case *syntax.If:
		return []syntax.Node{n.Then, n.Else}
	case *syntax.Begin:
		return append(clauseBodies(n.Rescues), n.Body, n.Else)
	case *syntax.Case:
		return append(clauseBodies(n.Whens), n.Else)
	case *syntax.Call:
		if n.Block != nil {
			return []syntax.Node{n.Block.Body}
		}
	}
	return nil
}

func clauseBodies(clauses []syntax.Clause) []syntax.Node {
	var bodies []syntax.Node
	for _, clause := range clauses {
		bodies = append(bodies, clause.Body)
	}
	return bodies
}

// directiveCall returns n if it is a call without a receiver of one of the named methods.
func directiveCall(n syntax.Node, names ...string) *syntax.Call {
	if call, ok := n.(*syntax.Call); ok && call.Recv == nil && slices.Contains(names, call.Name) {
		return call
	}
	return nil
}

func literalText(n syntax.Node) string {
	if q, ok := n.(*syntax.Quoted); ok {
		text, _ := q.Text()
		return text
	}
	return ""
}

// declaredName returns the name in a statement such as `gem "rake"`, or "".
func declaredName(n syntax.Node) string {
	if call := directiveCall(n, "gem"); call != nil && len(call.Args) > 0 {
		return literalText(call.Args[0])
	}
	return ""
}

// gemCalls finds the statements that declare name, or any gem if that is empty, in every branch.
func gemCalls(n syntax.Node, name string) []*syntax.Call {
	if found := declaredName(n); found != "" && (name == "" || found == name) {
		return []*syntax.Call{directiveCall(n, "gem")}
	}
	var calls []*syntax.Call
	for _, child := range children(n) {
		calls = append(calls, gemCalls(child, name)...)
	}
	return calls
}

// lines widens a span to whole lines, and reports whether they hold nothing else but a comment.
func (e *editor) lines(s syntax.Span) (start, end int, alone bool) {
	start = strings.LastIndexByte(e.text[:s.Start], '\n') + 1
	after, _, _ := strings.Cut(e.text[s.End:], "\n")
	end = min(s.End+len(after)+1, len(e.text))
	after = strings.TrimLeft(after, " \t;")
	return start, end, strings.TrimSpace(e.text[start:s.Start]) == "" && (after == "" || after[0] == '#')
}

// checkRemovable fails unless this file declares the gem, and does so only by plain `gem` lines.
func (e *editor) checkRemovable(name string) error {
	calls := gemCalls(e.program, name)
	for _, d := range e.Dependencies {
		written := slices.ContainsFunc(calls, func(call *syntax.Call) bool { return call.Line == d.Line })
		if d.Name == name && d.File == e.path && !written {
			return e.refuse(d.Line, "%s is declared by `gemspec` or by code, not by a plain `gem` line", name)
		}
	}
	if len(calls) == 0 {
		return fault.Unmet("%s is not in %s", name, e.relative(e.path))
	}
	return nil
}

func (e *editor) remove(name string) error {
	doomed := e.doomed(e.program, name)
	slices.SortFunc(doomed, func(a, b syntax.Span) int { return b.Start - a.Start })
	for _, span := range doomed {
		if _, _, alone := e.lines(span); !alone {
			return e.refuse(e.declaredAt(name), "%s shares its line with other code", name)
		}
	}
	for _, span := range doomed {
		start, end, _ := e.lines(span)
		before, after := e.text[:start], e.text[end:]
		// The blank lines on both sides of a paragraph become one.
		if strings.HasSuffix(before, "\n\n") && (after == "" || after[0] == '\n') {
			before = before[:len(before)-1]
		}
		e.text = before + after
	}
	return nil
}

// declaredAt returns the first line that declares a gem in the file as it was before any edit.
func (e *editor) declaredAt(name string) int {
	declares := func(d Dependency) bool { return d.Name == name && d.File == e.path }
	if at := slices.IndexFunc(e.Dependencies, declares); at >= 0 {
		return e.Dependencies[at].Line
	}
	return 0
}

// doomed returns the largest statements that hold nothing but declarations of name.
func (e *editor) doomed(n syntax.Node, name string) []syntax.Span {
	if _, list := n.(*syntax.Seq); !list && e.onlyDeclares(n, name) {
		return []syntax.Span{n.Pos()}
	}
	var spans []syntax.Span
	for _, child := range children(n) {
		spans = append(spans, e.doomed(child, name)...)
	}
	return spans
}

func (e *editor) onlyDeclares(n syntax.Node, name string) bool {
	switch n := n.(type) {
	case *syntax.Seq:
		doesMore := func(stmt syntax.Node) bool { return !e.onlyDeclares(stmt, name) }
		return len(n.Stmts) > 0 && !slices.ContainsFunc(n.Stmts, doesMore)
	case *syntax.If:
		// A modifier goes with its statement, unless it assigns something.
		_, assigns := n.Cond.(*syntax.Assign)
		isIf, isUnless := n.Else == nil && declaredName(n.Then) == name, n.Then == nil && declaredName(n.Else) == name
		return !assigns && (isIf || isUnless)
	}
	block := directiveCall(n, "group", "platform", "platforms", "source", "git", "github", "path", "install_if", "env")
	if block != nil && block.Block != nil {
		commented := slices.ContainsFunc(strings.Split(e.text[block.Start:block.End], "\n"), isComment)
		return !commented && e.onlyDeclares(block.Block.Body, name)
	}
	return declaredName(n) == name
}

func isComment(line string) bool { return strings.HasPrefix(strings.TrimSpace(line), "#") }
