package ruby

import (
	"slices"
	"strings"
)

// yieldEach gives each item to the block. With no block the list stands in for an enumerator.
func (c *Call) yieldEach(list Value) Value {
	if c.block == nil {
		return list
	}
	for _, item := range c.ToA(list) {
		c.yield(item)
	}
	c.Block()
	return c.NewUnknown("the result of `%s` with a block", c.Name)
}

func (in *Interp) mapValues(items []Value, f func(Value) Value) *Array {
	mapped := make([]Value, len(items))
	for i, item := range items {
		mapped[i] = f(item)
	}
	return NewArray(mapped...)
}

// keyOf is the block's value for v, or v if there is no block.
func (c *Call) keyOf(v Value) Value {
	if c.block == nil {
		return v
	}
	return c.yield(v)
}

func (c *Call) accepts(v Value) bool { return c.Truthy(c.yield(v)) }

// test is the condition of any?, all? and none?: a pattern, the block, or the item itself.
func (c *Call) test(v Value) bool {
	if c.has(0) {
		return c.Truthy(c.send(c.env, c.Arg(0), "===", v))
	}
	return c.Truthy(c.keyOf(v))
}

// enumerate answers Enumerable's methods for items, which it may change.
func (c *Call) enumerate(name string, items []Value) Value {
	if inWords(" each map collect flat_map filter_map select filter find_all reject partition find detect sort_by"+
		" min_by max_by group_by each_with_object take_while drop_while reverse_each ", name) && c.Block() == nil {
		return nil
	}
	if inWords(" any? all? none? count find_index grep grep_v uniq sort to_h sum inject reduce each_with_index ",
		name) {
		c.Block() // with no items it is never called
	}
	switch name {
	case "each", "reverse_each":
		if name == "reverse_each" {
			slices.Reverse(items)
		}
		c.yieldEach(NewArray(items...))
		return c.recv
	case "each_with_index":
		for i, item := range items {
			items[i] = NewArray(item, Int(i))
			if c.block != nil {
				c.yield(item, Int(i))
			}
		}
		if c.block == nil {
			return NewArray(items...)
		}
		return c.recv
	case "each_with_object":
		for _, item := range items {
			c.yield(item, c.Arg(0))
		}
		return c.Arg(0)
	case "to_a", "entries":
		return NewArray(items...)
	case "map", "collect":
		return c.mapValues(items, c.keyOf)
	case "flat_map":
		return NewArray(c.flatten(nil, c.mapValues(items, c.keyOf).items, 1)...)
	case "to_h":
		return c.toHash(c.mapValues(items, c.keyOf).items)
	case "uniq":
		return NewArray(c.unique(items)...)
	case "zip":
		other := as[*Array](c.Interp, c.Arg(0)).items
		for i, item := range items {
			items[i] = NewArray(item, elementAt(other, i))
		}
		return NewArray(items...)
	case "group_by":
		groups := &Hash{}
		for _, item := range items {
			key := c.yield(item)
			c.Store(groups, key, NewArray(append(c.ToA(orNil(c.Lookup(groups, key))), item)...))
		}
		return groups
	case "inject", "reduce", "sum":
		return c.fold(name, items)
	case "sort", "sort_by", "min", "max", "min_by", "max_by":
		return c.sorted(name, items)
	}
	return c.filter(name, items)
}

// filter answers the methods that pick out items.
func (c *Call) filter(name string, items []Value) Value {
	keep := func(f func(Value) bool) *Array {
		kept := NewArray()
		for _, item := range items {
			if f(item) {
				kept.items = append(kept.items, item)
			}
		}
		return kept
	}
	switch name {
	case "select", "filter", "find_all", "reject":
		return keep(func(v Value) bool { return c.accepts(v) != (name == "reject") })
	case "filter_map":
		items = c.mapValues(items, c.keyOf).items
		return keep(c.Truthy)
	case "grep", "grep_v":
		c.Arg(0)
		found := NewArray()
		for _, item := range items {
			if c.test(item) == (name == "grep") {
				found.items = append(found.items, c.keyOf(item))
			}
		}
		return found
	case "partition":
		rest := NewArray()
		return NewArray(keep(func(v Value) bool {
			accepted := c.accepts(v)
			if !accepted {
				rest.items = append(rest.items, v)
			}
			return accepted
		}), rest)
	case "first", "take":
		if name == "first" && !c.has(0) {
			return elementAt(items, 0)
		}
		return NewArray(items[:c.count(len(items))]...)
	case "drop":
		return NewArray(items[c.count(len(items)):]...)
	case "take_while", "drop_while":
		n := 0
		for n < len(items) && c.accepts(items[n]) {
			n++
		}
		if name == "take_while" {
			return NewArray(items[:n]...)
		}
		return NewArray(items[n:]...)
	case "any?", "none?":
		c.Rest(0)
		return Bool(slices.ContainsFunc(items, c.test) == (name == "any?"))
	case "all?":
		c.Rest(0)
		return Bool(!slices.ContainsFunc(items, func(v Value) bool { return !c.test(v) }))
	case "find", "detect":
		if i := slices.IndexFunc(items, c.accepts); i >= 0 {
			return items[i]
		}
		return Nil{}
	case "include?", "member?":
		return Bool(slices.ContainsFunc(items, c.wanted()))
	case "count":
		return Int(len(keep(c.wanted()).items))
	case "find_index":
		if i := slices.IndexFunc(items, c.wanted()); i >= 0 {
			return Int(i)
		}
		return Nil{}
	}
	return nil
}

// wanted is the test of a method that takes a value or a block.
func (c *Call) wanted() func(Value) bool {
	if c.has(0) {
		target := c.Arg(0)
		return func(v Value) bool { return c.equal(v, target) }
	}
	return func(v Value) bool { return c.block == nil || c.accepts(v) }
}

func (c *Call) fold(name string, items []Value) Value {
	args, operator := c.Rest(0), ""
	switch {
	case name == "sum":
		items, operator = c.mapValues(items, c.keyOf).items, "+"
		if len(args) == 0 {
			args = []Value{Int(0)}
		}
		if slices.ContainsFunc(items, func(v Value) bool { return v.Class() == "Float" }) {
			return nil // Ruby compensates for rounding
		}
	case c.block == nil:
		operator, args = c.ToS(c.Arg(max(len(args)-1, 0))), args[:len(args)-1]
	}
	items = append(args, items...)
	if len(items) == 0 {
		return Nil{}
	}
	total := items[0]
	for _, item := range items[1:] {
		if operator != "" {
			total = c.send(c.env, total, operator, item)
		} else {
			total = c.yield(total, item)
		}
	}
	return total
}

func (c *Call) sorted(name string, items []Value) Value {
	type keyed struct{ key, item Value }
	pairs := make([]keyed, len(items))
	for i, item := range items {
		pairs[i] = (keyed{item, item})
		if strings.HasSuffix(name, "_by") {
			pairs[i].key = c.yield(item)
		}
	}
	order := func(a, b keyed) int {
		if name == "sort" && c.block != nil {
			return int(as[Int](c.Interp, c.yield(a.key, b.key)))
		}
		return c.order(a.key, b.key)
	}
	switch {
	case name == "sort" || name == "sort_by":
		slices.SortStableFunc(pairs, order)
		for i := range pairs {
			items[i] = pairs[i].item
		}
		return NewArray(items...)
	case len(items) == 0:
		return Nil{}
	case name == "min" || name == "min_by":
		return slices.MinFunc(pairs, order).item
	}
	return slices.MaxFunc(pairs, order).item
}
