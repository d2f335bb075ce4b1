package ruby

import "slices"

func (in *Interp) copyHash(h *Hash) *Hash { return in.toHash(in.ToA(h)) }

// toHash makes a hash of [key, value] pairs.
func (in *Interp) toHash(pairs []Value) *Hash {
	h := &Hash{}
	for _, pair := range pairs {
		items := as[*Array](in, pair).items
		if len(items) != 2 {
			in.Refuse("a hash entry that is not a pair is not supported")
		}
		in.Store(h, items[0], items[1])
	}
	return h
}

// remove deletes a key and returns its value, or a Go nil.
func (in *Interp) remove(h *Hash, key Value) Value {
	v := in.Lookup(h, key)
	if v != nil {
		i := h.index[in.hashKey(key)]
		*h = *in.toHash(slices.Delete(in.ToA(h), i, i+1))
	}
	return v
}

func (c *Call) hashMethod(h *Hash) Value {
	switch c.Name {
	case "[]":
		return orNil(c.Lookup(h, c.Arg(0)))
	case "fetch":
		if v := c.Lookup(h, c.Arg(0)); v != nil {
			c.Rest(1)
			c.Block()
			return v
		}
		return c.fetchDefault("key not found: " + c.ToS(c.Arg(0)))
	case "dig":
		v := orNil(c.Lookup(h, c.Arg(0)))
		if rest := c.Rest(1); len(rest) > 0 && !IsNil(v) {
			return c.send(c.env, v, "dig", rest...)
		}
		return v
	case "[]=", "store":
		c.Store(h, c.Arg(0), c.Arg(1))
		return c.Arg(1)
	case "delete":
		return orNil(c.remove(h, c.Arg(0)))
	case "key?", "has_key?", "include?", "member?":
		return Bool(c.Lookup(h, c.Arg(0)) != nil)
	case "empty?":
		return Bool(len(h.keys) == 0)
	case "length", "size":
		return Int(len(h.keys))
	case "keys":
		return NewArray(slices.Clone(h.keys)...)
	case "values":
		return NewArray(slices.Clone(h.values)...)
	case "values_at":
		return c.mapValues(c.Rest(0), func(key Value) Value { return orNil(c.Lookup(h, key)) })
	case "each_pair":
		return c.enumerate("each", c.ToA(h))
	case "each_key":
		return c.enumerate("each", slices.Clone(h.keys))
	case "each_value":
		return c.enumerate("each", slices.Clone(h.values))
	case "merge!", "update":
		*h = *c.deriveHash("merge", h)
		return h
	case "delete_if":
		*h = *c.deriveHash("reject", h)
		return h
	case "merge", "select", "filter", "reject", "compact", "slice", "except", "transform_values", "transform_keys":
		return c.deriveHash(c.Name, h)
	case "to_h":
		if c.block == nil {
			return h
		}
	}
	return c.enumerate(c.Name, c.ToA(h))
}

func (c *Call) deriveHash(name string, h *Hash) *Hash {
	keys, values := c.Entries(h)
	switch name {
	case "merge":
		pairs := c.ToA(h)
		for _, other := range c.Rest(0) {
			pairs = append(pairs, c.ToA(as[*Hash](c.Interp, other))...)
		}
		return c.toHash(pairs)
	case "slice":
		keys = c.Rest(0)
		values = c.mapValues(keys, func(key Value) Value { return c.Lookup(h, key) }).items
	case "except":
		c.Rest(0)
	case "compact":
	default:
		c.Block()
	}
	derived := &Hash{}
	for i, key := range keys {
		v, keep := values[i], true
		switch name {
		case "select", "filter", "reject":
			keep = c.Truthy(c.yield(key, v)) != (name == "reject")
		case "compact":
			keep = !IsNil(c.Known(v))
		case "slice":
			keep = v != nil
		case "except":
			keep = !c.toSet(c.args)[c.hashKey(key)]
		case "transform_values":
			v = c.yield(v)
		case "transform_keys":
			key = c.yield(key)
		}
		if keep {
			c.Store(derived, key, v)
		}
	}
	return derived
}
