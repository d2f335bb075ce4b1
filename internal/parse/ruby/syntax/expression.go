package syntax

import "strings"

// expression reads operands joined by `and`, `or` and `not`.
func (p *parser) expression() Node {
	n := p.negation()
	for p.is("and") || p.is("or") {
		or := p.is("or")
		right := p.afterOperator(p.negation)
		n = &Logic{p.since(n.Pos()), n, right, or}
	}
	return n
}

func (p *parser) negation() Node {
	if !p.is("not") {
		return p.matched(p.assignment())
	}
	defer p.nest()()
	start := p.tok.Span
	operand := p.afterOperator(p.negation)
	return &Call{Span: p.since(start), Recv: operand, Name: "!"}
}

// matched reads the pattern that may follow a value on its line.
func (p *parser) matched(value Node) Node {
	if !p.is("in") && !p.is("=>") {
		return value
	}
	p.skipPattern()
	if p.prev.text == "=>" || p.prev.text == "in" {
		p.unexpected()
	}
	return &Unsupported{p.since(value.Pos()), patternMatching}
}

// assignment reads an argument: anything down from an assignment or a ternary.
func (p *parser) assignment() Node {
	defer p.nest()()
	cond := p.binary(1)
	if !p.is("?") {
		return cond
	}
	then := p.afterOperator(p.assignment)
	p.skipNewlines()
	if !p.is(":") {
		p.unexpected()
	}
	otherwise := p.afterOperator(p.assignment)
	return &If{p.since(cond.Pos()), cond, then, otherwise}
}

const (
	precedenceRange = 1
	precedencePower = 11
)

func precedence(op string) int {
	switch op {
	case "..", "...":
		return precedenceRange
	case "||":
		return 2
	case "&&":
		return 3
	case "<=>", "==", "===", "!=", "=~", "!~":
		return 4
	case "<", "<=", ">", ">=":
		return 5
	case "|", "^":
		return 6
	case "&":
		return 7
	case "<<", ">>":
		return 8
	case "+", "-":
		return 9
	case "*", "/", "%":
		return 10
	case "**":
		return precedencePower
	}
	return 0
}

func (p *parser) binary(least int) Node {
	n := p.unary()
	for p.tok.kind == tokOp && precedence(p.tok.text) >= least {
		op := p.tok.text
		level := precedence(op)
		if level == precedenceRange {
			n = p.rangeFrom(n.Pos(), n)
			continue
		}
		if level != precedencePower {
			level++
		}
		leave := p.nest()
		right := p.afterOperator(func() Node { return p.binary(level) })
		leave()
		n = p.operation(n, op, right)
	}
	return n
}

func (p *parser) operation(left Node, op string, right Node) Node {
	span := p.since(left.Pos())
	switch op {
	case "&&", "||":
		return &Logic{span, left, right, op == "||"}
	case "**":
		if p.text[span.Start] == '-' {
			return &Unsupported{span, "a power of a negative number"}
		}
	case "=~":
		if q, ok := left.(*Quoted); ok && q.Kind == Regexp {
			return p.captures(q, &Call{Span: span, Recv: left, Name: op, Args: []Node{right}})
		}
	}
	return &Call{Span: span, Recv: left, Name: op, Args: []Node{right}}
}

// captures spells out how /(?<name>.)/ =~ text assigns to local variables.
func (p *parser) captures(pattern *Quoted, match *Call) Node {
	text, _ := pattern.Text()
	span := match.Span
	last := &Variable{span, "$~"}
	seq := &Seq{Span: span}
	for _, rest := range strings.Split(text, "(?<")[1:] {
		if name, _, _ := strings.Cut(rest, ">"); name != "" && isWord(name[0]) && !isUpper(name[0]) {
			depth, declared := p.scope.find(name)
			if !declared {
				p.scope.declare(name)
			}
			key := &Quoted{Span: span, Parts: []Part{{Text: name}}}
			group := &Call{Span: span, Recv: last, Name: "[]", Safe: true, Args: []Node{key}}
			seq.Stmts = append(seq.Stmts, &Assign{Span: span, Target: &Local{span, name, depth}, Value: group})
		}
	}
	if len(seq.Stmts) == 0 {
		return match
	}
	offset := &Call{Span: span, Recv: last, Name: "begin", Safe: true, Args: []Node{&Int{span, 0}}}
	seq.Stmts = append(append([]Node{match}, seq.Stmts...), offset)
	return seq
}

func (p *parser) rangeFrom(start Span, from Node) Node {
	defer p.nest()()
	r := &Range{From: from, Exclusive: p.is("...")}
	p.next()
	if p.beginsValue() {
		r.To = p.binary(precedenceRange + 1)
	}
	r.Span = p.since(start)
	return r
}

func (p *parser) unary() Node {
	start, op := p.tok.Span, p.tok.text
	switch {
	case p.is("!") || p.is("~") || p.is("-") || p.is("+"):
		defer p.nest()()
		operand := p.afterOperator(p.unary)
		if op == "-" || op == "+" {
			op += "@"
		}
		return &Call{Span: p.since(start), Recv: operand, Name: op}
	case p.is("..") || p.is("..."):
		return p.rangeFrom(start, nil)
	case p.accept("defined?"):
		defer p.nest()()
		if !p.accept("(") {
			operand := p.binary(1)
			return &Defined{p.since(start), operand}
		}
		operand := p.expression()
		p.closeWith(")", start)
		return p.suffixes(&Defined{p.since(start), operand})
	}
	n := p.postfix()
	op = p.tok.text
	if p.tok.kind != tokOp || !strings.HasSuffix(op, "=") || precedence(op) > 0 {
		return n
	}
	assign := &Assign{Target: p.target(n), Op: strings.TrimSuffix(op, "=")}
	assign.Value = p.afterOperator(p.splatOrValue)
	if splat, ok := assign.Value.(*Splat); ok {
		assign.Value = &Array{splat.Span, []Node{splat}}
	}
	if p.is("rescue") {
		assign.Value = p.rescueModifier(assign.Value, p.assignment)
	}
	assign.Span = p.since(start)
	return assign
}

// reference is what a bare name means: a variable, a constant or a call.
func (p *parser) reference(name token) Node {
	if depth, ok := p.scope.find(name.text); ok {
		return &Local{name.Span, name.text, depth}
	}
	if isUpper(name.text[0]) {
		return &Const{Span: name.Span, Name: name.text}
	}
	return &Call{Span: name.Span, Name: name.text}
}

func (p *parser) primary() Node {
	t := p.tok
	switch t.kind {
	case tokValue:
		return p.literalValue()
	case tokIdent:
		return p.identifier()
	case tokConst:
		p.next()
		hasArguments := p.is("(") && !p.tok.spaced || p.beginsCommand() || p.is("::") && p.tok.prefix
		hasBlock := p.is("do") && !p.noDo || t.text == "END" && p.is("{")
		if hasArguments || hasBlock {
			return p.call(&Call{Span: t.Span, Name: t.text})
		}
		return &Const{Span: t.Span, Name: t.text}
	case tokKeyword:
		return p.keyword()
	}
	switch {
	case p.accept("("):
		body := p.statements()
		p.closeWith(")", t.Span)
		body.Span = p.since(t.Span)
		return body
	case p.is("["):
		var list Call
		p.bracketed(&list, "]")
		return &Array{p.since(t.Span), list.Args}
	case p.is("{"):
		return p.hash()
	case p.is("->"):
		return p.lambda()
	case p.accept("::") && p.tok.kind == tokConst:
		p.next()
		return &Const{Span: p.since(t.Span), Top: true, Name: p.prev.text}
	}
	p.unexpected()
	return nil
}

// literalValue reads a literal, joining strings that stand side by side.
func (p *parser) literalValue() Node {
	first := p.tok.node
	p.next()
	q, ok := first.(*Quoted)
	if !ok || q.Kind != String || p.tok.kind != tokValue {
		return first
	}
	var list partList
	list.add(q.Parts)
	for {
		more, ok := p.tok.node.(*Quoted)
		if !ok || more.Kind != String {
			return &Quoted{Span: p.since(q.Span), Parts: list.done()}
		}
		list.add(more.Parts)
		p.next()
	}
}

func (p *parser) identifier() Node {
	t := p.tok
	if b := p.scope.implicit; b != nil && (t.text == "_1" || t.text == "_2") {
		for len(b.Params) < int(t.text[1]-'0') {
			b.Params = append(b.Params, Param{Name: "_" + string(rune('1'+len(b.Params)))})
			p.scope.declare(b.Params[len(b.Params)-1].Name)
		}
		b.Spread = len(b.Params) > 1
	}
	depth, local := p.scope.find(t.text)
	p.next()
	// "gem = x; gem 'y'" still calls the method.
	if local && !p.beginsCommand() && !p.is("{") && (!p.is("(") || p.tok.spaced) {
		return &Local{t.Span, t.text, depth}
	}
	call := p.call(&Call{Span: t.Span, Name: t.text})
	if b := p.scope.implicit; b != nil && t.text == "it" && call.End == t.End && !p.is("=") {
		b.Params = []Param{{Name: "it"}}
		p.scope.declare("it")
		return &Local{Span: t.Span, Name: "it"}
	}
	return call
}

func (p *parser) hash() Node {
	start := p.tok.Span
	var list Call
	p.bracketed(&list, "}")
	h := &Hash{Span: p.since(start)}
	for _, arg := range list.Args {
		pairs, ok := arg.(*Hash)
		if !ok || !pairs.Bare {
			p.fail(arg.Pos().Start, "a value in a hash has no key")
		}
		h.Pairs = pairs.Pairs
	}
	return h
}
