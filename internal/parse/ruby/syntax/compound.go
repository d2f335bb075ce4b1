package syntax

import "strings"

// keyword reads a value that starts with a reserved word.
func (p *parser) keyword() Node {
	t := p.tok
	switch t.text {
	case "nil", "true", "false", "self", "__FILE__":
		p.next()
		return &Keyword{t.Span, t.text}
	case "__LINE__":
		p.next()
		return &Int{t.Span, int64(t.Line)}
	case "if", "unless":
		n := p.conditional()
		p.closeWith("end", t.Span)
		n.Span = p.since(t.Span)
		return n
	case "while", "until":
		cond, body := p.loop()
		return &While{Span: p.since(t.Span), Cond: cond, Body: body, Until: t.text == "until"}
	case "for":
		return p.forLoop()
	case "case":
		return p.caseWhen()
	case "begin":
		p.next()
		body := p.guarded()
		p.closeWith("end", t.Span)
		body.Span = p.since(t.Span)
		return body
	case "def":
		return p.def()
	case "class", "module":
		return p.module()
	case "return", "break", "next":
		return p.jump()
	case "yield", "super":
		p.next()
		call := p.call(&Call{Span: t.Span})
		if t.text == "super" {
			return &Unsupported{call.Span, "`super`"}
		}
		return &Yield{call.Span, call.Args}
	case "alias":
		return p.alias()
	case "retry", "redo", "undef":
		for p.next(); t.text == "undef" && p.tok.kind != tokNewline && p.tok.kind != tokEOF; {
			p.next()
		}
		return &Unsupported{p.since(t.Span), "`" + t.text + "`"}
	}
	p.unexpected()
	return nil
}

func (p *parser) jump() Node {
	t := p.tok
	var list Call
	p.next()
	if p.beginsValue() {
		p.arguments(&list, "")
	}
	jump := &Jump{Span: p.since(t.Span), Name: t.text}
	if len(list.Args) == 0 {
		return jump
	}
	jump.Value = list.Args[0]
	if _, splat := jump.Value.(*Splat); splat || len(list.Args) > 1 {
		jump.Value = &Array{jump.Span, list.Args}
	}
	return jump
}

func (p *parser) alias() Node {
	call := &Call{Span: p.tok.Span, Name: "alias_method"}
	// The names may be operators or end in "=", so they are read as plain words.
	for range 2 {
		p.skipBlanks()
		start := p.pos
		for p.peek(0) > ' ' && p.peek(0) != ';' {
			p.pos++
		}
		name := strings.TrimPrefix(p.text[start:p.pos], ":")
		call.Args = append(call.Args, &Quoted{Span: call.Span, Kind: Symbol, Parts: []Part{{Text: name}}})
	}
	call.End, p.tok.End = p.pos, p.pos
	p.next()
	return call
}

// then reads the body that follows a condition.
func (p *parser) then() Node {
	if p.tok.kind != tokNewline && !p.is("then") {
		p.unexpected()
	}
	p.skipNewlines()
	p.accept("then")
	return p.statements()
}

// conditional reads from `if`, `unless` or `elsif` up to the `end`.
func (p *parser) conditional() *If {
	defer p.nest()()
	defer p.withDo(true)()
	t := p.tok
	cond := p.afterOperator(p.expression)
	then := p.then()
	var otherwise Node
	if p.is("elsif") {
		otherwise = p.conditional()
	} else if p.accept("else") {
		otherwise = p.statements()
	}
	return branch(p.since(t.Span), t.text, cond, then, otherwise)
}

// loop reads from the word before a loop's condition to its `end`.
func (p *parser) loop() (cond, body Node) {
	defer p.withDo(false)()
	start := p.tok.Span
	cond = p.afterOperator(p.expression)
	p.accept("do")
	body = p.statements()
	p.closeWith("end", start)
	return cond, body
}

func (p *parser) forLoop() Node {
	start := p.tok.Span
	p.next()
	targets := p.targets(nil)
	if !p.is("in") {
		p.unexpected()
	}
	n := &For{Target: targets}
	if len(targets.Items) == 1 {
		n.Target = targets.Items[0]
	}
	n.List, n.Body = p.loop()
	n.Span = p.since(start)
	return n
}

func (p *parser) caseWhen() Node {
	defer p.withDo(true)()
	start := p.tok.Span
	n := &Case{}
	p.next()
	if p.tok.kind != tokNewline && !p.is("when") {
		n.Subject = p.assignment()
	}
	p.skipNewlines()
	if p.is("in") {
		return p.caseIn(start)
	}
	for p.is("when") {
		tests := []Node{p.afterOperator(p.splatOrValue)}
		for p.is(",") {
			tests = append(tests, p.afterOperator(p.splatOrValue))
		}
		n.Whens = append(n.Whens, Clause{Tests: tests, Body: p.then()})
	}
	if len(n.Whens) == 0 {
		p.unexpected()
	}
	if p.accept("else") {
		n.Else = p.statements()
	}
	p.closeWith("end", start)
	n.Span = p.since(start)
	return n
}

const patternMatching = "pattern matching"

// caseIn reads the clauses of case/in, so that a file which never runs them can be evaluated.
func (p *parser) caseIn(start Span) Node {
	for p.is("in") {
		p.skipPattern()
		p.then()
	}
	if p.accept("else") {
		p.statements()
	}
	p.closeWith("end", start)
	return &Unsupported{p.since(start), patternMatching}
}

// skipPattern steps over `in` or "=>" and the pattern after it.
func (p *parser) skipPattern() {
	depth := 0
	for p.next(); p.tok.kind != tokEOF; p.next() {
		switch {
		case p.is("(") || p.is("[") || p.is("{"):
			depth++
		case depth == 0 && (p.tok.kind == tokNewline || p.is("then") || p.is("]") || p.atBodyEnd()):
			return
		case p.is(")") || p.is("]") || p.is("}"):
			depth--
		}
	}
}

// guarded reads statements with their rescue, else and ensure clauses, up to the `end`.
func (p *parser) guarded() *Begin {
	body := p.statements()
	n := &Begin{Span: body.Span, Body: body}
	for p.accept("rescue") {
		var clause Clause
		for p.tok.kind != tokNewline && !p.is("then") && !p.is("=>") {
			clause.Tests = append(clause.Tests, p.splatOrValue())
			if !p.accept(",") {
				break
			}
			p.skipNewlines()
		}
		if p.accept("=>") {
			clause.Target = p.target(p.postfix())
		}
		clause.Body = p.then()
		n.Rescues = append(n.Rescues, clause)
	}
	if len(n.Rescues) > 0 && p.accept("else") {
		n.Else = p.statements()
	}
	if p.accept("ensure") {
		n.Ensure = p.statements()
	}
	return n
}

// body is guarded, but gives a plain Seq where there are no clauses.
func (p *parser) body() Node {
	n := p.guarded()
	if n.Rescues == nil && n.Ensure == nil {
		return n.Body
	}
	return n
}

// block reads from "{" or `do` to the matching end. The block's scope is already entered.
func (p *parser) block(b *Block) {
	closer := "end"
	if p.is("{") {
		closer = "}"
	} else if !p.is("do") {
		p.unexpected()
	}
	p.next()
	p.skipNewlines()
	if p.accept("|") {
		b.Params = p.parameters("|")
		b.Spread = p.prev.text == ","
		p.expect("|")
	} else if !p.accept("||") && b.Params == nil {
		p.scope.implicit = b
	}
	positional := 0
	for _, param := range b.Params {
		if param.Kind == Positional || param.Kind == Rest {
			positional++
		}
	}
	b.Spread = b.Spread || positional > 1
	b.Body = p.body()
	p.closeWith(closer, b.Span)
	b.Span = p.since(b.Span)
}

func (p *parser) lambda() Node {
	b := &Block{Span: p.tok.Span, Lambda: true}
	defer p.enter(p.scope)()
	p.next()
	if p.accept("(") {
		b.Params = p.parameters(")")
		p.closeWith(")", b.Span)
	} else if !p.is("{") && !p.is("do") {
		b.Params = p.parameters("")
	}
	p.block(b)
	return b
}

// parameters reads a list up to closer or, if that is empty, as far as commas carry it.
func (p *parser) parameters(closer string) []Param {
	var params []Param
	for p.skipNewlines(); !p.is(closer); p.skipNewlines() {
		params = append(params, p.parameter(closer))
		if closer != "" {
			p.skipNewlines()
		}
		if !p.accept(",") {
			break
		}
	}
	return params
}

func (p *parser) parameter(closer string) Param {
	value := p.assignment
	if closer == "|" {
		value = func() Node { return p.binary(precedence("|") + 1) }
	}
	var param Param
	switch {
	case p.accept("("):
		// Names in a pattern are new variables even where an outer one has the name.
		outer := p.scope.parent
		p.scope.parent = nil
		param.Pattern = p.targets(nil)
		p.scope.parent = outer
		p.expect(")")
		return param
	case p.accept("*"), p.accept("..."):
		param.Kind = Rest
	case p.accept("**"):
		param.Kind = NamedRest
	case p.accept("&"):
		param.Kind = BlockParam
	case p.tok.kind == tokLabel:
		param.Kind = Named
	case p.tok.kind != tokIdent:
		p.unexpected()
	}
	if p.tok.kind == tokIdent || p.tok.kind == tokLabel {
		param.Name = p.tok.text
		p.scope.declare(param.Name)
		p.next()
	}
	if param.Kind == Named && p.beginsValue() || param.Kind == Positional && p.accept("=") {
		param.Default = value()
	}
	return param
}

func (p *parser) def() Node {
	start := p.tok.Span
	n := &Def{}
	p.next()
	if p.peek(0) == '.' || p.peek(0) == ':' && p.peek(1) == ':' {
		n.Owner = p.reference(p.tok)
		if p.tok.text == "self" {
			n.Owner = &Keyword{p.tok.Span, "self"}
		}
		p.next()
		p.next()
	}
	if p.tok.kind != tokIdent && p.tok.kind != tokConst {
		p.unexpected()
	}
	n.Name = p.tok.text
	if p.peek(0) == '=' && (p.peek(1) == '(' || p.peek(1) == ' ') {
		n.Name += "="
		p.pos++
	}
	defer p.enter(nil)()
	p.next()
	if p.accept("(") {
		n.Params = p.parameters(")")
		p.closeWith(")", start)
	} else if p.tok.kind != tokNewline && !p.is("=") {
		n.Params = p.parameters("")
	}
	if p.is("=") {
		n.Body = p.afterOperator(p.assignment)
	} else {
		n.Body = p.body()
		p.closeWith("end", start)
	}
	n.Span = p.since(start)
	return n
}

func (p *parser) module() Node {
	start := p.tok.Span
	n := &Module{Class: p.is("class")}
	p.next()
	if n.Class && p.accept("<<") {
		n.Super = p.assignment()
	} else {
		var ok bool
		if n.Path, ok = p.postfix().(*Const); !ok {
			p.fail(start.Start, "the name of a class or module must be a constant")
		}
		if n.Class && p.is("<") {
			n.Super = p.afterOperator(p.assignment)
		}
	}
	defer p.enter(nil)()
	n.Body = p.body()
	p.closeWith("end", start)
	n.Span = p.since(start)
	return n
}
