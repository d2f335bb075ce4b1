package perl

import (
	"errors"
	"strings"
)

// This file has the syntax that is read only for Explore, where a wrong guess at its meaning is acceptable.

func (p *parser) loose() bool { return p.in != nil && p.in.guess != nil }

// looseStatement reads a statement, or else skips it and tells the host.
func (p *parser) looseStatement(t token) (n Node) {
	scope, nesting := p.lexical, p.nesting
	defer func() {
		if p.in.thrown != nil || p.in.guess.stopped {
			return
		}
		r := recover()
		if r == nil {
			return
		}
		if a, ok := r.(abort); !ok || !errors.As(a.err, new(*Unsupported)) {
			panic(r)
		}
		p.lexical, p.nesting = scope, nesting
		p.skipStatement(t)
		if p.in.host.Skipped != nil {
			p.in.host.Skipped(p.lex.src[t.start:p.pos])
		}
		n = &opaque{p.span(t.start), "a statement"}
	}()
	if t.kind == tokWord {
		next := p.lex.scan(t.end, false)
		switch {
		case t.is("END") && next.is("{"):
			p.pos = t.end
			p.block()
			return nil
		case t.is("package") && p.lex.scan(next.end, false).is("{"):
			p.pos, p.pkg = next.end, next.text
			body := p.block()
			p.lexical = scope
			return body
		}
	}
	return p.statement(t)
}

// skipStatement moves past the semicolon or the block that ends a statement.
func (p *parser) skipStatement(first token) {
	endsInBlock := first.is("{") ||
		first.kind == tokWord && among(first.text, " if unless while until for foreach sub ")
	p.pos = first.start
	for depth, term := 0, true; ; {
		t := p.lex.scan(p.pos, term)
		p.in.step(1)
		if t.kind == tokEnd || depth == 0 && t.is("}") {
			return
		}
		p.pos = t.end
		closes := t.is(")") || t.is("]") || t.is("}")
		if closes {
			depth = max(depth-1, 0)
		} else if t.is("(") || t.is("[") || t.is("{") {
			depth++
		}
		term = t.kind == tokWord || t.kind == tokOperator && !closes && !t.is("->")
		if depth == 0 && t.is(";") {
			return
		}
		endsBlock := depth == 0 && t.is("}") && endsInBlock
		if endsBlock && !p.peekOp().is("else") && !p.peekOp().is("elsif") {
			return
		}
	}
}

// looseWord reads a word that is no known function but is followed by an argument, or returns nil.
func (p *parser) looseWord(t token) Node {
	next := p.peekOp()
	switch {
	case t.text == "new" && next.kind == tokWord:
		p.pos = next.end
		class, args := &Literal{p.span(next.start), Str(next.text)}, p.arguments(listOperator)
		return &method{p.span(t.start), class, t.text, args, p.pkg}
	case next.kind == tokWord && !infixWord(next.text), next.kind == tokConstant,
		next.kind == tokOperator && strings.Contains(`'"$@{\[`, next.text):
		args := p.arguments(listOperator)
		return &Call{p.span(t.start), t.text, args, p.qualify(t.text)}
	}
	return nil
}

// skipPrototype passes over the brackets after the name of a subroutine, and reports whether they held anything.
func (p *parser) skipPrototype() bool {
	open := p.peekOp()
	if !p.loose() || !open.is("(") || p.lex.scan(open.end, false).is(")") {
		return false
	}
	_, _, p.pos = p.lex.delimited(open.start)
	return true
}
