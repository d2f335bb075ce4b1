package perl

import (
	"math"
	"slices"
	"strings"
)

func (in *interp) builtin(n *builtin, list bool) []Value {
	if in.guess != nil {
		if values, done := in.guessedBuiltin(n, list); done {
			return values
		}
	}
	switch n.name {
	case "return":
		in.throw(&jump{word: n.name, line: n.Line, values: in.sequence(n.args, in.wantList)})
	case "next", "last":
		if len(n.args) == 0 {
			in.throw(&jump{word: n.name, line: n.Line})
		}
	case "goto":
		code, ok := in.codeOperand(n)
		if !ok {
			code, ok = in.operand(n).(*Code)
		}
		if ok {
			in.throw(&jump{word: n.name, line: n.Line, code: code, values: in.list(&Var{sigil: '@', name: "_"})})
		}
	case "do":
		if n.block != nil {
			return in.eval(n.block, list)
		}
		in.refuse("`do` with a file")
	case "eval":
		if n.block != nil {
			return in.try(func() *Block { return n.block }, list)
		}
		code := in.text(in.operand(n))
		return in.try(func() *Block { return in.compile(code, n.Line, n.scope) }, list)
	case "map", "grep":
		return counted(list, in.filter(n))
	case "split":
		return counted(list, in.split(n))
	case "sort", "reverse":
		if list {
			return in.reorder(n)
		}
	case "glob":
		if list && in.host.Glob != nil {
			return in.glob(n)
		}
	case "keys", "values", "each":
		return in.walk(n, list)
	case "delete", "exists":
		return result(list, in.entries(n)...)
	default:
		if standIn := in.subs["CORE::"+n.name]; standIn != nil {
			return in.call(standIn, in.list(n.args...), list)
		}
		return []Value{in.function(n)}
	}
	in.refuse("this use of %s", n.name)
	return nil
}

// operand returns the one argument of a function that defaults to $_.
func (in *interp) operand(n *builtin) Value {
	if len(n.args) > 1 {
		in.refuse("%s with several arguments", n.name)
	}
	if len(n.args) == 0 {
		return in.globals["$_"].(*Scalar).Value
	}
	return in.scalar(n.args[0])
}

// codeOperand returns the subroutine of a function whose one argument is &name.
func (in *interp) codeOperand(n *builtin) (*Code, bool) {
	if len(n.args) == 1 {
		if name, ok := n.args[0].(*namedCode); ok {
			return in.subroutine(name), true
		}
	}
	return nil, false
}

func (in *interp) defined(n *builtin) bool {
	if _, ok := in.codeOperand(n); ok {
		return true
	}
	v := in.operand(n)
	if u, ok := v.(Unknown); ok && u.True && in.guess == nil {
		return true
	}
	return in.known(v) != nil
}

// function runs a builtin that has one value in any context.
func (in *interp) function(n *builtin) Value {
	switch n.name {
	case "scalar":
		return in.operand(n)
	case "defined":
		return boolean(in.defined(n))
	case "undef":
		if len(n.args) > 0 {
			in.undefine(n.args[0])
		}
		return nil
	case "ref":
		v := in.known(in.operand(n))
		if h, ok := v.(*Hash); ok && h.Class != "" {
			return Str(h.Class)
		} else if v != nil {
			return Str(v.kind())
		}
		return Str("")
	case "int":
		return Num(math.Trunc(in.number(in.operand(n))))
	case "print", "printf", "say", "warn":
		if n.block != nil {
			in.refuse("%s to a handle", n.name)
		}
		if n.handle != nil {
			in.requireHandle(n.name, in.scalar(n.handle))
		}
		in.list(n.args...)
		return Num(1)
	case "open":
		return in.open(n)
	case "close":
		in.requireHandle(n.name, in.operand(n))
		return Num(1)
	case "die":
		in.die("%s", in.message(in.list(n.args...)))
	case "require", "require module":
		return in.require(n)
	case "push", "unshift", "pop", "shift":
		return in.stack(n)
	case "-e", "-f", "-d":
		if path := in.text(in.operand(n)); in.host.FileTest != nil {
			if found, known := in.host.FileTest(n.name[1], path); known {
				return fileTestResult(found)
			}
		}
	}
	return in.textFunction(n)
}

// fileTestResult is undef for a file that is not there.
func fileTestResult(found bool) Value {
	if found {
		return Num(1)
	}
	return nil
}

func (in *interp) glob(n *builtin) (values []Value) {
	pattern := in.text(in.operand(n))
	names, known := in.host.Glob(pattern)
	if !known {
		in.refuse("glob %q", pattern)
	}
	in.step(globSteps)
	for _, name := range names {
		values = append(values, Str(name))
	}
	return values
}

func (in *interp) message(parts []Value) string {
	if text, ok := in.join("", parts).(Str); ok && text != "" {
		return strings.TrimRight(string(text), "\n")
	}
	return "Died"
}

func (in *interp) require(n *builtin) Value {
	v := in.operand(n)
	switch v.(type) {
	case Num, VString:
		in.requirePerl(v)
		return Num(1)
	}
	name := in.text(v)
	module, isModule := name, n.name != "require"
	if file, ok := strings.CutSuffix(name, ".pm"); ok && !isModule && !strings.ContainsAny(file, ".:") {
		module, isModule = strings.ReplaceAll(file, "/", "::"), true
	}
	if isModule && among(module, " strict warnings ") {
		return Num(1)
	}
	if isModule {
		in.loading(module)
	}
	if _, ok := in.host.Modules[module]; !ok || !isModule {
		in.refuse("`require %s`", name)
	}
	return Num(1)
}

func (in *interp) stack(n *builtin) Value {
	var array *Array
	if len(n.args) == 0 {
		array, _ = in.globals["@_"].(*Array)
	} else if sigilOf(n.args[0]) == '@' {
		array, _ = in.container(n.args[0], true).(*Array)
	}
	adds := n.name == "push" || n.name == "unshift"
	if array == nil || adds && len(n.args) == 0 {
		in.refuse("this use of %s", n.name)
	}
	if adds {
		more := in.cells(in.list(n.args[1:]...), false)
		if n.name == "push" {
			array.items = append(array.items, more...)
		} else {
			in.step(len(array.items) / bytesPerStep)
			array.items = append(more, array.items...)
		}
		return Num(len(array.items))
	}
	items := array.items
	switch {
	case len(items) == 0:
		return nil
	case n.name == "shift":
		array.items = items[1:]
		return items[0].Value
	}
	array.items = items[:len(items)-1]
	return items[len(items)-1].Value
}

func (in *interp) filter(n *builtin) (kept []Value) {
	var body Node = n.block
	args := n.args
	if n.block == nil {
		if len(args) == 0 {
			in.refuse("%s with no arguments", n.name)
		}
		body, args = args[0], args[1:]
	}
	cells := in.cells(in.list(args...), true)
	defer in.enter(in.scope)()
	in.localize("$_", &Scalar{})
	for _, cell := range cells {
		in.globals["$_"] = cell
		if n.name == "map" {
			kept = append(kept, in.list(body)...)
		} else if in.truth(in.scalar(body)) {
			kept = append(kept, cell.Value)
		}
	}
	return kept
}

func (in *interp) reorder(n *builtin) []Value {
	if n.handle != nil {
		in.refuse("sort with a named subroutine")
	}
	values := in.list(n.args...)
	if n.name == "reverse" {
		slices.Reverse(values)
		return values
	}
	defer in.enter(in.scope)()
	a, b := &Scalar{fixed: true}, &Scalar{fixed: true}
	in.localize("$"+n.scope.pkg+"::a", a)
	in.localize("$"+n.scope.pkg+"::b", b)
	slices.SortStableFunc(values, func(x, y Value) int {
		in.step(1)
		if n.block == nil {
			return in.compare("cmp", x, y)
		}
		a.Value, b.Value = x, y
		return in.integer(in.scalar(n.block))
	})
	return values
}

func (in *interp) walk(n *builtin, list bool) []Value {
	if len(n.args) != 1 || sigilOf(n.args[0]) != '%' {
		in.refuse("%s of what is not a hash", n.name)
	}
	h := in.container(n.args[0], true).(*Hash)
	if n.name != "each" {
		var values []Value
		for _, key := range in.keys(h) {
			if n.name == "keys" {
				values = append(values, Str(key))
			} else {
				values = append(values, h.Get(key))
			}
		}
		if h.partial && !list {
			return []Value{moreEntries}
		} else if h.partial {
			values = append(values, moreEntries)
		}
		return counted(list, values)
	}
	if !list {
		in.refuse("each in scalar context")
	}
	if !h.walking {
		h.pending = in.keys(h)
	}
	if h.walking = len(h.pending) > 0; !h.walking {
		return nil
	}
	key := h.pending[0]
	h.pending = h.pending[1:]
	return []Value{Str(key), h.Get(key)}
}

// entries is exists and delete.
func (in *interp) entries(n *builtin) (values []Value) {
	var e *element
	if len(n.args) == 1 {
		e, _ = n.args[0].(*element)
	}
	if e == nil || !e.hash {
		in.refuse("%s of what is not in a hash", n.name)
	}
	h := in.container(e.of, true).(*Hash)
	for _, key := range in.eval(e.key, e.slice) {
		name := in.text(key)
		if n.name == "exists" {
			values = append(values, boolean(h.items[name] != nil || in.known(h.Get(name)) != nil))
			continue
		}
		values = append(values, h.Get(name))
		delete(in.plain(h).items, name)
	}
	return values
}
