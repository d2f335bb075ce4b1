package perl

import "strings"

// declaration reads a use, no, package or BEGIN, and gives it effect at once.
func (p *parser) declaration(t token) {
	p.pos = t.end
	switch t.text {
	case "BEGIN":
		if body := p.block(); p.in != nil {
			p.in.invoke(body, p.in.file, false)
		}
		return
	case "package":
		name := p.peekOp()
		if name.kind != tokWord {
			p.unexpected(name)
		}
		p.pos, p.pkg = name.end, name.text
	default:
		p.use(t)
	}
	p.terminator()
}

func (p *parser) use(word token) {
	line, on := p.lex.line(word.start), word.text == "use"
	t := p.peekTerm()
	p.pos = t.end
	if t.kind == tokConstant && on {
		if p.in != nil {
			p.in.line = line
			p.strict = p.in.requirePerl(t.value) >= strictSince || p.strict
		}
		return
	}
	if t.kind != tokWord {
		p.unexpected(t)
	}
	u := use{module: t.text, on: on, pkg: p.pkg, line: line}
	if v := p.peekTerm(); v.kind == tokConstant {
		_, quotedWord := v.value.(Str)
		if next := p.lex.scan(v.end, false); !quotedWord && !next.is(",") && !next.is("=>") {
			p.pos, u.version = v.end, v.value
		}
	}
	if p.startsTerm() {
		u.args = p.expression()
	}
	if p.in == nil {
		return
	}
	switch names := p.in.use(u); u.module {
	case "strict":
		// Only the checks on variables and barewords happen while parsing.
		if len(names) == 0 || len(names) > 1 || names[0] != "refs" {
			p.strict = on
		}
	case "vars":
		for _, name := range names {
			if len(name) > 1 {
				p.bind(name, p.qualify(name[1:]))
			}
		}
	}
}

func (p *parser) namedSub(name token) {
	p.pos = name.end
	takes := listOperator
	if !p.skipPrototype() && p.accept("(") {
		p.expect(")")
		takes = noOperand
	}
	full := p.qualify(name.text)
	if p.accept(";") {
		p.declared[full] = takes // Its body is further down.
		return
	}
	body := p.block()
	p.declared[full] = takes
	if p.in == nil {
		return
	}
	code := &Code{body: body, scope: p.in.file}
	if standIn := p.in.host.StandIn; standIn != nil {
		code.host = standIn(full, p.lex.src[body.Start:body.End])
	}
	p.in.define(full, code, body.Line)
}

func (p *parser) qualify(name string) string {
	switch {
	case strings.HasPrefix(name, "::"):
		return "main" + name
	case strings.Contains(name, "::"):
		return name
	}
	return p.pkg + "::" + name
}

// special reports whether perl itself gives a variable of this name its meaning.
func special(name string) bool {
	switch name {
	case "_", "ENV", "INC", "ARGV", "SIG":
		return true
	}
	return !isStart(name[0]) && !strings.HasPrefix(name, "::")
}

func (p *parser) bind(name, global string) {
	b := &binding{name: name, global: global, outer: p.vars}
	if p.vars != nil {
		b.count = p.vars.count + 1
	}
	if b.count >= MaxVariables {
		exceed(p.lex.line(p.pos), MaxVariables, "variables")
	}
	p.vars = b
}

func (p *parser) topic(start int) *Var { return &Var{Span: p.span(start), sigil: '$', name: "_"} }

func (p *parser) variable(sigil byte, name string, start int) *Var {
	v := &Var{Span: p.span(start), sigil: sigil, name: name}
	if short := strings.TrimPrefix(strings.TrimPrefix(name, "main::"), "::"); short == "" || special(short) {
		v.name = short
		return v
	}
	for b := p.vars; b != nil; b = b.outer {
		if b.name[0] == sigil && b.name[1:] == name {
			if b.global == "" {
				v.decl = b
			} else {
				v.name = b.global
			}
			return v
		}
	}
	v.name = p.qualify(name)
	exempt := strings.Contains(name, "::") || sigil == '$' && (name == "a" || name == "b")
	checksNames := p.strict && p.in != nil && !p.loose()
	if checksNames && !exempt && !p.in.imported[string(sigil)+v.name] {
		refuse(v.Line, "%c%s, which is not declared", sigil, name)
	}
	return v
}

// lexicals reads what follows my or our. The names come into sight when the
// caller binds them, so that in `my $x = $x` the second is still the outer one.
func (p *parser) lexicals(word token) Node {
	parens := p.accept("(")
	list := &List{Parens: parens}
	for !parens || !p.accept(")") {
		t := p.peekTerm()
		p.pos = t.end
		switch {
		case parens && t.is("undef"):
			list.Items = append(list.Items, &builtin{Span: p.span(t.start), name: "undef"})
		case t.kind != tokVariable || t.text[0] == '&' || special(t.text[1:]) || strings.Contains(t.text, "::"):
			p.unexpected(t)
		case word.text == "our":
			p.bind(t.text, p.qualify(t.text[1:]))
			list.Items = append(list.Items, p.variable(t.text[0], t.text[1:], t.start))
		default:
			list.Items = append(list.Items, &Var{
				Span: p.span(t.start), sigil: t.text[0], name: t.text[1:], decl: &binding{name: t.text},
			})
		}
		if !parens {
			return &declare{p.span(word.start), word.text, list.Items[0]}
		}
		p.accept(",")
	}
	list.Span = p.span(word.start)
	return &declare{list.Span, word.text, list}
}

// reveal brings the variables of a `my` into sight.
func (p *parser) reveal(n Node) {
	d, ok := n.(*declare)
	if !ok || d.word != "my" {
		return
	}
	for _, item := range flatten(d.target) {
		if v, ok := item.(*Var); ok {
			p.bind(v.decl.name, "")
			v.decl = p.vars
		}
	}
}

// flatten returns the items of a list, or the node itself.
func flatten(n Node) []Node {
	if list, ok := n.(*List); ok {
		return list.Items
	}
	return []Node{n}
}
