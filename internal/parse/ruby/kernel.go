package ruby

import (
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/textfile"
)

// binding is a Binding.
type binding struct{ env env }

func (*binding) Class() string { return "Binding" }

// Send makes a binding more than plain data. It has no methods of its own.
func (*binding) Send(*Call) Value { return nil }

// objectMethod answers the methods that all values have.
func (c *Call) objectMethod() Value {
	switch c.Name {
	case "==", "===":
		if p, isProc := c.recv.(*Proc); isProc && c.Name == "===" {
			return c.Yield(p, c.Arg(0)) // This is how `when` and `grep` call a lambda.
		}
		return Bool(c.equal(c.recv, c.Arg(0)))
	case "!=":
		return Bool(!c.equal(c.recv, c.Arg(0)))
	case "eql?":
		return Bool(c.equal(c.recv, c.Arg(0)) && c.recv.Class() == c.Arg(0).Class() &&
			c.hashKey(c.recv) == c.hashKey(c.Arg(0)))
	case "!":
		return Bool(!c.Truthy(c.recv))
	case "!~":
		return Bool(!c.Truthy(c.send(c.env, c.recv, "=~", c.Arg(0))))
	case "nil?":
		return Bool(IsNil(c.recv))
	case "to_s":
		if s, ok := c.recv.(*String); ok {
			return s
		}
		return NewString(c.ToS(c.recv))
	case "inspect":
		return NewString(c.Inspect(c.recv))
	case "freeze", "itself":
		return c.recv
	case "dup", "clone":
		return c.duplicate()
	case "is_a?", "kind_of?":
		return Bool(c.isA(c.recv, as[*Module](c.Interp, c.Arg(0))))
	case "class":
		if o, ok := c.recv.(*Object); ok && o.host == nil {
			return o.class
		}
		return c.coreConst(c.recv.Class())
	case "tap":
		c.yield(c.recv)
		return c.recv
	case "then", "yield_self":
		return c.yield(c.recv)
	case "respond_to?":
		if name := c.ToS(c.Arg(0)); c.findMethod(c.recv, name) == nil {
			return c.NewUnknown("whether a %s responds to `%s`", c.recv.Class(), name)
		}
		return Bool(true)
	case "send", "__send__", "public_send":
		forward := *c
		forward.Name, forward.args, forward.block, forward.argsUsed = c.ToS(c.Arg(0)), c.Rest(1), c.Block(), 0
		forward.implicit = c.recv == c.env.self
		if forward.Name == "" {
			return nil
		}
		return c.dispatch(&forward)
	case "instance_eval", "instance_exec":
		return c.instanceEval()
	}
	if v := c.comparison(); v != nil {
		return v
	}
	return c.smallMethod()
}

func (c *Call) duplicate() Value {
	switch v := c.recv.(type) {
	case *String:
		return NewString(v.text)
	case *Array:
		return NewArray(slices.Clone(v.items)...)
	case *Hash:
		return c.copyHash(v)
	case *binding:
		return v
	case *Object, *Module, *stream, Host:
		return nil
	}
	return c.recv
}

func (c *Call) instanceEval() Value {
	if c.block == nil {
		return c.evalString(c.instanceEnv(*c.env, c.recv, true), 1)
	}
	args := []Value{c.recv}
	if c.Name == "instance_exec" {
		args = c.Rest(0)
	}
	return c.callProc(c.Block(), &Call{args: args}, c.instanceEnv(c.block.env, c.recv, false))
}

// evalString runs the first argument as code. The file's name and first line may follow at fileArg.
func (c *Call) evalString(e env, fileArg int) Value {
	e.file = "(eval)"
	if c.has(fileArg) {
		e.file = c.Path(c.Arg(fileArg))
	}
	if c.has(fileArg + 1) {
		c.num(fileArg + 1)
	}
	e.returns = nil
	if e.frame == nil {
		e.frame = &frame{}
	}
	return c.evalText(strings.ReplaceAll(strings.TrimPrefix(c.str(0), "\ufeff"), "\r\n", "\n"), e)
}

func (c *Call) comparison() Value {
	switch c.recv.(type) {
	case Int, Float, *String, Symbol, Version:
	case *Array:
		if c.Name != "<=>" {
			return nil
		}
	default:
		return nil
	}
	switch c.Name {
	case "<=>":
		if order, ok := c.compare(c.recv, c.Arg(0)); ok {
			return Int(order)
		}
		return Nil{}
	case "<":
		return Bool(c.order(c.recv, c.Arg(0)) < 0)
	case "<=":
		return Bool(c.order(c.recv, c.Arg(0)) <= 0)
	case ">":
		return Bool(c.order(c.recv, c.Arg(0)) > 0)
	case ">=":
		return Bool(c.order(c.recv, c.Arg(0)) >= 0)
	case "between?":
		low, high := c.Arg(0), c.Arg(1)
		return Bool(c.order(c.recv, low) >= 0 && c.order(c.recv, high) <= 0)
	}
	return nil
}

// smallMethod answers the few methods of nil, booleans, blocks and exceptions.
func (c *Call) smallMethod() Value {
	switch recv := c.recv.(type) {
	case Nil:
		switch c.Name {
		case "to_a":
			return NewArray()
		case "to_i":
			return Int(0)
		case "to_f":
			return Float(0)
		case "=~":
			c.Arg(0)
			return recv
		}
	case Bool:
		switch c.Name {
		case "&":
			return Bool(c.Truthy(c.Arg(0))) && recv
		case "|":
			return Bool(c.Truthy(c.Arg(0))) || recv
		case "^":
			return Bool(Bool(c.Truthy(c.Arg(0))) != recv)
		}
	case *Proc:
		if c.Name == "call" || c.Name == "[]" {
			return c.callProc(recv, &Call{args: c.Rest(0), keywords: c.keywords, block: c.Block()}, recv.env)
		}
	case *raised:
		if c.Name == "message" {
			return c.NewUnknown("the wording of an error")
		}
	}
	return nil
}

// kernelMethod answers the functions that are called without a receiver.
func (c *Call) kernelMethod() Value {
	switch c.Name {
	case "require":
		return c.require(c.Path(c.Arg(0)))
	case "require_relative":
		return c.require(c.expand(c.Path(c.Arg(0)), c.sourceDir()))
	case "load":
		path := c.findFeature(c.Path(c.Arg(0)))
		if path == "" {
			path = c.Abs(c.Path(c.Arg(0)))
		}
		c.evalText(c.Source(path), c.topLevel(path))
		return Bool(true)
	case "__dir__":
		return NewString(slashed(c.sourceDir()))
	case "binding":
		return &binding{*c.env}
	case "eval":
		e := *c.env
		if c.has(1) && !IsNil(c.Arg(1)) {
			e = as[*binding](c.Interp, c.Arg(1)).env
		}
		return c.evalString(e, 2)
	case "lambda", "proc":
		if c.block == nil {
			return nil
		}
		p := *c.Block()
		p.lambda = c.Name == "lambda"
		return &p
	case "block_given?":
		return Bool(c.env.frame.block != nil)
	case "loop":
		for {
			c.Certain()
			c.yield()
		}
	case "raise", "fail", "abort":
		c.raiseMethod()
	case "system":
		return c.system()
	case "Array":
		if list, ok := c.Known(c.Arg(0)).(*Array); ok {
			return list
		}
		return NewArray(c.ToA(c.Arg(0))...)
	case "String":
		if s, ok := c.Known(c.Arg(0)).(*String); ok {
			return s
		}
		return NewString(c.ToS(c.Arg(0)))
	case "Integer":
		if n, err := strconv.ParseInt(strings.TrimSpace(c.ToS(c.Arg(0))), 0, 64); err == nil {
			return Int(n)
		}
		c.unsupported()
	case "Pathname":
		return Pathname(c.Path(c.Arg(0)))
	case "format", "sprintf":
		return c.format(c.str(0), c.Rest(1))
	case "p", "pp", "exit":
		c.unsupported()
	}
	return c.outputMethod()
}

// sourceDir is the folder of the file that the call is written in.
func (c *Call) sourceDir() string {
	if c.env.file == "(eval)" {
		c.unsupported()
	}
	return filepath.Dir(c.Abs(c.env.file))
}

func (c *Call) raiseMethod() {
	var message string
	class := c.coreModule("RuntimeError")
	if !c.has(0) {
		c.unsupported()
	}
	switch v := c.Known(c.Arg(0)).(type) {
	case *raised:
		class, message = v.class, v.message
	case *Module:
		class, message = v, v.name
		if c.has(1) {
			message = c.ToS(c.Arg(1))
		}
	default:
		message = c.Str(v)
	}
	if c.Name == "abort" {
		class = c.coreModule("SystemExit")
	}
	c.throw(class, strings.TrimSpace(message))
}

// outputMethod passes on what a file prints.
func (c *Call) outputMethod() Value {
	if c.Name != "puts" && c.Name != "warn" && c.Name != "print" {
		return nil
	}
	args := c.Rest(0)
	if c.Doubt() == nil {
		c.Attempt(func() {
			for _, v := range c.Flatten(args) {
				c.printed = append(c.printed, strings.TrimRight(c.ToS(v), "\n"))
			}
		})
	}
	return Nil{}
}

// libraries are parts of the standard library, and of RubyGems and Bundler, that change
// nothing the evaluator knows when they are loaded.
const libraries = " English base64 bundler bundler/version date digest erb etc fileutils find json open3" +
	" ostruct pathname pp psych rbconfig rubygems rubygems/package rubygems/platform rubygems/specification" +
	" rubygems/version set shellwords stringio tempfile time tmpdir uri yaml "

// findFeature returns the file that `require` would load from the folders that are known, or "".
func (in *Interp) findFeature(name string) string {
	dirs := in.ToA(in.globals["$:"])
	if filepath.IsAbs(name) || strings.HasPrefix(name, "./") || strings.HasPrefix(name, "../") {
		dirs = []Value{NewString(".")}
	}
	for _, dir := range dirs {
		if path := in.expand(name, in.Abs(in.Path(dir))); textfile.IsFile(path) {
			return path
		}
	}
	return ""
}

func (in *Interp) require(feature string) Value {
	path := in.findFeature(strings.TrimSuffix(feature, ".rb") + ".rb")
	if path == "" {
		switch {
		case inWords(libraries, feature):
			in.required[feature] = true
			return in.NewUnknown("whether %s was loaded before", feature)
		case filepath.IsAbs(feature) &&
			len(Glob(filepath.Dir(feature), filepath.Base(feature)+".{so,bundle,jar}")) == 0:
			in.raise("LoadError", "cannot load such file -- %s", feature)
		}
		in.Refuse("`require %q` loads code from outside the project", feature)
	}
	if real, err := filepath.EvalSymlinks(path); err == nil {
		path = real
	}
	if in.required[path] {
		return Bool(false)
	}
	in.Certain()
	in.required[path] = true
	loaded := false
	defer func() { in.required[path] = loaded }()
	in.evalText(in.Source(path), in.topLevel(path))
	loaded = true
	return Bool(true)
}
