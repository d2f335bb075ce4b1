package ruby

import (
	"slices"

	"depsolve/internal/parse/ruby/syntax"
)

// Call is one method call. If a method written in Go leaves an argument or the block
// untouched, the call is refused: Ruby would have done something with it.
type Call struct {
	*Interp
	Name string
	Position

	recv     Value
	args     []Value
	block    *Proc
	env      *env
	implicit bool     // it has no receiver in the source
	keywords bool     // the last argument is a hash without braces
	spread   *Unknown // a splat among the arguments is unknown

	argsUsed  int
	blockUsed bool
}

// Len returns the number of arguments.
func (c *Call) Len() int { return len(c.args) }

// Arg returns an argument that must be there. It may be unknown.
func (c *Call) Arg(i int) Value {
	if i >= len(c.args) {
		c.raise("ArgumentError", "`%s` needs more than the %d arguments given", c.Name, len(c.args))
	}
	c.argsUsed = max(c.argsUsed, i+1)
	return c.args[i]
}

// Rest returns the arguments from the i-th on.
func (c *Call) Rest(i int) []Value {
	c.argsUsed = len(c.args)
	return slices.Clone(c.args[min(i, len(c.args)):])
}

// Block returns the block, or nil.
func (c *Call) Block() *Proc {
	c.blockUsed = true
	return c.block
}

// Options removes a hash from the end of the arguments and returns it, or else an empty one.
func (c *Call) Options() *Hash {
	if n := len(c.args); n > 0 {
		if h, ok := c.Known(c.args[n-1]).(*Hash); ok {
			c.args = c.args[:n-1]
			return h
		}
	}
	return &Hash{}
}

func (c *Call) has(i int) bool   { return i < len(c.args) }
func (c *Call) str(i int) string { return c.Str(c.Arg(i)) }
func (c *Call) num(i int) int    { return int(as[Int](c.Interp, c.Arg(i))) }

// yield calls the block. Enumerators, which Ruby returns when there is none, are not supported.
func (c *Call) yield(args ...Value) Value {
	if c.block == nil {
		c.unsupported()
	}
	return c.Yield(c.Block(), args...)
}

// option returns a keyword argument of a call that may have no others than the allowed.
func (c *Call) option(name string, allowed ...string) Value {
	if len(c.args) == 0 {
		return Nil{}
	}
	h, ok := c.Known(c.args[len(c.args)-1]).(*Hash)
	if !ok {
		return Nil{}
	}
	for _, key := range h.keys {
		if k := c.ToS(key); k != name && !slices.Contains(allowed, k) {
			c.unsupported()
		}
	}
	c.args = c.args[:len(c.args)-1]
	return orNil(c.Lookup(h, Symbol(name)))
}

func (c *Call) unsupported() {
	c.pos = c.Position
	name := c.recv.Class() + "#" + c.Name
	if m, ok := c.recv.(*Module); ok {
		name = m.name + "." + c.Name
	}
	if c.implicit {
		name = c.Name
	}
	c.Refuse("this use of `%s` is not supported", name)
}

// as returns v if it has the type, and refuses to go on otherwise.
func as[T Value](in *Interp, v Value) T {
	t, ok := in.Known(v).(T)
	if !ok {
		in.Refuse("a value of class %s is not supported here", v.Class())
	}
	return t
}

// send calls a method with no block.
func (in *Interp) send(e *env, recv Value, name string, args ...Value) Value {
	return in.dispatch(&Call{Interp: in, Name: name, Position: in.pos, recv: recv, args: args, env: e})
}

// Send calls a method, with a block if that is not nil.
func (in *Interp) Send(recv Value, name string, block *Proc, args ...Value) Value {
	e := in.topLevel(in.pos.File)
	return in.dispatch(&Call{Interp: in, Name: name, Position: in.pos, recv: recv, args: args, block: block, env: &e})
}

func (in *Interp) dispatch(c *Call) Value {
	in.pos = c.Position
	in.descend()
	v := in.answer(c)
	in.depth--
	return v
}

func (in *Interp) answer(c *Call) (v Value) {
	if u := unknownOf(c.recv); u != nil {
		c.recv = u
		return in.unknownCall(c, u)
	}
	if m := in.findMethod(c.recv, c.Name); m != nil && c.spread == nil {
		return in.invoke(m, c)
	}
	_, mutable := c.recv.(container)
	mutates := mutable && isMutator(c.Name)
	if u := in.Doubt(); u != nil && mutates {
		return in.unknownCall(c, u)
	}
	args, u := c.args, c.spread
	if u == nil {
		u = in.Attempt(func() { v = in.builtin(c) })
	}
	if u != nil {
		in.pos, c.args = c.Position, args
		if !isPure(c) {
			panic(in.refusal(need{u}))
		}
		return in.unknownCall(c, u)
	}
	if v == nil {
		in.noMethod(c)
	}
	if c.argsUsed < len(c.args) || c.block != nil && !c.blockUsed {
		c.unsupported()
	}
	if !mutates && v != c.recv {
		in.charge(v)
	}
	return v
}

// charge counts a method's result against the limits.
func (in *Interp) charge(v Value) {
	switch v := v.(type) {
	case *String:
		in.allocate(len(v.text))
	case *Array:
		in.allocate(len(v.items) * valueSize)
	}
}

// isPure reports whether a built-in call changes nothing but its receiver and what its block changes.
func isPure(c *Call) bool {
	if m, ok := c.recv.(*Module); ok {
		switch m.name {
		case "File", "Dir", "Pathname", "Regexp", "String", "Array", "Gem::Version", "Gem::Requirement",
			"Gem::Platform":
			return m.core && c.Name != "chdir" && c.Name != "open"
		}
	}
	return isData(c.recv) ||
		c.implicit && slices.Contains([]string{"Array", "String", "Integer", "format", "sprintf", "Pathname"}, c.Name)
}

func (in *Interp) builtin(c *Call) Value {
	var v Value
	switch recv := c.recv.(type) {
	case *String:
		v = c.stringMethod(recv)
	case Symbol:
		v = c.symbolMethod(recv)
	case Int, Float:
		v = c.numberMethod()
	case *Array:
		v = c.arrayMethod(recv)
	case *Hash:
		v = c.hashMethod(recv)
	case *rangeValue:
		v = c.rangeMethod(recv)
	case *pattern:
		v = c.patternMethod(recv)
	case *match:
		v = c.matchMethod(recv)
	case Pathname:
		v = c.pathnameMethod(string(recv))
	case *stream:
		v = c.streamMethod(recv)
	case Version, Requirement, Platform:
		v = c.gemValueMethod()
	case *Module:
		v = c.moduleMethod(recv)
	case *Object:
		if recv.host != nil {
			v = recv.host.Send(c)
		}
	case Host:
		v = recv.Send(c)
	}
	if v == nil {
		v = c.objectMethod()
	}
	if v == nil && c.implicit {
		v = c.kernelMethod()
	}
	return v
}

// noMethod raises where it is certain that Ruby has no such method either.
func (in *Interp) noMethod(c *Call) {
	if !isKernelName(c.Name) {
		if o, ok := c.recv.(*Object); ok && o.host != nil && in.findMethod(o, "method_missing") == nil {
			in.raise("NameError", "undefined local variable or method `%s` for %s", c.Name, o.host.Class())
		}
		if IsNil(c.recv) {
			in.raise("NoMethodError", "undefined method `%s` for nil", c.Name)
		}
	}
	c.unsupported()
}

// method is a method defined in Ruby.
type method struct {
	params []syntax.Param
	body   syntax.Node
	env    env
}

func (in *Interp) invoke(m *method, c *Call) Value {
	e := m.env
	e.self, e.scope, e.frame = c.recv, in.newScope(nil), &frame{block: c.block}
	e.returns, e.breaks, e.nexts = in.newLabel(), nil, nil
	in.bind(m.params, c, true, &e)
	return in.land(e.returns, in.later(m.body, &e))
}

// Yield calls a block.
func (in *Interp) Yield(p *Proc, args ...Value) Value {
	return in.callProc(p, &Call{args: args, keywords: true}, p.env)
}

func (in *Interp) callProc(p *Proc, c *Call, e env) (v Value) {
	if p.native != nil {
		return p.native(c.args)
	}
	caller := in.pos
	e.scope, e.nexts = in.newScope(e.scope), in.newLabel()
	if p.lambda {
		e.returns, e.breaks = e.nexts, e.nexts
	}
	if p.block.Spread && len(c.args) == 1 {
		if u := unknownOf(c.args[0]); u != nil && (!p.lambda || in.Doubt() != nil) {
			c = &Call{spread: u}
		} else if list, ok := c.args[0].(*Array); ok && !p.lambda {
			c = &Call{args: list.items}
		}
	}
	// A method that is half way through a block cannot give an unknown result instead.
	in.strictly(func() {
		in.bind(p.block.Params, c, p.lambda, &e)
		v = in.land(e.nexts, in.later(p.block.Body, &e))
	})
	in.pos = caller
	return v
}

// bind gives the parameters their values.
func (in *Interp) bind(params []syntax.Param, c *Call, strict bool, e *env) {
	var required, optional int
	var rest, named bool
	for _, p := range params {
		switch {
		case p.Kind == syntax.Positional && p.Default == nil:
			required++
		case p.Kind == syntax.Positional:
			optional++
		}
		rest = rest || p.Kind == syntax.Rest
		named = named || p.Kind == syntax.Named || p.Kind == syntax.NamedRest
	}
	args, keywords := c.args, &Hash{}
	if n := len(args); named && c.keywords && n > 0 {
		if h, ok := args[n-1].(*Hash); ok {
			args, keywords = args[:n-1], in.copyHash(h)
		} else if u := unknownOf(args[n-1]); u != nil {
			panic(in.refusal(need{u}))
		}
	}
	if strict && c.spread == nil && (len(args) < required || !rest && len(args) > required+optional) {
		in.raise("ArgumentError", "wrong number of arguments (given %d, expected %d)", len(args), required)
	}
	spare := max(0, len(args)-required)
	for _, p := range params {
		var v Value = Nil{}
		switch {
		case c.spread != nil:
			v = c.spread
		case p.Kind == syntax.Rest:
			v, args, spare = NewArray(slices.Clone(args[:spare])...), args[spare:], 0
		case p.Kind == syntax.BlockParam && c.block != nil:
			v = c.block
		case p.Kind == syntax.NamedRest:
			v, keywords = keywords, &Hash{}
		case p.Kind == syntax.Named:
			v = in.remove(keywords, Symbol(p.Name))
			if v == nil && p.Default == nil {
				in.raise("ArgumentError", "missing keyword: :%s", p.Name)
			}
		case p.Default != nil && spare == 0:
			v = nil
		case p.Kind == syntax.Positional && len(args) > 0:
			v, args = args[0], args[1:]
			if p.Default != nil {
				spare--
			}
		}
		if v == nil {
			v = in.eval(p.Default, e)
		}
		if p.Pattern != nil {
			in.bindPattern(p.Pattern, v, e)
		}
		set(&e.scope.vars, p.Name, v)
	}
	if len(keywords.keys) > 0 {
		in.raise("ArgumentError", "unknown keyword: %s", in.Inspect(keywords.keys[0]))
	}
}

func (in *Interp) bindPattern(target syntax.Node, v Value, e *env) {
	switch n := target.(type) {
	case *syntax.Local:
		set(&e.scope.vars, n.Name, v)
	case *syntax.Array:
		in.destructure(n.Items, v, func(target syntax.Node, v Value) { in.bindPattern(target, v, e) })
	}
}
