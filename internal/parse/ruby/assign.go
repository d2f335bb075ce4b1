package ruby

import (
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/parse/ruby/syntax"
)

func (in *Interp) evalAssign(n *syntax.Assign, e *env) Value {
	get := in.later(n.Target, e)
	put := func(v Value) { in.assign(n.Target, v, e) }
	switch target := n.Target.(type) {
	case *syntax.Call:
		get, put = in.attribute(target, e)
	case *syntax.Const:
		if n.Op == "||" {
			get = func() Value { return orNil(in.findConst(target, e)) }
		}
	}
	store := func(v Value) Value {
		in.pos = Position{e.file, n.Line}
		put(v)
		return v
	}
	switch n.Op {
	case "":
		return store(in.eval(n.Value, e))
	case "||", "&&":
		return in.shortCircuit(get(), n.Op == "||", func() Value { return store(in.eval(n.Value, e)) })
	}
	return store(in.send(e, get(), n.Op, in.eval(n.Value, e)))
}

// attribute evaluates the receiver and indexes of "a.b = " or "a[b] = " once.
func (in *Interp) attribute(n *syntax.Call, e *env) (get func() Value, put func(Value)) {
	recv := in.eval(n.Recv, e)
	args, u := in.evalList(n.Args, e)
	if u != nil || n.Safe {
		in.Refuse("this assignment is not supported")
	}
	return func() Value { return in.send(e, recv, n.Name, args...) },
		func(v Value) { in.send(e, recv, n.Name+"=", append(args, v)...) }
}

// Overwrite returns what a place holds after v is stored over old, which may be a Go nil.
// In doubt that is either of them.
func (in *Interp) Overwrite(old, v Value) Value {
	u := in.Doubt()
	if u == nil {
		return v
	}
	if _, already := old.(*Unknown); !already {
		in.spoiled++
	}
	return &Unknown{What: u.What, Position: u.Position, reach: []Value{orNil(old), v}}
}

func (in *Interp) assign(target syntax.Node, v Value, e *env) {
	switch n := target.(type) {
	case *syntax.Local:
		s, spoiled := e.scope.up(n.Depth), in.spoiled
		set(&s.vars, n.Name, in.Overwrite(s.vars[n.Name], v))
		if s.serial > in.settled {
			in.spoiled = spoiled // the variable ends with this call of the block
		}
	case *syntax.Variable:
		if n.Name[0] == '$' && isSpecialGlobal(n.Name) {
			in.Refuse("assigning to %s is not supported", n.Name)
		}
		table := in.variables(n.Name, e)
		set(table, n.Name, in.Overwrite((*table)[n.Name], v))
	case *syntax.Const:
		in.setConst(in.constOwner(n, e), n.Name, v)
	case *syntax.Call:
		_, put := in.attribute(n, e)
		put(v)
	case *syntax.Array:
		in.destructure(n.Items, v, func(target syntax.Node, v Value) { in.assign(target, v, e) })
	}
}

// destructure gives each target its part of v.
func (in *Interp) destructure(targets []syntax.Node, v Value, give func(syntax.Node, Value)) {
	items := []Value{v}
	if list, ok := v.(*Array); ok {
		items = slices.Clone(list.items)
	}
	u := unknownOf(v)
	for i, target := range targets {
		var part Value = Nil{}
		if splat, ok := target.(*syntax.Splat); ok {
			n := max(0, len(items)-(len(targets)-i-1))
			target, part, items = splat.Value, NewArray(items[:n:n]...), items[n:]
		} else if len(items) > 0 {
			part, items = items[0], items[1:]
		}
		if u != nil {
			part = u
		}
		give(target, part)
	}
}

// variables returns the table that holds an instance, class or global variable.
func (in *Interp) variables(name string, e *env) *map[string]Value {
	if name[0] == '$' {
		return &in.globals
	}
	if strings.HasPrefix(name, "@@") {
		if e.nesting == nil || e.nesting.module.super != nil {
			in.Refuse("the class variable %s is not supported here", name)
		}
		return &e.nesting.module.variables
	}
	switch self := e.self.(type) {
	case *Module:
		return &self.variables
	case *Object:
		if owner, ok := self.host.(interface{ Owns(variable string) bool }); !ok || !owner.Owns(name) {
			return &self.variables
		}
	}
	in.Refuse("the instance variable %s of %s is not supported", name, e.self.Class())
	return nil
}

func isSpecialGlobal(name string) bool {
	return name != "$VERBOSE" && name != "$DEBUG" && (!isLetter(name[1]) || slices.Contains(
		[]string{
			"$LOAD_PATH", "$LOADED_FEATURES", "$RS", "$FS", "$OFS", "$ORS", "$INPUT_RECORD_SEPARATOR",
			"$PROGRAM_NAME", "$CHILD_STATUS", "$ERROR_INFO", "$LAST_MATCH_INFO", "$MATCH", "$PREMATCH", "$POSTMATCH",
			"$LAST_PAREN_MATCH", "$PID", "$PROCESS_ID", "$ARGV", "$FILENAME",
		}, name))
}

func isLetter(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' }

func (in *Interp) variable(name string, e *env) Value {
	if group, err := strconv.Atoi(name[1:]); err == nil && group > 0 {
		return in.lastGroup(e, Int(group))
	}
	switch name {
	case "$:", "$LOAD_PATH":
		return in.globals["$:"]
	case "$~", "$LAST_MATCH_INFO":
		return orNil(e.frame.match)
	case "$&":
		return in.lastGroup(e, Int(0))
	case "$/", "$RS", "$INPUT_RECORD_SEPARATOR":
		if len(name) > 2 && !in.required["English"] {
			break
		}
		return NewString("\n")
	case `$\`, "$,", "$;", "$ORS", "$OFS":
		return Nil{}
	case "$0", "$PROGRAM_NAME":
		return NewString("bundle")
	case "$stdout", "$stderr":
		return in.coreModule("STDERR")
	case "$?", "$CHILD_STATUS":
		return in.NewUnknown("the exit status of a command")
	}
	if name[0] == '$' && isSpecialGlobal(name) {
		in.Refuse("the variable %s is not supported", name)
	}
	return orNil((*in.variables(name, e))[name])
}

func (in *Interp) lastGroup(e *env, group Value) Value {
	if m := orNil(e.frame.match); !IsNil(m) {
		return in.send(e, m, "[]", group)
	}
	return Nil{}
}

func (in *Interp) evalDefined(n syntax.Node, e *env) Value {
	answer := func(found Value, word string) Value {
		if found == nil {
			return Nil{}
		}
		if u, ok := found.(*Unknown); ok {
			return u // it may have been defined in doubt
		}
		return NewString(word)
	}
	switch n := n.(type) {
	case *syntax.Local:
		return NewString("local-variable")
	case *syntax.Const:
		if n.Scope == nil && isInterpreterConstant(n.Name) {
			return NewString("constant")
		}
		return answer(in.findConst(n, e), "constant")
	case *syntax.Variable:
		if n.Name[0] == '@' {
			return answer((*in.variables(n.Name, e))[n.Name], "instance-variable")
		}
		if !isSpecialGlobal(n.Name) {
			return answer(in.globals[n.Name], "global-variable")
		}
	case *syntax.Call:
		if n.Recv == nil && len(n.Args) == 0 && in.findMethod(e.self, n.Name) != nil {
			return NewString("method")
		}
	}
	return in.NewUnknown("the answer of `defined?`")
}
