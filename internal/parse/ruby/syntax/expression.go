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
	if p.skipPattern(); p.prev.text == "=>" || p.prev.text == "in" {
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
			group := &Call{Span: span, Recv: last, Name: "[]", Safe: true, Args: []Node{&Quoted{Span: span, Parts: []Part{{Text: name}}}}}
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
	if p.next(); p.beginsValue() {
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
	if op = p.tok.text; p.tok.kind != tokOp || !strings.HasSuffix(op, "=") || precedence(op) > 0 {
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

func (p *parser) postfix() Node { return p.suffixes(p.primary()) }

// suffixes reads the calls, indexes and constants that follow a value.
func (p *parser) suffixes(n Node) Node {
	for {
		switch {
		case p.is(".") || p.is("&.") || p.is("::"):
			n = p.member(n)
		case p.is("["):
			call := &Call{Recv: n, Name: "[]"}
			p.bracketed(call, "]")
			call.Span = p.since(n.Pos())
			n = call
		default:
			return n
		}
	}
}

func (p *parser) member(recv Node) Node {
	op := p.tok.text
	p.next()
	call := &Call{Span: recv.Pos(), Recv: recv, Name: "call", Safe: op == "&."}
	switch {
	case p.tok.kind == tokConst && op == "::" && p.peek(0) != '(':
		p.next()
		return &Const{Span: p.since(recv.Pos()), Scope: recv, Name: p.prev.text}
	case p.tok.kind == tokIdent || p.tok.kind == tokConst:
		call.Name = p.tok.text
		p.next()
	case !p.is("("):
		p.unexpected()
	}
	return p.call(call)
}

// call reads the arguments and the block that follow a method's name.
func (p *parser) call(call *Call) *Call {
	command := false
	if p.is("(") && !p.tok.spaced {
		call.Parens = true
		p.bracketed(call, ")")
	} else if command = p.tok.spaced && !p.is("{") && p.beginsValue(); command {
		restore := p.withDo(false)
		p.arguments(call, "")
		restore()
	}
	if p.is("{") && !command || p.is("do") && !p.noDo {
		call.Block = &Block{Span: p.tok.Span}
		defer p.enter(p.scope)()
		p.block(call.Block)
	}
	call.Span = p.since(call.Span)
	return call
}

// beginsValue reports whether the current token can start an argument.
func (p *parser) beginsValue() bool {
	switch p.tok.kind {
	case tokIdent, tokConst, tokValue, tokLabel:
		return true
	case tokKeyword:
		switch p.tok.text {
		case "nil", "true", "false", "self", "__FILE__", "__LINE__", "defined?", "not", "case", "def", "yield", "super", "begin":
			return true
		}
	case tokOp:
		switch p.tok.text {
		case "(", "[", "{", "->", "!", "~":
			return true
		case "-", "+", "*", "**", "&", "::":
			return p.tok.prefix
		}
	}
	return false
}

// beginsCommand reports whether the current token can only be an argument to the name before it.
func (p *parser) beginsCommand() bool {
	return p.tok.spaced && (p.tok.kind == tokValue || p.tok.kind == tokIdent || p.tok.kind == tokConst || p.tok.kind == tokLabel)
}

// bracketed reads arguments from an opening bracket to its closer.
func (p *parser) bracketed(call *Call, closer string) {
	defer p.withDo(true)()
	start := p.tok.Span
	p.next()
	p.arguments(call, closer)
	p.closeWith(closer, start)
}

// arguments reads a list up to closer or, if that is empty, as far as commas carry it.
func (p *parser) arguments(call *Call, closer string) {
	var bare *Hash
	for {
		p.skipNewlines()
		if closer != "" && (p.is(closer) || p.tok.kind == tokEOF) {
			return
		}
		start := p.tok.Span
		if p.accept("&") {
			call.BlockArg = &Unsupported{start, "an anonymous block"}
			if p.skipNewlines(); !p.is(")") {
				call.BlockArg = p.assignment()
			}
		} else if pair, isPair := p.entry(); !isPair {
			call.Args, bare = append(call.Args, pair.Value), nil
		} else {
			if bare == nil {
				bare = &Hash{Span: start, Bare: true}
				call.Args = append(call.Args, bare)
			}
			bare.Pairs, bare.End = append(bare.Pairs, pair), p.prev.End
		}
		if closer != "" {
			p.skipNewlines()
		}
		if !p.accept(",") {
			return
		}
	}
}

// entry reads a pair, or else a lone value.
func (p *parser) entry() (pair Pair, isPair bool) {
	switch label := p.tok; {
	case label.kind == tokLabel:
		p.next()
		if p.skipNewlines(); p.is(",") || p.is("]") || p.atBodyEnd() {
			return Pair{label.node, p.reference(label)}, true
		}
		return Pair{label.node, p.assignment()}, true
	case p.accept("**"):
		return Pair{Value: p.assignment()}, true
	case p.is("not"):
		return Pair{Value: p.negation()}, false
	}
	value := p.splatOrValue()
	if !p.is("=>") {
		return Pair{Value: value}, false
	}
	return Pair{value, p.afterOperator(p.assignment)}, true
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
		if p.is("(") && !p.tok.spaced || p.beginsCommand() || p.is("do") && !p.noDo {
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
