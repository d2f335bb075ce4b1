package ruby

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"depsolve/internal/version/gemver"
)

// Str returns the text of a String.
func (in *Interp) Str(v Value) string {
	if IsNil(v) {
		in.raise("TypeError", "a string is needed here, and the value is nil")
	}
	text := as[*String](in, v).text
	in.spend(len(text) / bytesPerStep)
	return text
}

// Path returns the text of a String or a Pathname.
func (in *Interp) Path(v Value) string {
	if p, ok := v.(Pathname); ok {
		return string(p)
	}
	return in.Str(v)
}

// ToS is to_s.
func (in *Interp) ToS(v Value) string {
	switch v := in.Known(v).(type) {
	case Nil:
		return ""
	case *String:
		return v.text
	case Symbol:
		return string(v)
	case Pathname:
		return string(v)
	case *pattern:
		return v.embedded()
	case *match:
		return in.ToS(v.groups[0])
	case *raised:
		return v.message
	case *Module, *Object:
		if in.findMethod(v, "to_s") != nil {
			return in.Str(in.Send(v, "to_s", nil))
		}
	case fmt.Stringer:
		return v.String()
	}
	return in.Inspect(v)
}

// Inspect is inspect, for the values that every Ruby shows alike.
func (in *Interp) Inspect(v Value) string {
	switch v := in.Known(v).(type) {
	case Nil:
		return "nil"
	case Bool:
		return strconv.FormatBool(bool(v))
	case Int:
		return strconv.FormatInt(int64(v), 10)
	case Float:
		if size := math.Abs(float64(v)); size == 0 || 1e-4 <= size && size < 1e15 {
			text := strconv.FormatFloat(float64(v), 'f', -1, 64)
			if !strings.Contains(text, ".") {
				text += ".0"
			}
			return text
		}
	case *String:
		if !strings.ContainsFunc(v.text, func(r rune) bool {
			return r > unicode.MaxASCII || !unicode.IsPrint(r) && !unicode.IsSpace(r)
		}) {
			return strings.NewReplacer("#{", `\#{`, "#$", `\#$`, "#@", `\#@`).Replace(strconv.Quote(v.text))
		}
	case Symbol:
		needsQuotes := func(r rune) bool { return r != '_' && !unicode.IsLetter(r) && !unicode.IsDigit(r) }
		if v != "" && isLetter(v[0]) && !strings.ContainsFunc(string(v), needsQuotes) {
			return ":" + string(v)
		}
	case *Module:
		if v.name != "ENV" && !strings.HasPrefix(v.name, "STD") {
			return v.name
		}
	case *Array:
		in.descend()
		texts := make([]string, len(v.items))
		for i, item := range v.items {
			texts[i] = in.Inspect(item)
			in.allocate(len(texts[i]) + valueSize)
		}
		in.depth--
		return "[" + strings.Join(texts, ", ") + "]"
	}
	panic(need{in.NewUnknown("how Ruby prints a %s", v.Class())})
}

// ToA is Kernel#Array. The result is the caller's to change.
func (in *Interp) ToA(v Value) []Value {
	switch v := in.Known(v).(type) {
	case Nil:
		return nil
	case *Array:
		in.spend(len(v.items))
		return slices.Clone(v.items)
	case *Hash:
		keys, values := in.Entries(v)
		for i := range keys {
			keys[i] = NewArray(keys[i], values[i])
		}
		return keys
	case *rangeValue:
		return in.rangeItems(v)
	case *match:
		return slices.Clone(v.groups)
	case *Module, *stream:
		in.Refuse("making a list of a %s is not supported", v.Class())
	}
	return []Value{v}
}

// Flatten returns the items with every array replaced by its elements.
func (in *Interp) Flatten(items []Value) []Value { return in.flatten(nil, items, -1) }

func (in *Interp) flatten(flat, items []Value, levels int) []Value {
	in.descend()
	for _, item := range items {
		if levels == 0 {
			flat = append(flat, item)
		} else if list, ok := in.Known(item).(*Array); ok {
			flat = in.flatten(flat, list.items, levels-1)
		} else {
			flat = append(flat, item)
		}
	}
	in.allocate(len(items) * valueSize)
	in.depth--
	return flat
}

func number(v Value) (float64, bool) {
	switch v := v.(type) {
	case Int:
		return float64(v), true
	case Float:
		return float64(v), true
	}
	return 0, false
}

func (in *Interp) equal(a, b Value) bool {
	in.Known(b)
	in.descend()
	defer func() { in.depth-- }()
	switch a := in.Known(a).(type) {
	case *String:
		other, ok := b.(*String)
		return ok && in.Str(a) == other.text
	case Float, Int:
		order, ok := in.compare(a, b)
		return ok && order == 0
	case *Array:
		other, ok := b.(*Array)
		return ok && slices.EqualFunc(a.items, other.items, in.equal)
	case *Hash:
		other, ok := b.(*Hash)
		return ok && len(a.keys) == len(other.keys) && !slices.ContainsFunc(a.keys, func(key Value) bool {
			v := in.Lookup(other, key)
			return v == nil || !in.equal(in.Lookup(a, key), v)
		})
	case Requirement:
		other, ok := b.(Requirement)
		return ok && a.Equal(other.Requirement)
	case Version:
		order, ok := in.compare(a, b)
		return ok && order == 0
	case *pattern, *rangeValue, *match, *Object, Host:
		if a.Class() == b.Class() && a != b {
			in.Refuse("comparing two values of class %s is not supported", a.Class())
		}
	}
	return a.Class() == b.Class() && a == b
}

// compare is <=>.
func (in *Interp) compare(a, b Value) (order int, ok bool) {
	in.Known(b)
	in.descend()
	defer func() { in.depth-- }()
	switch a := in.Known(a).(type) {
	case Int, Float:
		x, _ := number(a)
		y, ok := number(b)
		if i, isInt := a.(Int); isInt && a.Class() == b.Class() {
			return cmp.Compare(i, as[Int](in, b)), true
		}
		return cmp.Compare(x, y), ok
	case *String, Symbol:
		if a.Class() == b.Class() {
			return strings.Compare(in.ToS(a), in.ToS(b)), true
		}
	case Version:
		// RubyGems compares a version with a string that is one.
		if text, ok := b.(*String); ok {
			other, err := gemver.Parse(text.text)
			return a.Compare(other), err == nil
		}
		if other, ok := b.(Version); ok {
			return a.Compare(other.Version), true
		}
	case *Array:
		other, ok := b.(*Array)
		if !ok {
			break
		}
		for i := range min(len(a.items), len(other.items)) {
			if order, ok := in.compare(a.items[i], other.items[i]); !ok || order != 0 {
				return order, ok
			}
		}
		return cmp.Compare(len(a.items), len(other.items)), true
	default:
		in.Refuse("ordering values of class %s is not supported", a.Class())
	}
	return 0, false
}

func (in *Interp) order(a, b Value) int {
	order, ok := in.compare(a, b)
	if !ok {
		in.raise("ArgumentError", "comparison of %s with %s failed", a.Class(), b.Class())
	}
	return order
}
