package perl

import (
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Value is a Perl scalar. Nil is undef; the pointer types are references.
type Value interface{ kind() string }

// Str is a string of bytes.
type Str string

// Num is a number.
type Num float64

// VString is a literal such as v1.2.3.
type VString []int

// Unknown is a scalar that only the real perl could give.
type Unknown struct {
	What string
	// True and False say that at least its truth is known.
	True, False bool
	// Prefix is what it is known to begin with.
	Prefix string
}

// Object is an instance of one of the host's classes.
type Object struct {
	Class string
	// Content is for the host's own use.
	Content Value
}

// Scalar is a variable or an element.
type Scalar struct {
	Value Value
	// fixed marks a copy that stands where perl has an alias, so that a write would be lost.
	fixed bool
}

// Array is an array.
type Array struct{ items []*Scalar }

// Hash is a hash. Its keys come in sorted order, which is one of the orders that perl may give.
type Hash struct {
	items map[string]*Scalar
	// lookup makes it a view of something that can be neither listed nor changed.
	lookup  func(key string) Value
	pending []string // what `each` has still to give
	walking bool
	partial bool // it may have entries that Explore could not follow
	// Class is what Explore has blessed it into, if anything.
	Class string
}

// Code is a subroutine.
type Code struct {
	body  *Block
	scope *scope
	host  Func
}

// pattern is the result of qr, and perlVersion the value of $^V.
type (
	pattern     struct{ source string }
	perlVersion []int
)

func (Str) kind() string         { return "" }
func (Num) kind() string         { return "" }
func (VString) kind() string     { return "" }
func (Unknown) kind() string     { return "" }
func (o *Object) kind() string   { return o.Class }
func (*Scalar) kind() string     { return "SCALAR" }
func (*Array) kind() string      { return "ARRAY" }
func (*Hash) kind() string       { return "HASH" }
func (*Code) kind() string       { return "CODE" }
func (pattern) kind() string     { return "Regexp" }
func (perlVersion) kind() string { return "version" }

func (v VString) String() string { return "v" + dotted(v) }

func dotted(parts []int) string {
	texts := make([]string, len(parts))
	for i, n := range parts {
		texts[i] = strconv.Itoa(n)
	}
	return strings.Join(texts, ".")
}

// NewView returns a hash that scripts can read by key and in no other way.
func NewView(lookup func(key string) Value) *Hash { return &Hash{lookup: lookup} }

// IsView reports whether the hash is one that NewView made, and so has no Keys.
func (h *Hash) IsView() bool { return h.lookup != nil }

// IsPartial reports whether the hash may have more entries than its Keys. Only Explore makes such a hash.
func (h *Hash) IsPartial() bool { return h.partial }

// moreEntries stands in a list for the unknown entries of a partial hash.
var moreEntries = Unknown{What: "further entries"}

// NewArray returns an array of these values.
func NewArray(values ...Value) *Array {
	a := &Array{}
	a.Unshift(values...)
	return a
}

// Unshift puts values before the elements.
func (a *Array) Unshift(values ...Value) {
	for _, v := range slices.Backward(values) {
		a.items = slices.Insert(slices.Clip(a.items), 0, &Scalar{Value: v})
	}
}

// Values returns the elements.
func (a *Array) Values() []Value {
	values := make([]Value, len(a.items))
	for i, item := range a.items {
		values[i] = item.Value
	}
	return values
}

// Keys returns the keys, sorted.
func (h *Hash) Keys() []string { return slices.Sorted(maps.Keys(h.items)) }

// Pairs returns the keys and values as one list. That of a partial hash ends in an Unknown.
func (h *Hash) Pairs() (pairs []Value) {
	for _, key := range h.Keys() {
		pairs = append(pairs, Str(key), h.Get(key))
	}
	if h.partial {
		pairs = append(pairs, moreEntries)
	}
	return pairs
}

// Get returns the value for key, or nil.
func (h *Hash) Get(key string) Value {
	if h.lookup != nil {
		return h.lookup(key)
	}
	if item := h.items[key]; item != nil {
		return item.Value
	}
	if h.partial {
		return Unknown{What: "the entry " + key}
	}
	return nil
}

func boolean(b bool) Value {
	if b {
		return Num(1)
	}
	return Str("")
}

// known refuses a value that cannot be known.
func (in *interp) known(v Value) Value {
	if u, ok := v.(Unknown); ok {
		in.refuse("what depends on %s", u.What)
	}
	return v
}

func (in *interp) truth(v Value) bool {
	if u, ok := v.(Unknown); ok && (u.True || u.False) {
		return u.True
	} else if ok && in.guess != nil {
		return in.guess.decide(u.What)
	}
	switch v := in.known(v).(type) {
	case nil:
		return false
	case Str:
		return v != "" && v != "0"
	case Num:
		return v != 0
	case VString:
		return len(v) > 1 || v[0] != '0'
	}
	return true
}

// maxExact is where perl, which has integers too, and a float begin to print differently.
const maxExact = 1e15

func (in *interp) text(v Value) string {
	switch v := in.known(v).(type) {
	case nil:
		in.warning()
		return ""
	case Str:
		in.step(len(v) / bytesPerStep)
		return string(v)
	case Num:
		if math.Abs(float64(v)) < maxExact {
			return strconv.FormatFloat(float64(v)+0, 'g', 15, 64)
		}
		in.refuse("a number this large")
	case pattern:
		return v.source
	case perlVersion:
		return VString(v).String()
	case VString:
		in.refuse("%s as a string", v)
	}
	in.refuse("a reference as a string")
	return ""
}

func (in *interp) number(v Value) float64 {
	switch v := in.known(v).(type) {
	case Num:
		return float64(v)
	case perlVersion, pattern:
		in.refuse("a %s as a number", v.kind())
	}
	s := strings.TrimSpace(in.text(v))
	end := numericPrefix(s)
	if end < len(s) {
		in.warning()
		word := strings.ToLower(strings.TrimLeft(s, "+-"))
		if strings.HasPrefix(word, "inf") || strings.HasPrefix(word, "nan") {
			in.refuse("%q as a number", s)
		}
	}
	n, _ := strconv.ParseFloat(s[:end], 64) // what is no number is 0
	return n
}

func numericPrefix(s string) int {
	signed := func(i int) int {
		if i < len(s) && (s[i] == '+' || s[i] == '-') {
			return i + 1
		}
		return i
	}
	digits := func(i int) int {
		for i < len(s) && isDigit(s[i]) {
			i++
		}
		return i
	}
	end := digits(signed(0))
	if end < len(s) && s[end] == '.' {
		end = digits(end + 1)
	}
	if end < len(s) && s[end]|0x20 == 'e' && digits(signed(end+1)) > signed(end+1) {
		end = digits(signed(end + 1))
	}
	return end
}

func (in *interp) integer(v Value) int {
	n := in.number(v)
	if !(math.Abs(n) < math.MaxInt32) {
		in.refuse("a number this large")
	}
	return int(n)
}

// ascii refuses text whose characters depend on `use utf8`.
func (in *interp) ascii(v Value) string {
	s := in.text(v)
	if strings.ContainsFunc(s, func(r rune) bool { return r >= 0x80 }) {
		in.refuse("the characters of text that is not ASCII")
	}
	return s
}

// warning marks where perl would warn, which under `use warnings FATAL` is to die.
func (in *interp) warning() {
	if in.fatalWarnings && in.guess == nil {
		in.refuse("what causes a fatal warning")
	}
}
