package perl

import "strings"

// A script may open a file for writing if its host says that nothing will read the file. Nothing is written.

// outputHandle is such a file.
type outputHandle struct{}

func (outputHandle) kind() string { return "GLOB" }

// barewordHandle reads a handle that is a word in capitals, if one comes next. It is kept as a package variable.
func (p *parser) barewordHandle() Node {
	t := p.peekTerm()
	if t.kind != tokWord || t.text != strings.ToUpper(t.text) || p.declared[p.qualify(t.text)] != undeclared {
		return nil
	}
	p.pos = t.end
	return &Var{Span: p.span(t.start), sigil: '$', name: p.qualify("*" + t.text)}
}

// handleArguments reads the arguments of open and close, of which the first may be a bareword.
func (p *parser) handleArguments(name string) []Node {
	start := p.pos
	parens := p.accept("(")
	handle := p.barewordHandle()
	if handle == nil {
		p.pos = start
		return p.arguments(builtinArity(name))
	}
	args := []Node{handle}
	if name == "open" && p.accept(",") {
		args = append(args, flatten(p.commaList())...)
	}
	if parens {
		p.expect(")")
	}
	return args
}

func (in *interp) open(n *builtin) Value {
	if in.host.Disposable == nil || len(n.args) < 2 || len(n.args) > 3 {
		in.refuse("the function open")
	}
	if v, ok := n.args[0].(*Var); ok && strings.Contains(v.name, "*STD") {
		in.refuse("the function open")
	}
	target := in.text(in.scalar(n.args[1]))
	if len(n.args) == 3 && target == ">" {
		target += in.text(in.scalar(n.args[2]))
	}
	if name, writes := strings.CutPrefix(target, ">"); !writes || !in.host.Disposable(name) {
		in.refuse("the function open")
	}
	in.store(in.cell(n.args[0]), outputHandle{})
	return Num(1)
}

// requireHandle refuses a function whose handle is not one that open made.
func (in *interp) requireHandle(function string, handle Value) {
	if _, ok := handle.(outputHandle); !ok {
		in.refuse("%s with this handle", function)
	}
}
