package perl

import "strings"

func last(values []Value) Value {
	if len(values) == 0 {
		return nil
	}
	return values[len(values)-1]
}

// result fits values to a context: in scalar context there is always exactly one.
func result(list bool, values ...Value) []Value {
	if list || len(values) == 1 {
		return values
	}
	return []Value{last(values)}
}

// counted is the result of something that, in scalar context, gives the number of its values.
func counted(list bool, values []Value) []Value {
	if list {
		return values
	}
	return []Value{Num(len(values))}
}

func (in *interp) scalar(n Node) Value { return in.eval(n, false)[0] }

func (in *interp) list(nodes ...Node) []Value {
	var values []Value
	for _, n := range nodes {
		more := in.eval(n, true)
		in.allocate(len(more) * valueBytes / 3)
		values = append(values, more...)
	}
	return values
}

// eval runs a node in list or scalar context. Afterwards the current line is the node's own.
func (in *interp) eval(n Node, list bool) (values []Value) {
	outer := in.line
	in.line = n.Where().Line
	in.step(1)
	if in.depth++; in.depth > MaxDepth {
		exceed(in.line, MaxDepth, "nested calls and expressions")
	}
	defer func() { in.depth--; in.line = outer }()
	if in.guess != nil {
		defer in.passOver(n, &values)
	}
	switch n := n.(type) {
	case *Block:
		defer in.enter(in.inner())()
		return in.statements(n, list)
	case *If:
		return in.branch(n, list)
	case *Loop:
		in.loop(n)
		return []Value{Unknown{What: "the value of a loop"}}
	case *Foreach:
		in.foreach(n)
		return []Value{Unknown{What: "the value of a loop"}}
	case *List:
		return in.sequence(n.Items, list)
	case *Var, *deref, *declare:
		return in.contents(n, list)
	case *element:
		return in.subscript(n, list)
	case *assign:
		return in.assign(n, list)
	case *binary:
		return in.binary(n, list)
	case *ternary:
		if in.truth(in.scalar(n.cond)) {
			return in.eval(n.then, list)
		}
		return in.eval(n.otherwise, list)
	case *match:
		return in.match(n, list)
	case *builtin:
		return in.builtin(n, list)
	case *Call, *indirect, *method:
		return in.invocation(n, list)
	}
	return []Value{in.single(n)}
}

// single runs a node that has one value in any context.
func (in *interp) single(n Node) Value {
	switch n := n.(type) {
	case *Literal:
		return n.Value
	case *template:
		parts := make([]Value, len(n.parts))
		for i, part := range n.parts {
			parts[i] = in.scalar(part)
		}
		return in.join("", parts)
	case *Sub:
		return &Code{body: n.Body, scope: in.scope}
	case *unary:
		return in.unary(n)
	case *compose:
		made := fresh('@')
		if n.hash {
			made = fresh('%')
		}
		in.fill(made, in.list(n.items))
		return made
	case *namedCode:
		if in.guess != nil {
			return in.subroutine(n)
		}
		in.refuse("& without an argument list")
	case *typeglob:
		in.refuse("a glob")
	case *opaque:
		in.refuse("%s", n.what)
	}
	in.refuse("this expression")
	return nil
}

// subroutine returns what &name stands for where it is not called: after a backslash, goto or defined.
func (in *interp) subroutine(n *namedCode) *Code {
	code := in.codeOf(in.scalar(n.name), n.pkg)
	if code == nil {
		in.refuse("& before what is not a known subroutine")
	}
	return code
}

func (in *interp) sequence(items []Node, list bool) []Value {
	if list {
		return in.list(items...)
	}
	var value Value
	for _, item := range items {
		value = in.scalar(item)
	}
	return []Value{value}
}

func (in *interp) invocation(n Node, list bool) []Value {
	if in.guess != nil {
		return in.guessedInvocation(n, list)
	}
	switch n := n.(type) {
	case *method:
		invocant := in.scalar(n.invocant)
		if object, ok := invocant.(*Object); strings.HasPrefix(n.name, "SUPER::") && (!ok || object.Class != n.pkg) {
			in.refuse("%s in package %s", n.name, n.pkg)
		}
		return in.callMethod(invocant, n.name, in.list(n.args...), list)
	case *indirect:
		args := in.list(n.args...)
		code, ok := in.known(in.scalar(n.code)).(*Code)
		if !ok {
			in.refuse("a call of what is not a subroutine")
		}
		return in.call(code, args, list)
	}
	call := n.(*Call)
	code := in.subs[call.full]
	if code == nil {
		refuseWord(in.line, call.Name)
	}
	return in.call(code, in.list(call.Args...), list)
}

// join concatenates. An unknown part makes the whole unknown, which is fine for a message.
func (in *interp) join(separator string, parts []Value) Value {
	texts, size := make([]string, len(parts)), 0
	for i, part := range parts {
		if u, ok := part.(Unknown); ok {
			return Unknown{What: u.What}
		}
		texts[i] = in.text(part)
		size += len(texts[i]) + len(separator)
	}
	in.allocate(size)
	return Str(strings.Join(texts, separator))
}
