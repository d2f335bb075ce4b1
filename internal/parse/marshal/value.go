// Package marshal reads Ruby's Marshal format 4.8 as plain data, and the two things that
// gem servers keep in it: lists of releases and specifications. It runs no code.
package marshal

// The limits on a document. The list of every public gem takes about 60 MiB and 10 million values.
const (
	MaxSize   = 256 << 20
	MaxDepth  = 64
	MaxValues = 30_000_000
)

// Kind is the type of a Value.
type Kind uint8

// The kinds of value.
const (
	Nil Kind = iota
	Bool
	Int
	String
	Symbol
	Array
	Hash   // its items are keys and values in turn
	Object // or a Struct; its items are the names and values of its fields in turn
	Dumped // what a class's _dump returned, as Text
	Proxy  // what a class's marshal_dump returned, as the only item
	Other  // a float, a large integer, a regular expression or a class
)

// node is small and holds no pointer, since an index has millions.
type node struct {
	kind       Kind
	class      uint32 // a symbol's node
	start, end uint32 // in document.data for text, in document.items for the rest; start is also a number's value
}

type document struct {
	data  string
	nodes []node
	items []uint32
}

// Value is a decoded value. The zero value is nil. A method that does not apply to a value's kind
// returns zero, so calls can be chained. Values may refer to themselves: walk them to a fixed depth.
type Value struct {
	doc   *document
	index uint32
}

func (v Value) node() node {
	if v.doc == nil {
		return node{}
	}
	return v.doc.nodes[v.index]
}

// Kind returns the value's type.
func (v Value) Kind() Kind { return v.node().kind }

// Class returns the class of an Object, a Dumped or a Proxy.
func (v Value) Class() string { return Value{v.doc, v.node().class}.Text() }

// Int returns an Int's value, or 1 for true.
func (v Value) Int() int {
	if n := v.node(); n.kind == Int || n.kind == Bool {
		return int(int32(n.start))
	}
	return 0
}

// Text returns the bytes of a String, a Symbol or a Dumped.
func (v Value) Text() string {
	if n := v.node(); n.kind == String || n.kind == Symbol || n.kind == Dumped {
		return v.doc.data[n.start:n.end]
	}
	return ""
}

// Len returns the number of items in an Array, a Hash, an Object or a Proxy.
func (v Value) Len() int {
	if n := v.node(); n.kind == Array || n.kind == Hash || n.kind == Object || n.kind == Proxy {
		return int(n.end - n.start)
	}
	return 0
}

// Index returns the item at i, or nil if there is none.
func (v Value) Index(i int) Value {
	if i < 0 || i >= v.Len() {
		return Value{}
	}
	return Value{v.doc, v.doc.items[int(v.node().start)+i]}
}

// Field returns an Object's field, such as "@name", or a Hash's value for a text key.
func (v Value) Field(name string) Value {
	if kind := v.Kind(); kind == Object || kind == Hash {
		for i := 0; i < v.Len(); i += 2 {
			if v.Index(i).Text() == name {
				return v.Index(i + 1)
			}
		}
	}
	return Value{}
}
