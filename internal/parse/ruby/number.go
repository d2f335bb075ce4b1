package ruby

import (
	"math"
	"math/big"
)

func (c *Call) numberMethod() Value {
	x, _ := number(c.recv)
	n, whole := c.recv.(Int)
	switch c.Name {
	case "to_i", "floor":
		if c.Name == "floor" {
			x = math.Floor(x)
		}
		if whole {
			return n
		} else if math.Abs(x) < 1<<53 {
			return Int(x)
		}
	case "to_f":
		return Float(x)
	case "zero?":
		return Bool(x == 0)
	case "positive?":
		return Bool(x > 0)
	case "negative?":
		return Bool(x < 0)
	case "-@":
		return c.send(c.env, c.recv, "*", Int(-1))
	case "+", "-", "*", "/", "%", "**", "|", "&":
		if other, ok := c.Known(c.Arg(0)).(Int); ok && whole {
			return c.integerArithmetic(big.NewInt(int64(n)), big.NewInt(int64(other)))
		}
		if y, ok := number(c.Arg(0)); ok {
			return floatArithmetic(c.Name, x, y)
		}
	}
	if !whole {
		return nil
	}
	switch c.Name {
	case "even?", "odd?":
		return Bool((n%2 == 0) == (c.Name == "even?"))
	case "succ", "next":
		return c.send(c.env, n, "+", Int(1))
	case "times":
		return c.yieldEach(NewArray(c.rangeItems(&rangeValue{Int(0), n, true})...))
	case "upto":
		return c.yieldEach(NewArray(c.rangeItems(&rangeValue{n, c.Arg(0), false})...))
	}
	return nil
}

// integerArithmetic returns a Go nil for a result that needs more than 64 bits.
func (c *Call) integerArithmetic(a, b *big.Int) Value {
	z := new(big.Int)
	switch c.Name {
	case "+":
		z.Add(a, b)
	case "-":
		z.Sub(a, b)
	case "*":
		z.Mul(a, b)
	case "|":
		z.Or(a, b)
	case "&":
		z.And(a, b)
	case "**":
		if b.Sign() < 0 || b.Int64() > 64 {
			return nil
		}
		z.Exp(a, b, nil)
	default:
		if b.Sign() == 0 {
			c.raise("ZeroDivisionError", "divided by 0")
		}
		// Ruby rounds a quotient down, where Go rounds it toward zero.
		remainder := new(big.Int)
		z.QuoRem(a, b, remainder)
		if remainder.Sign()*b.Sign() < 0 {
			z.Sub(z, big.NewInt(1))
			remainder.Add(remainder, b)
		}
		if c.Name == "%" {
			z = remainder
		}
	}
	if !z.IsInt64() {
		return nil
	}
	return Int(z.Int64())
}

func floatArithmetic(op string, x, y float64) Value {
	switch {
	case op == "+":
		return Float(x + y)
	case op == "-":
		return Float(x - y)
	case op == "*":
		return Float(x * y)
	case op == "/" && y != 0:
		return Float(x / y)
	}
	return nil
}

func (in *Interp) rangeItems(r *rangeValue) []Value {
	var items []Value
	for i, last := as[Int](in, r.from), as[Int](in, r.to); i < last || i == last && !r.exclusive; i++ {
		in.allocate(valueSize)
		in.spend(1)
		items = append(items, i)
	}
	return items
}

func (c *Call) rangeMethod(r *rangeValue) Value {
	_, text := r.from.(*String)
	switch c.Name {
	case "cover?", "===", "include?", "member?":
		if text && (c.Name == "include?" || c.Name == "member?") {
			return nil
		}
		// within reports whether a is below b, or level with it if that is allowed.
		within := func(a, b Value, level bool) bool {
			order, ok := c.compare(a, b)
			return ok && (order < 0 || order == 0 && level)
		}
		v := c.Arg(0)
		return Bool((IsNil(r.from) || within(r.from, v, true)) && (IsNil(r.to) || within(v, r.to, !r.exclusive)))
	case "freeze", "nil?", "to_s", "==":
		return nil
	}
	return c.enumerate(c.Name, c.rangeItems(r))
}
