package ruby

import (
	"fmt"
	"path/filepath"
	"strings"
)

// Unknown is plain data that the evaluator cannot know.
type Unknown struct {
	// What and Position name its origin, such as "the output of `git describe`".
	What string
	Position
	// reach holds the values that this one may be or contain, since a change to it may change them.
	reach []Value
}

// Class implements Value.
func (*Unknown) Class() string { return "unknown" }

// need is the signal that a built-in method met an unknown value where it must have a known one.
type need struct{ on *Unknown }

// speculation is the state of code that may or may not run.
type speculation struct {
	doubt *Unknown
	guard *guard
	// scopes counts the scopes made, and settled is that count when the present doubt began.
	scopes, settled int
	// spoiled counts the outside values that doubt has made unknown.
	spoiled int
}

// guard is a body with rescue clauses. After something unknown, which may raise, the rest is in doubt.
type guard struct {
	tripped *Unknown
	outer   *guard
}

// maxRounds bounds how often a block in doubt is run before it must have stopped spoiling values.
const maxRounds = 6

// NewUnknown returns an unknown value that arises at the current place.
func (in *Interp) NewUnknown(format string, args ...any) *Unknown {
	return &Unknown{What: fmt.Sprintf(format, args...), Position: in.pos}
}

// Derive returns an unknown value of u's origin that may be, or hold, u or any of the others.
func (u *Unknown) Derive(others ...Value) *Unknown {
	return &Unknown{What: u.What, Position: u.Position, reach: append([]Value{u}, others...)}
}

// Doubt returns the unknown value on which it depends whether the current code runs, or nil.
func (in *Interp) Doubt() *Unknown {
	if in.doubt == nil && in.guard != nil {
		return in.guard.tripped
	}
	return in.doubt
}

// Certain refuses to go on if the current code is in doubt.
func (in *Interp) Certain() {
	if u := in.Doubt(); u != nil {
		panic(in.refusal(need{u}))
	}
}

func (in *Interp) refusal(n need) *Unsupported {
	what := "this depends on " + n.on.What
	if n.on.Position == in.pos {
		what = n.on.What + " is needed"
	} else {
		what += fmt.Sprintf(" (%s:%d)", filepath.Base(n.on.File), n.on.Line)
	}
	return &Unsupported{Position: in.pos, What: what}
}

// unknownOf returns what makes v itself unknown, or nil. Its elements may be unknown regardless.
func unknownOf(v Value) *Unknown {
	switch v := v.(type) {
	case *Unknown:
		return v
	case container:
		return v.state().taint
	}
	return nil
}

// Known returns v. If v is unknown, so is the result of the built-in method that asked;
// a Host's call is refused, unless it asked inside Attempt.
func (in *Interp) Known(v Value) Value {
	if u := unknownOf(v); u != nil {
		panic(need{u})
	}
	return v
}

// Attempt runs f, and returns the unknown value that stopped it, or nil.
func (in *Interp) Attempt(f func()) *Unknown {
	n, _ := try[need](in, f)
	return n.on
}

// mayRaise notes that Ruby might raise here, for all that the evaluator knows.
func (in *Interp) mayRaise(u *Unknown) *Unknown {
	for g := in.guard; g != nil && g.tripped == nil; g = g.outer {
		g.tripped = u
	}
	return u
}

// inDoubt runs code that Ruby may or may not run, and returns its value.
func (in *Interp) inDoubt(u *Unknown, f func() Value) Value {
	doubt, settled := in.doubt, in.settled
	defer func() { in.doubt, in.settled = doubt, settled }()
	if doubt == nil {
		in.doubt, in.settled = u, in.scopes
	}
	return f()
}

// walk visits each value that v may be or contain, once.
func (in *Interp) walk(v Value, seen map[Value]bool, visit func(Value)) {
	var inner []Value
	switch v := v.(type) {
	case *Unknown:
		inner = v.reach
	case *Array:
		inner = v.items
	case *Hash:
		inner = v.values
	case *String:
	default:
		visit(v)
		return
	}
	if seen[v] {
		return
	}
	seen[v] = true
	in.descend()
	visit(v)
	for _, item := range inner {
		in.walk(item, seen, visit)
	}
	if c, ok := v.(container); ok && c.state().taint != nil {
		in.walk(c.state().taint, seen, visit)
	}
	in.depth--
}

// spoil makes the content of a container unknown. It may now also hold the added values.
func (in *Interp) spoil(c container, u *Unknown, added []Value) {
	state := c.state()
	if state.taint == nil {
		state.taint = &Unknown{What: u.What, Position: u.Position, reach: []Value{c}}
		in.spoiled++
	}
	state.taint.reach = append(state.taint.reach, added...)
}

// unknownCall answers a call on data whose result cannot be known because of u.
func (in *Interp) unknownCall(c *Call, u *Unknown) Value {
	result := in.mayRaise(u).Derive(c.args...)
	_, receiverUnknown := c.recv.(*Unknown)
	if isData(c.recv) {
		result.reach = append(result.reach, c.recv)
	}
	mutates := isMutator(c.Name) || c.block == nil && (c.Name == "inject" || c.Name == "reduce")
	var spoil []container
	in.walk(c.recv, map[Value]bool{}, func(v Value) {
		if !isData(v) && receiverUnknown || isReflective(c.Name) {
			panic(in.refusal(need{u}))
		}
		_, text := v.(*String)
		inner, ok := v.(container)
		mayBeReceiver := v == c.recv || receiverUnknown && (!text || mutatesStrings(c.Name))
		if ok && mutates && mayBeReceiver {
			spoil = append(spoil, inner)
		}
	})
	for _, v := range spoil {
		in.spoil(v, u, []Value{result})
	}
	if receiver, ok := c.recv.(*Unknown); ok && mutates {
		receiver.reach = append(receiver.reach, result)
	}
	switch c.Name {
	case "=~", "!~", "===", "match", "scan", "sub", "gsub", "sub!", "gsub!", "[]", "slice", "index", "grep", "grep_v":
		c.env.frame.match = result
	}
	if c.block != nil {
		in.doubtBlock(c.block, result)
	}
	return result
}

// doubtBlock runs a block that Ruby calls any number of times with parts of u,
// until one more call could spoil nothing new.
func (in *Interp) doubtBlock(block *Proc, u *Unknown) {
	if block.env.breaks != nil {
		block.env.breaks.inDoubt = true
	}
	settled := in.settled
	defer func() { in.settled = settled }()
	in.inDoubt(u, func() Value {
		in.settled = in.scopes
		for range maxRounds {
			before := in.spoiled
			u.reach = append(u.reach, in.Yield(block, u))
			if in.spoiled == before {
				return u
			}
		}
		panic(in.refusal(need{u}))
	})
}

// isData reports whether calling a method on v can run no code but a block given to it.
func isData(v Value) bool {
	switch v.(type) {
	case *Proc, *Module, *Object, Host:
		return false
	}
	return true
}

func isMutator(name string) bool {
	switch name {
	case "!", "!=", "==", "===", "<=", ">=":
		return false
	case "push", "append", "pop", "shift", "unshift", "delete", "delete_at", "delete_if", "keep_if", "fill", "store",
		"update", "rehash", "setbyte":
		return true
	}
	return mutatesStrings(name) || strings.HasSuffix(name, "!") || strings.HasSuffix(name, "=")
}

func mutatesStrings(name string) bool {
	switch name {
	case "<<", "[]=", "concat", "prepend", "insert", "replace", "clear":
		return true
	case "!", "reject!", "select!", "filter!", "map!", "collect!", "uniq!", "sort!", "sort_by!", "compact!", "flatten!",
		"merge!":
		return false
	}
	return strings.HasSuffix(name, "!")
}

func isReflective(name string) bool {
	switch name {
	case "send", "__send__", "public_send", "instance_eval", "instance_exec", "method", "extend",
		"define_singleton_method":
		return true
	}
	return false
}
