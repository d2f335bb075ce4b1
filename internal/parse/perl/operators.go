package perl

import (
	"cmp"
	"math"
	"slices"
	"strings"
)

func (in *interp) unary(n *unary) Value {
	switch n.op {
	case "!":
		return boolean(!in.truth(in.scalar(n.operand)))
	case "$#":
		return Num(len(in.container(n.operand, true).(*Array).items) - 1)
	case `\`:
		if sigilOf(n.operand) != 0 {
			return in.container(n.operand, true)
		}
		if code, ok := n.operand.(*namedCode); ok {
			return in.subroutine(code)
		}
	case "-":
		if v, ok := in.scalar(n.operand).(Num); ok {
			return 0 - v
		}
	case "++", "--", "x++", "x--":
		cell := in.cell(n.operand)
		before, ok := cell.Value.(Num)
		if !ok && cell.Value != nil {
			break
		}
		in.store(cell, in.operate(n.op[len(n.op)-1:], before, Num(1)))
		if n.op[0] == 'x' {
			return before
		}
		return cell.Value
	}
	in.refuse("this use of %s", strings.TrimPrefix(n.op, "x"))
	return nil
}

// decides reports whether the left operand of a logical operator is its result.
func (in *interp) decides(op string, left Value) bool {
	if op == "//" {
		return left != nil && (in.guess != nil || in.known(left) != nil)
	}
	return in.truth(left) == (op == "||")
}

func (in *interp) binary(n *binary, list bool) []Value {
	if items, ok := n.left.(*List); ok && n.op == "x" && list && items.Parens {
		values := in.list(items)
		times := in.repeats(in.scalar(n.right))
		in.allocate(len(values) * times * valueBytes)
		in.step(times / bytesPerStep)
		return slices.Repeat(values, times)
	}
	left := in.scalar(n.left)
	switch {
	case n.op == "||" || n.op == "&&" || n.op == "//":
		if in.decides(n.op, left) {
			return []Value{left}
		}
		return in.eval(n.right, list)
	case n.op == ".." && list:
		return in.count(left, in.scalar(n.right))
	}
	return []Value{in.operate(n.op, left, in.scalar(n.right))}
}

// repeats is capped at a number that exceeds the memory limit, so that the real perl is not given it either.
func (in *interp) repeats(v Value) int {
	if n := in.number(v); n > 0 {
		return int(min(n, math.MaxInt32))
	}
	return 0
}

func (in *interp) count(from, to Value) (values []Value) {
	if _, ok := from.(Num); !ok {
		in.refuse("a range of strings")
	}
	in.allocate(in.repeats(Num(in.number(to)-in.number(from))) * valueBytes)
	for i, final := in.integer(from), in.integer(to); i <= final; i++ {
		values = append(values, Num(i))
	}
	return values
}

func (in *interp) operate(op string, left, right Value) Value {
	switch op {
	case ".":
		return in.join("", []Value{left, right})
	case "x":
		text, times := in.text(left), in.repeats(right)
		in.allocate(len(text) * times)
		return Str(strings.Repeat(text, times))
	case "xor":
		return boolean(in.truth(left) != in.truth(right))
	case "==", "eq":
		return boolean(in.equal(op, left, right))
	case "!=", "ne":
		return boolean(!in.equal(op, left, right))
	case "<", "lt":
		return boolean(in.compare(op, left, right) < 0)
	case ">", "gt":
		return boolean(in.compare(op, left, right) > 0)
	case "<=", "le":
		return boolean(in.compare(op, left, right) <= 0)
	case ">=", "ge":
		return boolean(in.compare(op, left, right) >= 0)
	case "<=>", "cmp":
		return Num(in.compare(op, left, right))
	}
	return in.arithmetic(op, in.number(left), in.number(right))
}

// equal can tell an unknown string from another by how it begins.
func (in *interp) equal(op string, left, right Value) bool {
	unknown, isUnknown := left.(Unknown)
	text, isText := right.(Str)
	if isLetter(op[0]) && isUnknown && isText && !strings.HasPrefix(string(text), unknown.Prefix) {
		return false
	}
	return in.compare(op, left, right) == 0
}

func (in *interp) arithmetic(op string, a, b float64) Value {
	n := math.NaN()
	switch {
	case op == "+":
		n = a + b
	case op == "-":
		n = a - b
	case op == "*":
		n = a * b
	case op == "/":
		n = a / b
	case op == "**":
		n = math.Pow(a, b)
	case op == "%" && a >= 0 && b >= 1:
		n = math.Mod(math.Trunc(a), math.Trunc(b))
	}
	if !(math.Abs(n) < maxExact) {
		in.refuse("this use of %s", op)
	}
	return Num(n)
}

func (in *interp) compare(op string, left, right Value) int {
	if version, ok := left.(perlVersion); ok {
		other, ok := right.(VString)
		if !ok {
			in.refuse("$^V compared with what is not a v-string")
		}
		size := max(len(version), len(other))
		pad := func(parts []int) []int { return append(slices.Clone(parts), make([]int, size-len(parts))...) }
		return slices.Compare(pad(version), pad(other))
	}
	if _, ok := right.(perlVersion); ok {
		return -in.compare(op, right, left)
	}
	if isLetter(op[0]) {
		return strings.Compare(in.text(left), in.text(right))
	}
	return cmp.Compare(in.number(left), in.number(right))
}
