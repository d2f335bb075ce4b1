package ruby

import (
	"strings"

	"depsolve/internal/parse/ruby/syntax"
)

// env is all that a piece of code can see.
type env struct {
	file    string
	self    Value
	scope   *scope
	nesting *nesting
	definee *Module // where `def` puts a method
	frame   *frame

	returns, breaks, nexts *label
}

type scope struct {
	vars   map[string]Value
	parent *scope
	serial int
}

// nesting is the chain of modules in which constants are looked up.
type nesting struct {
	module *Module
	outer  *nesting
}

// frame is what a method's body shares with its blocks.
type frame struct {
	block *Proc
	match Value // $~
}

func (in *Interp) newScope(parent *scope) *scope {
	in.scopes++
	return &scope{parent: parent, serial: in.scopes}
}

func (in *Interp) eval(n syntax.Node, e *env) Value {
	if n == nil {
		return Nil{}
	}
	in.pos = Position{e.file, n.Pos().Line}
	in.descend()
	in.allocate(valueSize / 4)
	v := in.evalNode(n, e)
	in.depth--
	if u := unknownOf(v); u != nil {
		return u
	}
	return v
}

func (in *Interp) evalNode(n syntax.Node, e *env) Value {
	switch n := n.(type) {
	case *syntax.Seq:
		var last Value = Nil{}
		for _, stmt := range n.Stmts {
			last = in.eval(stmt, e)
		}
		return last
	case *syntax.Keyword:
		return keyword(n.Name, e)
	case *syntax.Int:
		return Int(n.Value)
	case *syntax.Float:
		return Float(n.Value)
	case *syntax.Quoted:
		return in.evalQuoted(n, e)
	case *syntax.Array:
		items, u := in.evalList(n.Items, e)
		if u != nil {
			return u.Derive(items...)
		}
		return NewArray(items...)
	case *syntax.Hash:
		return in.evalHash(n, e)
	case *syntax.Range:
		from, to := in.eval(n.From, e), in.eval(n.To, e)
		return in.unlessUnknown(func() Value { return &rangeValue{in.Known(from), in.Known(to), n.Exclusive} })
	case *syntax.Local:
		return orNil(e.scope.up(n.Depth).vars[n.Name])
	case *syntax.Variable:
		return in.variable(n.Name, e)
	case *syntax.Const:
		return in.evalConst(n, e)
	case *syntax.Call:
		return in.evalCall(n, e)
	case *syntax.Block:
		return &Proc{block: n, env: *e, lambda: true}
	case *syntax.Assign:
		return in.evalAssign(n, e)
	case *syntax.Defined:
		return in.evalDefined(n.Value, e)
	case *syntax.Def:
		return in.evalDef(n, e)
	case *syntax.Module:
		return in.evalModule(n, e)
	case *syntax.Unsupported:
		in.Refuse("%s is not supported", n.What)
	}
	return in.evalControl(n, e)
}

func keyword(name string, e *env) Value {
	switch name {
	case "true", "false":
		return Bool(name == "true")
	case "self":
		return e.self
	case "__FILE__":
		return NewString(e.file)
	}
	return Nil{}
}

func (s *scope) up(depth int) *scope {
	for range depth {
		s = s.parent
	}
	return s
}

// unlessUnknown returns f's value, or a fresh unknown one if f needed one.
func (in *Interp) unlessUnknown(f func() Value) (v Value) {
	if u := in.Attempt(func() { v = f() }); u != nil {
		return &Unknown{What: u.What, Position: u.Position}
	}
	return v
}

func (in *Interp) evalQuoted(n *syntax.Quoted, e *env) Value {
	text, plain := n.Text()
	var unknown *Unknown
	if !plain {
		var b strings.Builder
		for _, part := range n.Parts {
			piece := part.Text
			if part.Code != nil {
				v := in.eval(part.Code, e)
				if u := in.Attempt(func() { piece = in.ToS(v) }); u != nil {
					unknown = &Unknown{What: u.What, Position: u.Position}
				}
			}
			in.allocate(len(piece))
			b.WriteString(piece)
		}
		text = b.String()
	}
	switch {
	case unknown != nil && n.Kind == syntax.Command:
		panic(in.refusal(need{unknown}))
	case unknown != nil:
		return unknown
	case n.Kind == syntax.Symbol:
		return Symbol(text)
	case n.Kind == syntax.Regexp:
		return &pattern{source: text, flags: n.Flags}
	case n.Kind == syntax.Command:
		return in.shell(text)
	}
	return NewString(text)
}

// evalList evaluates values and splats. If a splat is unknown, so is the list's length.
func (in *Interp) evalList(nodes []syntax.Node, e *env) (items []Value, unknown *Unknown) {
	items = make([]Value, 0, len(nodes))
	for _, n := range nodes {
		splat, ok := n.(*syntax.Splat)
		if !ok {
			v := in.eval(n, e)
			if h, ok := v.(*Hash); !ok || len(h.keys) > 0 || !isBareHash(n) {
				items = append(items, v)
			}
			continue
		}
		v := in.eval(splat.Value, e)
		if u := in.Attempt(func() { items = append(items, in.ToA(v)...) }); u != nil {
			items, unknown = append(items, v), u
		}
	}
	in.allocate(len(items) * valueSize)
	return items, unknown
}

func isBareHash(n syntax.Node) bool {
	h, ok := n.(*syntax.Hash)
	return ok && h.Bare
}

func (in *Interp) evalHash(n *syntax.Hash, e *env) Value {
	h := &Hash{}
	for _, pair := range n.Pairs {
		key, v := in.eval(pair.Key, e), in.eval(pair.Value, e)
		u := in.Attempt(func() {
			if pair.Key != nil {
				in.Store(h, key, v)
				return
			}
			keys, values := in.Entries(as[*Hash](in, v))
			for i := range keys {
				in.Store(h, keys[i], values[i])
			}
		})
		if u != nil {
			in.spoil(h, u, []Value{key, v})
		}
	}
	return h
}

// evalCall evaluates the receiver, the arguments and the block, and makes the call.
func (in *Interp) evalCall(n *syntax.Call, e *env) Value {
	recv := e.self
	if n.Recv != nil {
		recv = in.eval(n.Recv, e)
	}
	if n.Safe && IsNil(recv) {
		return recv
	}
	if u, ok := recv.(*Unknown); ok && n.Safe {
		return in.inDoubt(u, func() Value { return in.callOn(recv, n, e) })
	}
	return in.callOn(recv, n, e)
}

func (in *Interp) callOn(recv Value, n *syntax.Call, e *env) Value {
	c := &Call{
		Interp: in, Name: n.Name, Position: Position{e.file, n.Line}, recv: recv, env: e, implicit: n.Recv == nil,
	}
	c.args, c.spread = in.evalList(n.Args, e)
	c.keywords = len(n.Args) > 0 && isBareHash(n.Args[len(n.Args)-1])
	if n.BlockArg != nil {
		c.block = in.toProc(in.eval(n.BlockArg, e), e)
	}
	if n.Block == nil {
		return in.dispatch(c)
	}
	c.block = &Proc{block: n.Block, env: *e}
	c.block.env.breaks = in.newLabel()
	return in.land(c.block.env.breaks, func() Value { return in.dispatch(c) })
}

func (in *Interp) toProc(v Value, e *env) *Proc {
	switch v := v.(type) {
	case Nil:
		return nil
	case *Proc:
		return v
	case Symbol:
		return NewProc(func(args []Value) Value {
			if len(args) == 0 {
				in.raise("ArgumentError", "no receiver given")
			}
			return in.send(e, args[0], string(v), args[1:]...)
		})
	}
	in.Refuse("a %s as a block is not supported", v.Class())
	return nil
}
