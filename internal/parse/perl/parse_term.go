package perl

import "strings"

func among(word, words string) bool { return strings.Contains(words, " "+word+" ") }

func infixWord(word string) bool {
	return among(word, " if unless while until for foreach and or xor x eq ne lt gt le ge cmp ")
}

func keyword(word string) bool { return infixWord(word) || builtinArity(word) != undeclared }

// builtinArity knows Perl's own functions, including the many that are never run here:
// a branch that is not taken must still be parsed.
func builtinArity(name string) arity {
	switch {
	case among(name, " time times wait wantarray fork getppid getlogin "):
		return noOperand
	case among(name, " abs alarm caller chdir chomp chop chr chroot close closedir cos defined delete do each eof"+
		" eval exists exit exp fileno getc getpwnam getpwuid glob gmtime goto hex int keys last lc"+
		" lcfirst length localtime lock log lstat next oct ord pop pos prototype quotemeta rand"+
		" readdir readline readlink readpipe redo ref require rmdir scalar shift sin sleep sqrt srand"+
		" stat tell uc ucfirst umask undef untie values "):
		return namedUnary
	case among(name, " binmode bless chmod chown die exec flock grep index join kill link map mkdir open opendir"+
		" pack pipe print printf push read rename return reverse rindex say seek select sort splice"+
		" split sprintf substr symlink sysopen sysread system syswrite tie truncate unlink unpack"+
		" unshift utime vec waitpid warn write "):
		return listOperator
	}
	return undeclared
}

func (p *parser) primary() Node {
	t := p.peekTerm()
	if t.is("{") || t.is("[") {
		p.pos = t.end
		items := p.optional()
		p.expect(string(t.text[0] + 2)) // in ASCII each of these closers is two past its opener
		return &compose{p.span(t.start), items, t.text == "{"}
	}
	p.pos = t.end
	switch {
	case t.kind == tokConstant:
		return &Literal{p.span(t.start), t.value}
	case t.kind == tokQuote:
		return p.quotation(t)
	case t.kind == tokVariable || t.kind == tokCast:
		return p.sigilled(t)
	case t.kind == tokWord && !infixWord(t.text):
		return p.word(t)
	case t.is("*") && isStart(p.lex.at(t.end)):
		p.pos = p.lex.name(t.end)
		return &typeglob{p.span(t.start), p.qualify(p.lex.src[t.end:p.pos])}
	case t.is("("):
		inner := p.optional()
		p.expect(")")
		list := &List{Span: p.span(t.start), Items: []Node{inner}, Parens: true}
		if bare, ok := inner.(*List); ok && !bare.Parens {
			list.Items = bare.Items
		}
		if p.peekOp().is("[") {
			return p.subscript(list, true)
		}
		return list
	}
	p.unexpected(t)
	return nil
}

func (p *parser) quotation(t token) Node {
	span, q := p.span(t.start), t.quoted
	switch t.text {
	case "q":
		return &Literal{span, Str(q.plain())}
	case "qq":
		return p.interpolate(q.body, span, false)
	case "qw":
		return p.words(t)
	case "m", "qr", "s":
		if q.delimiters == "''" || !strings.ContainsAny(q.delimiters, "/{!#,%") &&
			strings.Contains(q.body, `\`+q.delimiters[:1]) {
			return &opaque{span, "a pattern with this delimiter"}
		}
		m := &match{
			Span: span, op: t.text, target: p.topic(t.start), flags: q.flags,
			pattern: p.interpolate(q.body, span, true),
		}
		if t.text == "s" && !strings.Contains(q.flags, "e") {
			m.replacement = p.interpolate(q.replacement, span, false)
		}
		return m
	case "qx":
		return &opaque{span, "a command in backticks"}
	case "<>":
		return &opaque{span, "<" + q.body + ">"}
	}
	// As a match, so that it takes its place after =~.
	return &match{Span: span, op: "tr"}
}

// words gives each word of a qw its own place.
func (p *parser) words(t token) Node {
	list, body := &List{Span: p.span(t.start), Parens: true}, t.quoted.body
	base := t.end - 1 - len(body)
	for i := 0; i < len(body); i++ {
		start := i
		for i < len(body) && !isSpace(body[i]) {
			i++
		}
		if i > start {
			word := quoted{body: body[start:i], delimiters: t.quoted.delimiters}.plain()
			list.Items = append(list.Items, &Literal{Span{base + start, base + i, p.lex.line(base + start)}, Str(word)})
		}
	}
	return list
}

// container reads what a sigil applies to, and returns a way to view it under any sigil:
// in $x[0] the variable is @x.
func (p *parser) container(t token) (sigil string, as func(sigil byte) Node) {
	sigil = t.text[:1]
	if strings.HasPrefix(t.text, "$#") {
		sigil = "$#"
	}
	if t.kind == tokVariable {
		return sigil, func(s byte) Node { return p.variable(s, t.text[len(sigil):], t.start) }
	}
	var ref Node
	if inner := p.peekTerm(); inner.is("{") {
		ref = p.block()
	} else {
		p.descend()
		p.pos = inner.end
		_, as := p.container(inner)
		ref = as('$')
		p.nesting--
	}
	return sigil, func(s byte) Node { return &deref{p.span(t.start), s, ref} }
}

func (p *parser) sigilled(t token) Node {
	sigil, as := p.container(t)
	switch next := p.peekOp(); {
	case sigil == "&":
		return p.ampersand(t, as)
	case sigil == "$#":
		return &unary{p.span(t.start), "$#", as('@')}
	case sigil == "%":
	case next.is("["):
		return p.subscript(as('@'), sigil == "@")
	case next.is("{"):
		return p.subscript(as('%'), sigil == "@")
	}
	return as(sigil[0])
}

func (p *parser) ampersand(t token, as func(byte) Node) Node {
	if !p.peekOp().is("(") {
		if t.kind == tokCast {
			return &namedCode{p.span(t.start), as('$').(*deref).ref, p.pkg}
		}
		return &namedCode{p.span(t.start), &Literal{p.span(t.start), Str(t.text[1:])}, p.pkg}
	}
	args := p.arguments(listOperator)
	if t.kind == tokCast {
		return &indirect{p.span(t.start), as('$').(*deref).ref, args}
	}
	return &Call{p.span(t.start), t.text[1:], args, p.qualify(t.text[1:])}
}

func (p *parser) word(t token) Node {
	switch t.text {
	case "my", "our":
		return p.lexicals(t)
	case "local":
		target := p.operand(precUnary)
		return &declare{p.span(t.start), t.text, target}
	case "sub":
		p.skipPrototype()
		body := p.block()
		return &Sub{p.span(t.start), body}
	case "__PACKAGE__", "__FILE__", "__LINE__":
		if t.text == "__PACKAGE__" && p.loose() {
			return &Literal{p.span(t.start), Str(p.pkg)}
		}
		return &Literal{p.span(t.start), Unknown{What: t.text}}
	}
	if name := strings.TrimPrefix(t.text, "CORE::"); builtinArity(name) != undeclared {
		return p.builtin(name, t.start)
	}
	full := p.qualify(t.text)
	takes, next := p.declared[full], p.peekOp()
	if takes != undeclared && !next.is("->") || next.is("(") {
		args := p.arguments(takes)
		return &Call{p.span(t.start), t.text, args, full}
	}
	if takes == undeclared && p.loose() {
		if n := p.looseWord(t); n != nil {
			return n
		}
	}
	span := p.span(t.start)
	switch {
	case takes != undeclared:
		return &Call{span, t.text, nil, full}
	case next.is("->"), p.loose() && strings.Contains(t.text, "::"):
	case p.loose():
		return &Call{span, t.text, nil, full} // It may be defined further down, or imported.
	case next.kind == tokWord && !infixWord(next.text), next.kind == tokConstant, next.kind == tokOperator &&
		strings.Contains(`'"$@{`, next.text):
		refuseWord(span.Line, t.text)
	case t.text == strings.ToUpper(t.text) && p.strict:
		return &opaque{span, "the bareword " + t.text}
	case p.strict:
		refuse(span.Line, "the bareword %s", t.text)
	case among(t.text, " else elsif use no package ") || strings.HasSuffix(t.text, "::"):
		p.unexpected(t)
	}
	return &Literal{span, Str(t.text)}
}

func (p *parser) builtin(name string, start int) Node {
	n := &builtin{name: name, scope: p.lexical}
	switch t := p.peekTerm(); {
	case (name == "eval" || name == "do") && t.is("{"):
		n.block = p.block()
	case name == "require" && t.kind == tokWord:
		p.pos = t.end
		n.name, n.args = "require module", []Node{&Literal{p.span(t.start), Str(t.text)}}
	case name == "require" && p.opensBareword(t):
		p.pos = t.end
		n = p.builtin(name, start).(*builtin)
		p.expect(")")
	case name == "open" || name == "close":
		n.args = p.handleArguments(name)
	case name == "return":
		if p.startsTerm() {
			n.args = []Node{p.commaList()}
		}
	case among(name, " map grep sort print printf say "):
		p.leadingBlock(n)
	default:
		n.args = p.arguments(builtinArity(name))
	}
	n.Span = p.span(start)
	return n
}

// opensBareword reports whether a token opens parentheses that hold one word.
func (p *parser) opensBareword(t token) bool {
	if !t.is("(") {
		return false
	}
	word := p.lex.scan(t.end, false)
	return word.kind == tokWord && !keyword(word.text) && p.lex.scan(word.end, false).is(")")
}

// leadingBlock reads the arguments of a function that may take a block or a handle before them.
func (p *parser) leadingBlock(n *builtin) {
	parens := p.accept("(")
	switch t := p.peekTerm(); {
	case t.is("{") && !p.opensHash(t):
		n.block = p.block()
		p.accept(",")
	case n.name != "map" && n.name != "grep" && n.name != "sort" && t.kind == tokWord &&
		t.text == strings.ToUpper(t.text):
		if t.text == "STDOUT" || t.text == "STDERR" {
			p.pos = t.end
		} else {
			n.handle = p.barewordHandle()
		}
	case t.kind == tokVariable && n.name != "map" && n.name != "grep":
		if next := p.lex.scan(t.end, false); next.is(`"`) || next.is("'") || next.is("$") || next.is("<<") {
			p.pos = t.end
			n.handle = p.variable(t.text[0], t.text[1:], t.start)
		}
	}
	if p.startsTerm() {
		list := p.commaList()
		n.args = []Node{list}
		if bare, ok := list.(*List); ok && !bare.Parens {
			n.args = bare.Items
		}
	}
	if parens {
		p.expect(")")
	}
}
