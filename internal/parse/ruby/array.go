package ruby

import (
	"slices"
	"strings"
)

func elementAt(items []Value, i int) Value {
	if i < 0 {
		i += len(items)
	}
	if i < 0 || i >= len(items) {
		return Nil{}
	}
	return items[i]
}

// bounds reads the arguments of [] for a sequence of a length: an index, a start and a count, or a range.
func (c *Call) bounds(length int) (from, to int, single, ok bool) {
	fromStart := func(i int) int {
		if i < 0 {
			return i + length
		}
		return i
	}
	if r, isRange := c.Arg(0).(*rangeValue); isRange {
		to = length
		if !IsNil(r.to) {
			to = min(fromStart(int(as[Int](c.Interp, r.to))), length)
			if !r.exclusive {
				to++
			}
		}
		if !IsNil(r.from) {
			from = fromStart(int(as[Int](c.Interp, r.from)))
		}
		return from, max(from, min(to, length)), false, 0 <= from && from <= length
	}
	from = fromStart(c.num(0))
	if !c.has(1) {
		return from, from + 1, true, 0 <= from && from < length
	}
	count := c.num(1)
	return from, from + min(count, length-from), false, 0 <= from && from <= length && count >= 0
}

func (c *Call) count(most int) int {
	if c.num(0) < 0 {
		c.raise("ArgumentError", "negative array size")
	}
	return min(c.num(0), most)
}

func (c *Call) arrayMethod(a *Array) Value {
	if isMutator(c.Name) {
		return c.changeArray(a)
	}
	switch c.Name {
	case "length", "size":
		return Int(len(a.items))
	case "empty?":
		return Bool(len(a.items) == 0)
	case "to_a", "to_ary":
		return a
	case "[]", "slice":
		from, to, single, ok := c.bounds(len(a.items))
		if !ok {
			return Nil{}
		} else if single {
			return a.items[from]
		}
		return NewArray(slices.Clone(a.items[from:to])...)
	case "fetch":
		if i := c.num(0); -len(a.items) <= i && i < len(a.items) {
			return elementAt(a.items, i)
		}
		return nil
	case "last":
		if c.has(0) {
			return NewArray(slices.Clone(a.items[len(a.items)-c.count(len(a.items)):])...)
		}
		return elementAt(a.items, -1)
	case "each":
		// The block may append to the array.
		for i := 0; i < len(a.items); i++ {
			c.yield(a.items[i])
			c.Known(a)
		}
		c.Block()
		return a
	}
	return c.deriveArray(c.Name, c.ToA(a))
}

// deriveArray answers the methods that compute something from a copy of an array's items.
func (c *Call) deriveArray(name string, items []Value) Value {
	switch name {
	case "+":
		return NewArray(append(items, as[*Array](c.Interp, c.Arg(0)).items...)...)
	case "-", "&":
		other := c.toSet(as[*Array](c.Interp, c.Arg(0)).items)
		if name == "&" {
			items = c.unique(items)
		}
		return NewArray(slices.DeleteFunc(items, func(v Value) bool { return other[c.hashKey(v)] == (name == "-") })...)
	case "|":
		return NewArray(c.unique(append(items, as[*Array](c.Interp, c.Arg(0)).items...))...)
	case "*":
		if _, ok := c.Known(c.Arg(0)).(Int); ok {
			return NewArray(slices.Repeat(items, c.times(len(items)*valueSize))...)
		}
		return c.join(items, c.str(0))
	case "join":
		if c.has(0) && !IsNil(c.Arg(0)) {
			return c.join(items, c.str(0))
		}
		return c.join(items, "")
	case "compact":
		return NewArray(slices.DeleteFunc(items, func(v Value) bool { return IsNil(c.Known(v)) })...)
	case "flatten":
		if c.has(0) {
			return NewArray(c.flatten(nil, items, c.num(0))...)
		}
		return NewArray(c.Flatten(items)...)
	case "reverse":
		slices.Reverse(items)
		return NewArray(items...)
	case "values_at":
		return c.mapValues(c.Rest(0), func(i Value) Value { return elementAt(items, int(as[Int](c.Interp, i))) })
	case "index":
		name = "find_index"
	}
	return c.enumerate(name, items)
}

func (in *Interp) join(items []Value, separator string) Value {
	var texts []string
	for _, item := range items {
		// An empty array inside still takes a separator.
		if list, ok := in.Known(item).(*Array); ok {
			in.descend()
			item = in.join(list.items, separator)
			in.depth--
		}
		texts = append(texts, in.ToS(item))
		in.allocate(len(texts[len(texts)-1]) + len(separator) + valueSize)
	}
	return NewString(strings.Join(texts, separator))
}

func (in *Interp) toSet(items []Value) map[string]bool {
	keys := make(map[string]bool, len(items))
	for _, item := range items {
		keys[in.hashKey(item)] = true
	}
	return keys
}

func (c *Call) unique(items []Value) []Value {
	seen := map[string]bool{}
	return slices.DeleteFunc(items, func(v Value) bool {
		key := c.hashKey(c.keyOf(v))
		again := seen[key]
		seen[key] = true
		return again
	})
}

func (c *Call) changeArray(a *Array) Value {
	var added []Value
	at := len(a.items)
	switch c.Name {
	case "<<", "push", "append":
		added = c.Rest(0)
	case "unshift", "prepend":
		at, added = 0, c.Rest(0)
	case "concat":
		added = as[*Array](c.Interp, c.Arg(0)).items
	case "insert":
		at, added = c.num(0), c.Rest(1)
		if at < 0 || at > len(a.items) {
			return nil
		}
	case "clear":
		a.items, at = nil, 0
	case "replace":
		added = c.ToA(as[*Array](c.Interp, c.Arg(0)))
		a.items, at = nil, 0
	default:
		return c.reworkArray(a)
	}
	c.allocate(len(added) * valueSize)
	c.spend((len(a.items) - at) / bytesPerStep)
	a.items = slices.Insert(a.items, at, slices.Clone(added)...)
	return a
}

func (c *Call) reworkArray(a *Array) Value {
	before := len(a.items)
	switch c.Name {
	case "pop", "shift":
		if before == 0 {
			return Nil{}
		}
		first, last := a.items[0], a.items[before-1]
		if c.Name == "pop" {
			a.items = a.items[:before-1]
			return last
		}
		a.items = a.items[1:]
		return first
	case "[]=":
		if i := c.num(0); -before <= i && i < before && !c.has(2) {
			a.items[(i+before)%before] = c.Arg(1)
			return c.Arg(1)
		}
		return nil
	case "delete":
		gone := c.Arg(0)
		a.items = slices.DeleteFunc(c.ToA(a), func(v Value) bool { return c.equal(v, gone) })
		if len(a.items) == before {
			return Nil{}
		}
		return gone
	}
	name := strings.NewReplacer("delete_if", "reject", "keep_if", "select", "!", "").Replace(c.Name)
	if !inWords(" reject select filter map collect uniq compact flatten sort sort_by reverse ", name) {
		return nil
	}
	derived, ok := c.deriveArray(name, c.ToA(a)).(*Array)
	if !ok {
		return nil
	}
	a.items = derived.items
	if c.Name == "flatten!" {
		return c.NewUnknown("the result of `flatten!`").Derive(a)
	}
	if len(a.items) == before && inWords(" reject! select! filter! uniq! compact! ", c.Name) {
		return Nil{}
	}
	return a
}
