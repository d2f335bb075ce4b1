package ruby

import (
	"slices"

	"depsolve/internal/parse/ruby/syntax"
)

// Value is a Ruby value. It is never a Go nil; a method that returns one is not implemented.
type Value interface {
	// Class names the value's class.
	Class() string
}

// Host is a value whose methods are written in Go, outside this package.
type Host interface {
	Value
	// Send answers a call, or returns nil for a method that it does not have.
	// A method that changes anything must first look at Call.Doubt.
	Send(c *Call) Value
}

// The immediate values.
type (
	// Nil is nil.
	Nil struct{}
	// Bool is true or false.
	Bool bool
	// Int is an Integer.
	Int int64
	// Float is a Float.
	Float float64
	// Symbol is a Symbol.
	Symbol string
)

// mutable is part of each value that can change in place.
type mutable struct {
	// taint is set once the value may have been changed in an unknown way.
	taint *Unknown
}

func (m *mutable) state() *mutable { return m }

type container interface {
	Value
	state() *mutable
}

// String is a String.
type String struct {
	mutable
	text string
}

// Array is an Array.
type Array struct {
	mutable
	items []Value
}

// Hash is a Hash. It keeps its keys in order.
type Hash struct {
	mutable
	keys, values []Value
	index        map[string]int // by Interp.hashKey
}

type rangeValue struct {
	from, to  Value
	exclusive bool
}

// Proc is a block or a lambda.
type Proc struct {
	block  *syntax.Block
	env    env
	lambda bool
	native func(args []Value) Value
}

// Module is a module or a class.
type Module struct {
	name      string
	class     bool
	super     *Module
	includes  []*Module
	constants map[string]Value
	autoloads map[string]string
	methods   map[string]*method
	singleton *Module
	variables map[string]Value
	// core marks one of Ruby's own, of which the evaluator knows only a part.
	core   bool
	native func(*Call) Value
	// functions is set by a bare module_function.
	functions bool
}

// Object is an instance of a class written in Ruby, or the self of a DSL.
type Object struct {
	class     *Module
	singleton *Module
	variables map[string]Value
	host      Host
}

// NewString returns a String.
func NewString(text string) *String { return &String{text: text} }

// NewArray returns an Array that keeps the slice.
func NewArray(items ...Value) *Array { return &Array{items: items} }

// NewStrings returns an Array of Strings.
func NewStrings(texts []string) *Array {
	items := make([]Value, len(texts))
	for i, text := range texts {
		items[i] = NewString(text)
	}
	return NewArray(items...)
}

// NewProc returns a block that is written in Go.
func NewProc(body func(args []Value) Value) *Proc { return &Proc{native: body} }

// Class implements Value.
func (Nil) Class() string { return "NilClass" }

// Class implements Value.
func (b Bool) Class() string {
	if b {
		return "TrueClass"
	}
	return "FalseClass"
}

// Class implements Value.
func (Int) Class() string { return "Integer" }

// Class implements Value.
func (Float) Class() string { return "Float" }

// Class implements Value.
func (Symbol) Class() string { return "Symbol" }

// Class implements Value.
func (*String) Class() string { return "String" }

// Class implements Value.
func (*Array) Class() string { return "Array" }

// Class implements Value.
func (*Hash) Class() string { return "Hash" }

// Class implements Value.
func (*Proc) Class() string { return "Proc" }

// Class implements Value.
func (o *Object) Class() string {
	if o.host != nil {
		return o.host.Class()
	}
	return o.class.name
}

// Class implements Value.
func (m *Module) Class() string {
	if m.class {
		return "Class"
	}
	return "Module"
}

func (*rangeValue) Class() string { return "Range" }

// IsNil reports whether v is certainly nil.
func IsNil(v Value) bool { return v == Value(Nil{}) }

func orNil(v Value) Value {
	if v == nil {
		return Nil{}
	}
	return v
}

// set stores a value in a map that may not exist yet.
func set[V any](m *map[string]V, key string, v V) {
	if *m == nil {
		*m = map[string]V{}
	}
	(*m)[key] = v
}

// Lookup returns the value of a key, or a Go nil.
func (in *Interp) Lookup(h *Hash, key Value) Value {
	in.Known(h)
	if i, ok := h.index[in.hashKey(key)]; ok {
		return h.values[i]
	}
	return nil
}

// Store sets the value of a key.
func (in *Interp) Store(h *Hash, key, v Value) {
	k := in.hashKey(key)
	if i, ok := h.index[k]; ok {
		h.values[i] = v
		return
	}
	if s, ok := key.(*String); ok {
		key = NewString(s.text)
	}
	in.allocate(len(k) + 4*valueSize)
	set(&h.index, k, len(h.keys))
	h.keys, h.values = append(h.keys, key), append(h.values, v)
}

// Entries returns a hash's keys and values, in order.
func (in *Interp) Entries(h *Hash) (keys, values []Value) {
	in.Known(h)
	in.spend(len(h.keys))
	return slices.Clone(h.keys), slices.Clone(h.values)
}

// hashKey is the same for values that are eql?.
func (in *Interp) hashKey(v Value) string {
	switch v := in.Known(v).(type) {
	case *String:
		in.spend(len(v.text) / bytesPerStep)
		return `"` + v.text
	case Symbol:
		return ":" + string(v)
	case Version:
		return "v" + v.String()
	}
	return "=" + in.Inspect(v)
}
