package ruby

import (
	"fmt"

	"depsolve/internal/parse/ruby/syntax"
)

// label is a place that return, break or next jumps to.
type label struct {
	// inDoubt says that all the code up to the label is in doubt. A jump to it is then
	// only noted, in maybe, and the code runs on: that spoils more, never less.
	inDoubt bool
	maybe   *Unknown
}

type jump struct {
	to    *label
	value Value
}

// raised is an exception on its way up.
type raised struct {
	Position
	class   *Module
	message string
}

// Class implements Value.
func (r *raised) Class() string { return r.class.name }

func (in *Interp) newLabel() *label { return &label{inDoubt: in.Doubt() != nil} }

// land runs f, and returns its value or that of a jump to l.
func (in *Interp) land(l *label, f func() Value) (v Value) {
	if j, ok := try[*jump](in, func() { v = f() }); ok {
		if j.to != l {
			panic(j)
		}
		v = j.value
	}
	if l.maybe != nil {
		return l.maybe.Derive(v)
	}
	return v
}

func (in *Interp) raise(class, format string, args ...any) {
	in.throw(in.coreModule(class), fmt.Sprintf(format, args...))
}

func (in *Interp) throw(class *Module, message string) {
	in.Certain()
	panic(&raised{in.pos, class, message})
}

// Truthy reports whether v is neither nil nor false.
func (in *Interp) Truthy(v Value) bool { return !IsNil(in.Known(v)) && v != Value(Bool(false)) }

// choose runs one of two arms, or both in doubt.
func (in *Interp) choose(cond Value, then, otherwise func() Value) Value {
	if u := unknownOf(cond); u != nil {
		return &Unknown{
			What: u.What, Position: u.Position, reach: []Value{in.inDoubt(u, then), in.inDoubt(u, otherwise)},
		}
	}
	if in.Truthy(cond) {
		return then()
	}
	return otherwise()
}

func (in *Interp) later(n syntax.Node, e *env) func() Value {
	return func() Value { return in.eval(n, e) }
}

// shortCircuit is "left && right" or "left || right".
func (in *Interp) shortCircuit(left Value, or bool, right func() Value) Value {
	same := func() Value { return left }
	if or {
		return in.choose(left, same, right)
	}
	return in.choose(left, right, same)
}

// condition evaluates n for its truth alone, which "unknown && false" has.
func (in *Interp) condition(n syntax.Node, e *env) Value {
	switch n := n.(type) {
	case *syntax.Range:
		in.Refuse("a range as a condition is not supported")
	case *syntax.Quoted:
		if n.Kind == syntax.Regexp {
			in.Refuse("a regular expression as a condition is not supported")
		}
	case *syntax.Logic:
		in.descend()
		defer func() { in.depth-- }()
		var right Value
		v := in.shortCircuit(in.condition(n.Left, e), n.Or, func() Value {
			right = in.condition(n.Right, e)
			return right
		})
		if right != nil && unknownOf(right) == nil && in.Truthy(right) == n.Or {
			return right
		}
		return v
	}
	return in.eval(n, e)
}

func (in *Interp) evalControl(n syntax.Node, e *env) Value {
	switch n := n.(type) {
	case *syntax.Logic:
		return in.shortCircuit(in.eval(n.Left, e), n.Or, in.later(n.Right, e))
	case *syntax.If:
		return in.choose(in.condition(n.Cond, e), in.later(n.Then, e), in.later(n.Else, e))
	case *syntax.Case:
		return in.evalWhens(n, in.eval(n.Subject, e), n.Whens, e)
	case *syntax.While:
		first := n.BodyFirst
		return in.loop(n.Body, e, func(inner *env) bool {
			again := first || in.Truthy(in.eval(n.Cond, inner)) != n.Until
			first = false
			return again
		})
	case *syntax.For:
		return in.evalFor(n, e)
	case *syntax.Begin:
		return in.evalBegin(n, e)
	case *syntax.Jump:
		return in.evalJump(n, e)
	case *syntax.Yield:
		args, u := in.evalList(n.Args, e)
		if u != nil || e.frame.block == nil {
			in.Refuse("this `yield` is not supported")
		}
		return in.Yield(e.frame.block, args...)
	}
	in.Refuse("a splat is not supported here")
	return nil
}

func (in *Interp) evalWhens(n *syntax.Case, subject Value, whens []syntax.Clause, e *env) Value {
	if len(whens) == 0 {
		return in.eval(n.Else, e)
	}
	var matches func(tests []syntax.Node) Value
	matches = func(tests []syntax.Node) Value {
		if len(tests) == 0 {
			return Bool(false)
		}
		values, u := in.evalList(tests[:1], e)
		if u != nil {
			panic(in.refusal(need{u}))
		}
		var found Value = Bool(false)
		for _, test := range values {
			found = in.shortCircuit(found, true, func() Value {
				if n.Subject == nil {
					return test
				}
				return in.send(e, test, "===", subject)
			})
		}
		return in.shortCircuit(found, true, func() Value { return matches(tests[1:]) })
	}
	return in.choose(matches(whens[0].Tests), in.later(whens[0].Body, e), func() Value {
		return in.evalWhens(n, subject, whens[1:], e)
	})
}

// loop runs body for as long as again says so.
func (in *Interp) loop(body syntax.Node, e *env, again func(*env) bool) Value {
	inner := *e
	inner.breaks = in.newLabel()
	return in.land(inner.breaks, func() Value {
		in.strictly(func() {
			for in.Certain(); again(&inner); in.Certain() {
				inner.nexts = in.newLabel()
				in.land(inner.nexts, in.later(body, &inner))
			}
		})
		return Nil{}
	})
}

// strictly runs f, which is refused if it needs an unknown value.
func (in *Interp) strictly(f func()) {
	if u := in.Attempt(f); u != nil {
		panic(in.refusal(need{u}))
	}
}

func (in *Interp) evalFor(n *syntax.For, e *env) Value {
	list := in.eval(n.List, e)
	var items []Value
	in.strictly(func() { items = in.ToA(list) })
	in.loop(n.Body, e, func(inner *env) bool {
		if len(items) == 0 {
			return false
		}
		in.assign(n.Target, items[0], inner)
		items = items[1:]
		return true
	})
	return in.NewUnknown("the value of a `for` loop")
}

func (in *Interp) evalJump(n *syntax.Jump, e *env) Value {
	to := e.returns
	switch n.Name {
	case "break":
		to = e.breaks
	case "next":
		to = e.nexts
	}
	if to == nil {
		in.Refuse("`%s` is not supported here", n.Name)
	}
	v := in.eval(n.Value, e)
	if u := in.Doubt(); u != nil && to.inDoubt {
		if to.maybe == nil {
			to.maybe = u.Derive()
		}
		to.maybe.reach = append(to.maybe.reach, v)
		return to.maybe
	}
	in.Certain()
	panic(&jump{to, v})
}

func (in *Interp) evalBegin(n *syntax.Begin, e *env) (v Value) {
	if n.Ensure == nil {
		return in.evalRescues(n, e)
	}
	depth := in.depth
	s := catch(func() { v = in.evalRescues(n, e) })
	switch s.(type) {
	case nil, *jump, *raised:
		in.depth = depth
		in.eval(n.Ensure, e)
	}
	if s != nil {
		panic(s)
	}
	return v
}

func (in *Interp) evalRescues(n *syntax.Begin, e *env) (v Value) {
	if n.Rescues == nil {
		return in.eval(n.Body, e)
	}
	g := &guard{outer: in.guard}
	if g.outer != nil {
		g.tripped = g.outer.tripped
	}
	exception, failed := try[*raised](in, func() {
		in.guard = g
		defer func() { in.guard = g.outer }()
		v = in.eval(n.Body, e)
	})
	if failed {
		return in.rescue(n, exception, e)
	}
	if g.tripped == nil {
		if n.Else != nil {
			return in.eval(n.Else, e)
		}
		return v
	}
	result := g.tripped.Derive(v, in.inDoubt(g.tripped, in.later(n.Else, e)))
	for _, clause := range n.Rescues {
		result.reach = append(result.reach, in.inDoubt(g.tripped, func() Value {
			return in.handle(clause, g.tripped, e)
		}))
	}
	return result
}

func (in *Interp) rescue(n *syntax.Begin, exception *raised, e *env) Value {
	for _, clause := range n.Rescues {
		classes, _ := in.evalList(clause.Tests, e)
		if len(clause.Tests) == 0 {
			classes = []Value{in.coreModule("StandardError")}
		}
		for _, class := range classes {
			if m, ok := class.(*Module); !ok {
				in.Refuse("rescuing a %s is not supported", class.Class())
			} else if exception.class.inherits(m) {
				return in.handle(clause, exception, e)
			}
		}
	}
	panic(exception)
}

func (in *Interp) handle(clause syntax.Clause, exception Value, e *env) Value {
	if clause.Target != nil {
		in.assign(clause.Target, exception, e)
	}
	return in.eval(clause.Body, e)
}
