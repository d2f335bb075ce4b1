package marshal

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

const header = "\x04\x08"

var errShort = errors.New("the Marshal data is cut short")

// decoder keeps its first error, after which every read gives zero and every loop ends.
type decoder struct {
	document
	pos     int
	depth   int
	symbols []uint32 // what ';' refers to
	objects []uint32 // what '@' refers to
	err     error
}

// Decode reads one document. The values' texts share memory with data.
func Decode(data string) (Value, error) {
	if !strings.HasPrefix(data, header) {
		return Value{}, errors.New("it is not in Ruby's Marshal format 4.8")
	}
	if len(data) > MaxSize {
		return Value{}, fmt.Errorf("the Marshal data is larger than the limit of %d MiB", MaxSize>>20)
	}
	d := decoder{document: document{data: data, nodes: make([]node, 1, len(data)/8+1)}, pos: len(header)}
	root := d.value()
	if d.err != nil {
		return Value{}, d.err
	}
	return Value{&document{data, d.nodes, d.items}, root}, nil
}

func (d *decoder) value() uint32 {
	d.depth++
	if d.depth > MaxDepth {
		d.fail(fmt.Errorf("the Marshal data is nested deeper than the limit of %d", MaxDepth))
	}
	index := d.tagged(d.byte())
	d.depth--
	return index
}

func (d *decoder) tagged(tag byte) uint32 {
	switch tag {
	case '0':
		return 0
	case 'T':
		return d.add(node{kind: Bool, start: 1})
	case 'F':
		return d.add(node{kind: Bool})
	case 'i':
		return d.add(node{kind: Int, start: uint32(d.long())})
	case ':':
		d.symbols = append(d.symbols, d.text(Symbol, 0))
		return d.symbols[len(d.symbols)-1]
	case ';':
		return d.link(d.symbols)
	case '@':
		return d.link(d.objects)
	case '"':
		return d.register(d.text(String, 0))
	case 'u':
		return d.register(d.text(Dumped, d.value()))
	case 'I':
		return d.withVariables()
	case 'e', 'C': // a module or a subclass, wrapped around the value
		d.value()
		return d.value()
	case '[':
		return d.container(Array, 0, d.count())
	case '{', '}':
		hash := d.container(Hash, 0, 2*d.count())
		if tag == '}' {
			d.value() // the default
		}
		return hash
	case 'o', 'S':
		return d.container(Object, d.value(), 2*d.count())
	case 'U', 'd':
		return d.container(Proxy, d.value(), 1)
	}
	return d.other(tag)
}

func (d *decoder) other(tag byte) uint32 {
	switch tag {
	case 'f', 'c', 'm', 'M':
		d.skip(d.count())
	case '/':
		d.skip(d.count() + 1)
	case 'l':
		d.byte()
		d.skip(2 * d.count())
	default:
		d.fail(fmt.Errorf("the Marshal data has the unknown type %q at byte %d", tag, d.pos-1))
	}
	return d.register(d.add(node{kind: Other}))
}

// withVariables reads a value and drops the instance variables that follow it, such as a string's encoding.
func (d *decoder) withVariables() uint32 {
	// Ruby numbers a dumped object after its variables, and any other before them.
	var index uint32
	dumped := strings.HasPrefix(d.data[d.pos:], "u")
	if dumped {
		d.pos++
		index = d.text(Dumped, d.value())
	} else {
		index = d.value()
	}
	for n := d.count(); n > 0 && d.err == nil; n-- {
		d.value()
		if strings.HasPrefix(d.data[d.pos:], "T") {
			d.pos++ // nearly every string has this one, which is not worth a node
		} else {
			d.value()
		}
	}
	if dumped {
		d.register(index)
	}
	return index
}

func (d *decoder) container(kind Kind, class uint32, size int) uint32 {
	// Each item takes at least a byte, so a claim to more is refused before memory is spent on it.
	start := len(d.items)
	if start+size > len(d.data) {
		d.fail(errShort)
	} else if start+size > MaxValues {
		d.failTooMany()
	}
	if d.err != nil {
		return 0
	}
	d.items = slices.Grow(d.items, size)[:start+size]
	index := d.register(d.add(node{kind: kind, class: class, start: uint32(start), end: uint32(start + size)}))
	for i := 0; i < size && d.err == nil; i++ {
		item := d.value()
		d.items[start+i] = item
	}
	return index
}

func (d *decoder) text(kind Kind, class uint32) uint32 {
	size := d.count()
	start := d.pos
	d.skip(size)
	return d.add(node{kind: kind, class: class, start: uint32(start), end: uint32(d.pos)})
}

func (d *decoder) add(n node) uint32 {
	if len(d.nodes) > MaxValues {
		d.failTooMany()
		return 0
	}
	d.nodes = append(d.nodes, n)
	return uint32(len(d.nodes) - 1)
}

func (d *decoder) register(index uint32) uint32 {
	d.objects = append(d.objects, index)
	return index
}

func (d *decoder) link(table []uint32) uint32 {
	if n := d.long(); n >= 0 && int(n) < len(table) {
		return table[n]
	}
	d.fail(fmt.Errorf("the Marshal data refers to a value that it does not have, at byte %d", d.pos))
	return 0
}

// count reads a length, which cannot exceed what is left of the data.
func (d *decoder) count() int {
	n := int(d.long())
	if n < 0 || n > len(d.data)-d.pos {
		d.fail(errShort)
		return 0
	}
	return n
}

// long reads Marshal's integer: a small value in one byte, or a signed count of little-endian bytes.
func (d *decoder) long() int32 {
	first := int32(int8(d.byte()))
	switch {
	case first > 4:
		return first - 5
	case first < -4:
		return first + 5
	}
	size := max(first, -first)
	var n uint32
	if first < 0 {
		n = ^uint32(0) << (8 * size)
	}
	for i := range size {
		n |= uint32(d.byte()) << (8 * i)
	}
	return int32(n)
}

func (d *decoder) byte() byte {
	d.skip(1)
	if d.err != nil {
		return 0
	}
	return d.data[d.pos-1]
}

func (d *decoder) skip(n int) {
	if n > len(d.data)-d.pos {
		d.fail(errShort)
	} else if d.err == nil {
		d.pos += n
	}
}

func (d *decoder) failTooMany() {
	d.fail(fmt.Errorf("the Marshal data has more than the limit of %d values", MaxValues))
}

func (d *decoder) fail(err error) {
	if d.err == nil {
		d.err = err
	}
}
