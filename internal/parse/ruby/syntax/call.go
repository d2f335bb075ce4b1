package syntax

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
		if !p.beginsCommand() {
			return &Const{Span: p.since(recv.Pos()), Scope: recv, Name: p.prev.text}
		}
		call.Name = p.prev.text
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
	command := p.tok.spaced && !p.is("{") && p.beginsValue()
	if p.is("(") && !p.tok.spaced {
		call.Parens = true
		p.bracketed(call, ")")
	} else if command {
		restore := p.withDo(false)
		p.arguments(call, "")
		restore()
	}
	// In "f (x) { }" the braces are still the call's block.
	if p.is("{") && (!command || len(call.Args) == 1 && p.prev.text == ")") || p.is("do") && !p.noDo {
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
		case "nil", "true", "false", "self", "__FILE__", "__LINE__", "defined?", "not", "case", "def", "yield", "super",
			"begin":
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
	return p.tok.spaced &&
		(p.tok.kind == tokValue || p.tok.kind == tokIdent || p.tok.kind == tokConst || p.tok.kind == tokLabel)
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
			p.skipNewlines()
			if !p.is(")") {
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
		p.skipNewlines()
		if p.is(",") || p.is("]") || p.atBodyEnd() {
			return Pair{label.node, p.reference(label)}, true
		}
		return Pair{label.node, p.assignment()}, true
	case p.accept("**"):
		return Pair{Value: p.splatted(label.Span)}, true
	case p.is("not"):
		return Pair{Value: p.negation()}, false
	}
	value := p.splatOrValue()
	if !p.is("=>") {
		return Pair{Value: value}, false
	}
	return Pair{value, p.afterOperator(p.assignment)}, true
}
