package perl

import "strings"

// The levels of precedence that bind more tightly than a comma.
const (
	precAssign = iota + 1
	precTernary
	precRange
	precOr
	precAnd
	precBitOr
	precBitAnd
	precEquality
	precRelation
	precNamedUnary
	precShift
	precAdd
	precMultiply
	precBind
	precUnary
	precPower
)

func precedence(t token) int {
	if t.kind != tokOperator && t.kind != tokWord {
		return 0
	}
	switch t.text {
	case "=", "+=", "-=", "*=", "/=", ".=", "%=", "x=", "**=", "||=", "&&=", "//=", "|=", "&=", "^=", "<<=", ">>=":
		return precAssign
	case "?":
		return precTernary
	case "..", "...":
		return precRange
	case "||", "//":
		return precOr
	case "&&":
		return precAnd
	case "|", "^":
		return precBitOr
	case "&":
		return precBitAnd
	case "==", "!=", "<=>", "eq", "ne", "cmp", "~~":
		return precEquality
	case "<", ">", "<=", ">=", "lt", "gt", "le", "ge":
		return precRelation
	case "<<", ">>":
		return precShift
	case "+", "-", ".":
		return precAdd
	case "*", "/", "%", "x":
		return precMultiply
	case "=~", "!~":
		return precBind
	case "**":
		return precPower
	}
	return 0
}

// startsTerm reports whether an operand comes next.
func (p *parser) startsTerm() bool {
	switch t := p.peekTerm(); t.kind {
	case tokEnd:
		return false
	case tokOperator:
		return len(t.text) == 1 && strings.Contains(`([{\-+!~*`, t.text) || t.text == "++" || t.text == "--"
	case tokWord:
		return !infixWord(t.text)
	}
	return true
}

// optional reads an expression, or gives the empty list.
func (p *parser) optional() Node {
	if p.startsTerm() {
		return p.expression()
	}
	return &List{Span: p.span(p.pos)}
}

func (p *parser) expression() Node {
	left := p.conjunction()
	for t := p.peekOp(); p.accept("or") || p.accept("xor"); t = p.peekOp() {
		op := "||"
		if t.text == "xor" {
			op = t.text
		}
		right := p.conjunction()
		left = &binary{p.span(left.Where().Start), op, left, right}
	}
	return left
}

func (p *parser) conjunction() Node {
	left := p.commaList()
	for p.accept("and") {
		right := p.commaList()
		left = &binary{p.span(left.Where().Start), "&&", left, right}
	}
	return left
}

func (p *parser) commaList() Node {
	first := p.operand(precAssign)
	if t := p.peekOp(); !t.is(",") && !t.is("=>") {
		return first
	}
	items := []Node{first}
	for p.accept(",") || p.accept("=>") {
		if p.startsTerm() {
			items = append(items, p.operand(precAssign))
		}
	}
	return &List{Span: p.span(first.Where().Start), Items: items}
}

// operand reads an expression whose operators bind at least as tightly as lowest.
func (p *parser) operand(lowest int) Node {
	p.descend()
	defer func() { p.nesting-- }()
	left := p.prefixed()
	if p.peekOp().is("=") && lowest <= precAssign {
		defer p.reveal(left)
	} else {
		p.reveal(left)
	}
	for {
		t := p.peekOp()
		prec := precedence(t)
		if prec < lowest {
			return left
		}
		p.pos = t.end
		left = p.infix(left, t.text, prec)
		if (prec == precEquality || prec == precRelation || prec == precRange) && precedence(p.peekOp()) == prec {
			refuse(p.lex.line(t.start), "a chain of comparisons")
		}
	}
}

func (p *parser) infix(left Node, op string, prec int) Node {
	start := left.Where().Start
	switch prec {
	case precAssign:
		right := p.operand(precAssign)
		return &assign{p.span(start), strings.TrimSuffix(op, "="), left, right}
	case precTernary:
		then := p.operand(precAssign)
		p.expect(":")
		otherwise := p.operand(precTernary)
		return &ternary{p.span(start), left, then, otherwise}
	case precPower:
		right := p.operand(precUnary)
		return &binary{p.span(start), op, left, right}
	}
	right := p.operand(prec + 1)
	if prec != precBind {
		return &binary{p.span(start), op, left, right}
	}
	m, ok := right.(*match)
	if !ok || m.op == "qr" {
		m = &match{op: "m", pattern: right}
	}
	m.Span, m.target = p.span(start), left
	if op == "!~" {
		return &unary{m.Span, "!", m}
	}
	return m
}

func (p *parser) prefixed() Node {
	t := p.peekTerm()
	switch {
	case t.is("not"):
		p.pos = t.end
		var operand Node
		if p.peekTerm().is("(") {
			operand = p.primary()
		} else {
			operand = p.commaList()
		}
		return &unary{p.span(t.start), "!", operand}
	case t.is("-") && isStart(p.lex.at(t.end)):
		if n := p.dashWord(t); n != nil {
			return n
		}
		fallthrough
	case t.is("!") || t.is("-") || t.is("+") || t.is("~") || t.is(`\`) || t.is("++") || t.is("--"):
		p.pos = t.end
		operand := p.operand(precUnary)
		if t.text == "+" {
			return operand
		}
		return &unary{p.span(t.start), t.text, operand}
	}
	n := p.subscripts(p.primary())
	if next := p.peekOp(); p.accept("++") || p.accept("--") {
		return &unary{p.span(t.start), "x" + next.text, n}
	}
	return n
}

// dashWord reads `-name =>` or a file test, and returns nil for anything else.
func (p *parser) dashWord(dash token) Node {
	end := p.lex.name(dash.end)
	text := p.lex.src[dash.start:end]
	if p.lex.scan(end, false).is("=>") {
		p.pos = end
		return &Literal{p.span(dash.start), Str(text)}
	}
	if len(text) != 2 || !strings.Contains("rwxoRWXOezsfdlpSbctugkTBAMC", text[1:]) {
		return nil
	}
	p.pos = end
	args := p.arguments(namedUnary)
	return &builtin{Span: p.span(dash.start), name: text, args: args}
}

// subscripts reads the arrows, brackets and calls that follow a term.
func (p *parser) subscripts(n Node) Node {
	start := n.Where().Start
	for {
		_, chained := n.(*element)
		arrow := p.accept("->")
		switch t := p.peekOp(); {
		case !arrow && !chained:
			return n
		case t.is("["):
			n = p.subscript(&deref{n.Where(), '@', n}, false)
		case t.is("{"):
			n = p.subscript(&deref{n.Where(), '%', n}, false)
		case t.is("("):
			args := p.arguments(listOperator)
			n = &indirect{p.span(start), n, args}
		case !arrow:
			return n
		case (t.is("@") || t.is("%")) && p.lex.at(t.end) == '*':
			p.pos = t.end + 1
			n = &deref{p.span(start), t.text[0], n}
		case t.kind == tokWord:
			p.pos = t.end
			args := p.arguments(undeclared)
			n = &method{p.span(start), n, t.text, args, p.pkg}
		case t.is("$") && p.loose():
			p.pos = p.peekTerm().end
			p.arguments(undeclared)
			n = &opaque{p.span(start), "a method whose name is in a variable"}
		default:
			p.unexpected(t)
		}
	}
}

// subscript reads one [...] or {...}.
func (p *parser) subscript(of Node, slice bool) Node {
	n := &element{of: of, slice: slice, hash: !p.accept("[")}
	if n.hash {
		p.expect("{")
		n.key = p.hashKey()
		p.expect("}")
	} else {
		n.key = p.expression()
		p.expect("]")
	}
	n.Span = p.span(of.Where().Start)
	if list, ok := n.key.(*List); ok && !slice && len(list.Items) != 1 {
		return &opaque{n.Span, "a subscript that is a list"}
	}
	return n
}

func (p *parser) hashKey() Node {
	start := p.lex.skip(p.pos)
	first := start
	if p.lex.at(first) == '-' {
		first++
	}
	if end := p.lex.name(first); isStart(p.lex.at(first)) && p.lex.at(p.lex.skip(end)) == '}' {
		p.pos = end
		return &Literal{p.span(start), Str(p.lex.src[start:end])}
	}
	return p.expression()
}

// arguments reads the arguments of a function, with or without parentheses.
func (p *parser) arguments(takes arity) []Node {
	var n Node
	switch {
	case p.accept("("):
		n = p.optional()
		p.expect(")")
	case takes == listOperator && p.startsTerm():
		n = p.commaList()
	case takes == namedUnary && !p.peekOp().is("//") && p.startsTerm():
		n = p.operand(precNamedUnary + 1)
	default:
		return nil
	}
	if list, ok := n.(*List); ok && !list.Parens {
		return list.Items
	}
	return []Node{n}
}
