package perl

import "strings"

// arity is how a function takes its arguments when it is called without parentheses.
type arity int

const (
	undeclared arity = iota
	noOperand
	namedUnary
	listOperator
)

type parser struct {
	lex *lexer
	pos int // the end of the last token taken
	lexical
	declared map[string]arity // by full name
	in       *interp          // nil when nothing is to be run
	nesting  int

	ahead     token
	aheadAt   int
	aheadTerm bool
}

func newParser(src string, line int, scope lexical, in *interp) *parser {
	p := &parser{lex: newLexer(src, line), lexical: scope, in: in, aheadAt: -1}
	if in != nil {
		p.declared = in.declared
	} else {
		p.declared = map[string]arity{}
	}
	return p
}

// peekTerm returns the next token where a term may come, and peekOp where an operator may.
func (p *parser) peekTerm() token { return p.peek(true) }
func (p *parser) peekOp() token   { return p.peek(false) }

func (p *parser) peek(term bool) token {
	if p.aheadAt != p.pos || p.aheadTerm != term {
		p.ahead, p.aheadAt, p.aheadTerm = p.lex.scan(p.pos, term), p.pos, term
	}
	return p.ahead
}

func (p *parser) accept(text string) bool {
	t := p.peekOp()
	if t.is(text) {
		p.pos = t.end
	}
	return t.is(text)
}

func (p *parser) expect(text string) {
	if !p.accept(text) {
		p.unexpected(p.peekOp())
	}
}

func (p *parser) unexpected(t token) {
	if t.kind == tokEnd {
		refuse(p.lex.line(max(p.pos-1, 0)), "a file that ends in the middle of a statement or block")
	}
	near := p.lex.src[t.start:min(p.lex.lineEnd(t.start), t.start+30)]
	panic(abort{
		&Unsupported{
			Line: p.lex.line(t.start), What: "the syntax at `" + strings.ToValidUTF8(near, "") + "`", Token: t.text,
		},
	})
}

// span runs from start to the last token taken.
func (p *parser) span(start int) Span { return Span{Start: start, End: p.pos, Line: p.lex.line(start)} }

func (p *parser) descend() {
	if p.nesting++; p.nesting > MaxNesting {
		exceed(p.lex.line(p.pos), MaxNesting, "levels of nesting")
	}
}

func (p *parser) program() *Block {
	statements := p.statements()
	if t := p.peekTerm(); t.kind != tokEnd {
		p.unexpected(t)
	}
	return &Block{Span: p.span(0), Statements: statements}
}

func (p *parser) block() *Block {
	p.descend()
	outer, start := p.lexical, p.peekOp().start
	p.expect("{")
	statements := p.statements()
	p.expect("}")
	p.lexical = outer
	p.nesting--
	return &Block{Span: p.span(start), Statements: statements}
}

func (p *parser) statements() []Statement {
	var list []Statement
	for {
		switch t := p.peekTerm(); {
		case t.kind == tokEnd || t.is("}"):
			return list
		case t.is(";"):
			p.pos = t.end
		default:
			read := p.statement
			if p.loose() {
				read = p.looseStatement
			}
			if n := read(t); n != nil {
				list = append(list, Statement{Span: p.span(t.start), Node: n})
			}
		}
	}
}

// statement returns nil for a declaration, which has had all its effect once it is read.
func (p *parser) statement(t token) Node {
	if t.is("{") && !p.opensHash(t) {
		body := p.block()
		return &Foreach{Span: body.Span, Body: body}
	}
	if t.kind == tokWord {
		switch t.text {
		case "if", "unless", "while", "until", "for", "foreach":
			outer := p.lexical
			defer func() { p.lexical = outer }()
			return p.compound(t)
		case "use", "no", "package", "BEGIN":
			p.declaration(t)
			return nil
		case "sub":
			if name := p.lex.scan(t.end, false); name.kind == tokWord {
				p.namedSub(name)
				return nil
			}
		}
		// A label does nothing by itself, and a jump that names one is refused.
		if t.text == strings.ToUpper(t.text) && p.lex.scan(t.end, false).is(":") {
			p.pos = p.lex.scan(t.end, false).end
			return nil
		}
	}
	n := p.modified(p.expression())
	p.terminator()
	return n
}

func (p *parser) terminator() {
	if t := p.peekOp(); !p.accept(";") && t.kind != tokEnd && !t.is("}") {
		p.unexpected(t)
	}
}

// opensHash guesses, as perl does, whether a brace that could open a block opens a hash.
func (p *parser) opensHash(brace token) bool {
	first := p.lex.scan(brace.end, true)
	if first.is("}") {
		return true
	}
	if first.kind != tokWord && first.kind != tokConstant && first.kind != tokQuote {
		return false
	}
	next, c := p.lex.scan(first.end, false), p.lex.src[first.start]
	return next.is("=>") || next.is(",") && (c == 'q' || c < 'a' || c > 'z')
}

func (p *parser) modified(n Node) Node {
	t, start := p.peekOp(), n.Where().Start
	switch {
	case p.accept("if") || p.accept("unless"):
		cond := p.expression()
		return &If{Span: p.span(start), Cond: cond, Then: n, Unless: t.text == "unless"}
	case p.accept("while") || p.accept("until"):
		cond := p.expression()
		if b, ok := n.(*builtin); ok && b.name == "do" {
			if p.loose() {
				return n // The body runs at least once.
			}
			return &opaque{p.span(start), "do ... " + t.text}
		}
		return &Loop{Span: p.span(start), Cond: cond, Body: n, Until: t.text == "until"}
	case p.accept("for") || p.accept("foreach"):
		list := p.expression()
		return &Foreach{Span: p.span(start), Var: p.topic(start), List: list, Body: n}
	}
	return n
}

func (p *parser) compound(t token) Node {
	p.pos = t.end
	if t.text == "for" || t.text == "foreach" {
		return p.foreach(t.start)
	}
	p.expect("(")
	cond := p.expression()
	p.expect(")")
	body := p.block()
	if t.text == "while" || t.text == "until" {
		return &Loop{Span: p.span(t.start), Cond: cond, Body: body, Until: t.text == "until"}
	}
	n := &If{Cond: cond, Then: body, Unless: t.text == "unless"}
	if next := p.peekOp(); next.is("elsif") {
		p.descend()
		n.Else = p.compound(next)
		p.nesting--
	} else if p.accept("else") {
		n.Else = p.block()
	}
	n.Span = p.span(t.start)
	return n
}

func (p *parser) foreach(start int) Node {
	fresh := p.accept("my")
	name := p.peekTerm()
	named := name.kind == tokVariable && name.text[0] == '$'
	if named {
		p.pos = name.end
	} else if fresh {
		p.unexpected(name)
	}
	p.expect("(")
	list := p.optional()
	if !named && p.accept(";") {
		return p.countingLoop(start, list)
	}
	p.expect(")")
	v := p.topic(start)
	if fresh {
		p.bind(name.text, "")
	}
	if named {
		v = p.variable('$', name.text[1:], name.start)
	}
	body := p.block()
	return &Foreach{Span: p.span(start), Var: v, List: list, Body: body}
}

func (p *parser) countingLoop(start int, init Node) Node {
	loop := &Loop{Init: init}
	if !p.peekTerm().is(";") {
		loop.Cond = p.expression()
	}
	p.expect(";")
	loop.Step = p.optional()
	p.expect(")")
	loop.Body = p.block()
	loop.Span = p.span(start)
	return loop
}
