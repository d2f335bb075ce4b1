package syntax

import (
	"fmt"
	"sort"
	"strings"
)

// The limits on one source text.
const (
	MaxSize    = 2 << 20 // bytes
	MaxNesting = 400     // levels of the grammar; a bracket or block takes two or three
)

// Error is source that could not be parsed.
type Error struct {
	Line    int
	Message string
	// Certain says that there is no point in asking Ruby, whose grammar is wider.
	Certain bool
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %s", e.Line, e.Message) }

// source is what a lexer shares with those of its interpolations.
type source struct {
	text       string
	lineStarts []int
	scope      *scope
	depth      int
}

// scope is the set of local variables of a body, or of a block inside its parent.
type scope struct {
	names  map[string]bool
	parent *scope
	// implicit is the block that _1 and `it` are parameters of, if it lists none.
	implicit *Block
}

func (s *scope) find(name string) (depth int, ok bool) {
	for ; s != nil; s = s.parent {
		if s.names[name] {
			return depth, true
		}
		depth++
	}
	return 0, false
}

func (s *scope) declare(name string) {
	if s.names == nil {
		s.names = map[string]bool{}
	}
	s.names[name] = true
}

func (s *source) lineOf(offset int) int { return sort.SearchInts(s.lineStarts, offset+1) }

func (s *source) fail(offset int, format string, args ...any) {
	panic(&Error{Line: s.lineOf(offset), Message: fmt.Sprintf(format, args...)})
}

func (s *source) failCertain(offset int, format string, args ...any) {
	panic(&Error{Line: s.lineOf(offset), Message: fmt.Sprintf(format, args...), Certain: true})
}

type parser struct {
	lexer
	// noDo is set where a `do` belongs to an enclosing command or loop.
	noDo bool
}

// Parse reads a program with LF line ends. For eval, outer lists the local variables
// of the enclosing scopes, innermost first. A failure is an *Error.
func Parse(text string, outer ...[]string) (program *Seq, err error) {
	if len(text) > MaxSize {
		return nil, &Error{
			Line: 1, Message: fmt.Sprintf("the file is larger than the limit of %d bytes", MaxSize), Certain: true,
		}
	}
	src := &source{text: text, lineStarts: make([]int, 1, strings.Count(text, "\n")+1), scope: &scope{}}
	for i := range len(text) {
		if text[i] == '\n' && i+1 < len(text) {
			src.lineStarts = append(src.lineStarts, i+1)
		}
	}
	inner := src.scope
	for _, names := range outer {
		inner.parent = &scope{}
		inner = inner.parent
		for _, name := range names {
			inner.declare(name)
		}
	}
	defer func() {
		switch r := recover().(type) {
		case nil:
		case *Error:
			program, err = nil, r
		default:
			panic(r)
		}
	}()
	p := parser{lexer: lexer{source: src}}
	p.next()
	program = p.statements()
	if p.tok.kind != tokEOF {
		p.unexpected()
	}
	return program, nil
}

// nest counts one level of nesting until the function it returns is called.
func (p *parser) nest() func() {
	p.depth++
	if p.depth > MaxNesting {
		p.failCertain(p.pos, "the code is nested deeper than the limit of %d levels", MaxNesting)
	}
	return func() { p.depth-- }
}

// withDo sets whether calls may take a `do` block, until the function it returns is called.
func (p *parser) withDo(allowed bool) func() {
	old := p.noDo
	p.noDo = !allowed
	return func() { p.noDo = old }
}

// enter starts a scope of local variables inside parent, which may be nil.
func (p *parser) enter(parent *scope) func() {
	old := p.scope
	p.scope = &scope{parent: parent}
	return func() { p.scope = old }
}

func (p *parser) is(text string) bool {
	return (p.tok.kind == tokOp || p.tok.kind == tokKeyword) && p.tok.text == text
}

func (p *parser) accept(text string) bool {
	found := p.is(text)
	if found {
		p.next()
	}
	return found
}

// closeWith steps over the token that ends what was opened at start.
func (p *parser) closeWith(text string, start Span) {
	if p.tok.kind == tokEOF {
		p.fail(start.Start, "the closing `%s` is missing", text)
	}
	p.expect(text)
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected()
	}
}

func (p *parser) unexpected() {
	switch t := p.tok; {
	case t.kind == tokEOF:
		p.fail(t.Start, "unexpected end of file")
	case t.kind == tokNewline:
		p.fail(t.Start, "unexpected end of line")
	case strings.HasPrefix(t.text, "<<") && strings.HasPrefix(p.text[t.Start:], "<<<<<<<"):
		p.failCertain(t.Start, "the file has git conflict markers")
	case t.kind == tokValue:
		// The text may be a URL with a password.
		p.fail(t.Start, "unexpected value; a comma or a quote may be missing")
	}
	p.fail(p.tok.Start, "unexpected `%s`", p.tok.text)
}

func (p *parser) skipNewlines() {
	for p.tok.kind == tokNewline {
		p.next()
	}
}

// since returns the span from start to the last token read.
func (p *parser) since(start Span) Span { return Span{start.Start, p.prev.End, start.Line} }

func (p *parser) atBodyEnd() bool {
	if p.tok.kind == tokOp || p.tok.kind == tokKeyword {
		switch p.tok.text {
		case "end", "}", ")", "else", "elsif", "when", "in", "rescue", "ensure":
			return true
		}
	}
	return p.tok.kind == tokEOF
}

func (p *parser) statements() *Seq {
	defer p.withDo(true)()
	p.skipNewlines()
	seq := &Seq{Span: p.tok.Span}
	for !p.atBodyEnd() {
		seq.Stmts = append(seq.Stmts, p.statement())
		seq.End = p.prev.End
		if p.tok.kind != tokNewline && !p.atBodyEnd() {
			p.unexpected()
		}
		p.skipNewlines()
	}
	return seq
}

// statement reads an expression and the modifiers after it.
func (p *parser) statement() Node {
	start := p.tok.Span
	var n Node
	if p.is("*") {
		n = p.multipleAssignment(nil)
	} else {
		n = p.expression()
		if p.is(",") {
			n = p.commaStatement(n)
		}
	}
	for p.tok.kind == tokKeyword {
		word := p.tok.text
		switch word {
		case "if", "unless":
			cond := p.afterOperator(p.expression)
			n = branch(p.since(start), word, cond, n, nil)
		case "while", "until":
			_, bodyFirst := n.(*Begin)
			cond := p.afterOperator(p.expression)
			n = &While{p.since(start), cond, n, word == "until", bodyFirst}
		case "rescue":
			n = p.rescueModifier(n, p.expression)
		default:
			return n
		}
	}
	return n
}

func (p *parser) rescueModifier(body Node, read func() Node) Node {
	fallback := p.afterOperator(read)
	return &Begin{Span: p.since(body.Pos()), Body: body, Rescues: []Clause{{Body: fallback}}}
}

func branch(span Span, word string, cond, then, otherwise Node) *If {
	if word == "unless" {
		then, otherwise = otherwise, then
	}
	return &If{span, cond, then, otherwise}
}

// afterOperator steps over an operator, after which the line may break, and reads its operand.
func (p *parser) afterOperator(read func() Node) Node {
	p.next()
	p.skipNewlines()
	return read()
}

// commaStatement reads the rest of "a = 1, 2" or of "a, b = c".
func (p *parser) commaStatement(first Node) Node {
	assign, ok := first.(*Assign)
	if !ok || assign.Op != "" {
		return p.multipleAssignment(first)
	}
	assign.Value = p.valueList(assign.Value)
	assign.End = p.prev.End
	return assign
}

// valueList makes an array of first and the values that follow it after commas.
func (p *parser) valueList(first Node) Node {
	list := &Array{Items: []Node{first}}
	if _, splat := first.(*Splat); !splat && !p.is(",") {
		return first
	} else if spread, ok := first.(*Array); ok && len(spread.Items) == 1 &&
		spread.Start == spread.Items[0].Pos().Start {
		list.Items = spread.Items // "a = *b, c"
	}
	for p.is(",") {
		list.Items = append(list.Items, p.afterOperator(p.splatOrValue))
	}
	list.Span = p.since(first.Pos())
	return list
}

func (p *parser) splatOrValue() Node {
	start := p.tok.Span
	if p.accept("*") {
		value := p.splatted(start)
		return &Splat{p.since(start), value}
	}
	return p.assignment()
}

// splatted reads what follows "*" or "**". With nothing there, a method passes on its own arguments.
func (p *parser) splatted(star Span) Node {
	if p.is(",") || p.is(")") || p.is("]") || p.is("}") || p.tok.kind == tokNewline {
		return &Unsupported{star, "an anonymous argument"}
	}
	return p.assignment()
}

func (p *parser) multipleAssignment(first Node) Node {
	targets := p.targets(first)
	after := strings.TrimLeft(p.rest(), " ")
	if p.is(")") && (strings.HasPrefix(after, "= ") || strings.HasPrefix(after, ",")) {
		return targets // "(a, b) = c" or "(a, b), c = d": the parentheses' own reader goes on
	}
	if !p.is("=") {
		p.unexpected()
	}
	value := p.valueList(p.afterOperator(p.splatOrValue))
	return &Assign{Span: p.since(targets.Span), Target: targets, Value: value}
}

// targets reads "a, (b, c), *d". The first may have been read already.
func (p *parser) targets(first Node) *Array {
	defer p.nest()()
	list := &Array{Span: p.tok.Span}
	if first != nil {
		list.Span, list.Items = first.Pos(), []Node{p.target(first)}
		p.expect(",")
		p.skipNewlines()
	}
	for !p.is("=") && !p.is(")") {
		start := p.tok.Span
		switch {
		case p.accept("("):
			list.Items = append(list.Items, p.targets(nil))
			p.expect(")")
		case p.accept("*"):
			splat := &Splat{Span: start}
			if p.tok.kind != tokOp {
				splat.Value = p.target(p.postfix())
			}
			list.Items = append(list.Items, splat)
		default:
			list.Items = append(list.Items, p.target(p.postfix()))
		}
		if !p.accept(",") {
			break
		}
		p.skipNewlines()
	}
	return list
}

// target turns an expression into what an assignment to it means, declaring a new variable.
func (p *parser) target(n Node) Node {
	switch n := n.(type) {
	case *Local, *Variable, *Const:
		return n
	case *Seq:
		if len(n.Stmts) != 1 {
			break
		}
		if list, ok := n.Stmts[0].(*Array); ok && p.text[list.Start] != '[' && p.text[list.Start] != '%' {
			return list
		}
	case *Call:
		plain := len(n.Args) == 0 && n.Block == nil && !n.Parens
		if n.Recv == nil && plain {
			p.scope.declare(n.Name)
			return &Local{Span: n.Span, Name: n.Name}
		}
		if n.Name == "[]" || plain {
			return n
		}
	}
	p.unexpected()
	return nil
}
