package ruby

import (
	"slices"

	"depsolve/internal/parse/ruby/syntax"
)

// ancestors lists the modules in which m's methods and constants are looked up.
func (m *Module) ancestors() []*Module {
	var list []*Module
	for ; m != nil; m = m.super {
		list = append(append(list, m), m.includes...)
	}
	return list
}

func (m *Module) inherits(other *Module) bool { return slices.Contains(m.ancestors(), other) }

func (m *Module) find(name string) *method {
	for _, a := range m.ancestors() {
		if found := a.methods[name]; found != nil {
			return found
		}
	}
	return nil
}

// findMethod returns the method of recv that was written in Ruby, or nil.
func (in *Interp) findMethod(recv Value, name string) *method {
	switch recv := recv.(type) {
	case *Object:
		if found := recv.singleton.find(name); found != nil {
			return found
		}
		if found := recv.class.find(name); found != nil {
			return found
		}
	case *Module:
		for m := recv; m != nil; m = m.super {
			if found := m.singleton.find(name); found != nil {
				return found
			}
		}
		if recv.core {
			return nil
		}
	default:
		return nil
	}
	return in.object.find(name)
}

func (in *Interp) singletonOf(v Value) *Module {
	var slot **Module
	switch v := v.(type) {
	case *Object:
		slot = &v.singleton
	case *Module:
		if v.core {
			in.Refuse("changing %s is not supported", v.name)
		}
		slot = &v.singleton
	default:
		in.Refuse("defining methods on a %s is not supported", v.Class())
	}
	if *slot == nil {
		*slot = &Module{class: true}
	}
	return *slot
}

// instanceEnv is e as instance_eval changes it. Text, unlike a block, also gets constants of its own.
func (in *Interp) instanceEnv(e env, self Value, text bool) env {
	e.self, e.definee = self, nil
	if o, ok := self.(*Object); ok && text {
		e.nesting = &nesting{in.singletonOf(o), e.nesting}
	}
	return e
}

func (in *Interp) definee(e *env) *Module {
	if e.definee == nil {
		return in.singletonOf(e.self)
	}
	return e.definee
}

func (in *Interp) define(owner *Module, name string, m *method) {
	in.Certain()
	switch name {
	case "included", "extended", "inherited", "method_added", "const_missing", "to_str", "to_ary", "to_a", "to_path",
		"hash", "==":
		// Ruby calls these by itself, and the evaluator does not.
		in.Refuse("defining `%s` is not supported", name)
	}
	set(&owner.methods, name, m)
	if owner.functions {
		set(&in.singletonOf(owner).methods, name, m)
	}
}

func (in *Interp) evalDef(n *syntax.Def, e *env) Value {
	var owner *Module
	if n.Owner != nil {
		owner = in.singletonOf(in.eval(n.Owner, e))
	} else {
		owner = in.definee(e)
	}
	in.define(owner, n.Name, &method{params: n.Params, body: n.Body, env: *e})
	return Symbol(n.Name)
}

func (in *Interp) evalModule(n *syntax.Module, e *env) Value {
	in.Certain()
	var m *Module
	if n.Path == nil {
		m = in.singletonOf(in.eval(n.Super, e))
	} else {
		m = in.openModule(n, e)
	}
	inner := env{
		file: e.file, self: m, scope: in.newScope(nil), nesting: &nesting{m, e.nesting}, definee: m, frame: &frame{},
	}
	defer func() { m.functions = false }()
	return in.eval(n.Body, &inner)
}

func (in *Interp) openModule(n *syntax.Module, e *env) *Module {
	owner, name := in.constOwner(n.Path, e), n.Path.Name
	if owner == in.object && isCoreName(name) {
		in.Refuse("changing %s is not supported", name)
	}
	if old := in.ownConst(owner, name); old != nil {
		m, ok := old.(*Module)
		if !ok || m.core {
			in.Refuse("reopening %s is not supported", name)
		}
		return m
	}
	m := &Module{class: n.Class}
	if n.Super != nil {
		var ok bool
		m.super, ok = in.eval(n.Super, e).(*Module)
		if !ok || m.super.core && m.super != in.object && !m.super.inherits(in.coreModule("Exception")) {
			in.Refuse("the superclass of %s is not supported", name)
		}
	}
	in.setConst(owner, name, m)
	return m
}

// constOwner returns the module in which an assignment puts a constant.
func (in *Interp) constOwner(n *syntax.Const, e *env) *Module {
	switch {
	case n.Scope != nil:
		m, ok := in.eval(n.Scope, e).(*Module)
		if !ok || m.core && m != in.object {
			in.Refuse("defining %s there is not supported", n.Name)
		}
		return m
	case n.Top || e.nesting == nil:
		return in.object
	}
	return e.nesting.module
}

func (in *Interp) setConst(owner *Module, name string, v Value) {
	if m, ok := v.(*Module); ok && m.name == "" {
		m.name = name
		if owner != in.object && owner.name != "" {
			m.name = owner.name + "::" + name
		}
	}
	set(&owner.constants, name, in.Overwrite(owner.constants[name], v))
}

func (in *Interp) ownConst(m *Module, name string) Value {
	if feature, ok := m.autoloads[name]; ok && m.constants[name] == nil {
		delete(m.autoloads, name)
		in.require(feature)
	}
	return m.constants[name]
}

// memberConst returns m::name, or a Go nil if there certainly is none.
func (in *Interp) memberConst(m *Module, name string) Value {
	for _, a := range m.ancestors() {
		if v := in.ownConst(a, name); v != nil {
			return v
		}
	}
	if m == in.object {
		return in.coreConst(name)
	}
	if m.core {
		return in.coreConst(m.name + "::" + name)
	}
	return nil
}

// findConst returns a constant's value, or a Go nil if it certainly is not defined.
func (in *Interp) findConst(n *syntax.Const, e *env) Value {
	if n.Scope != nil {
		var outer Value
		if path, ok := n.Scope.(*syntax.Const); ok {
			in.descend()
			outer = in.findConst(path, e)
			in.depth--
		} else {
			outer = in.eval(n.Scope, e)
		}
		if m, ok := outer.(*Module); ok {
			return in.memberConst(m, n.Name)
		} else if outer != nil {
			in.Refuse("looking for %s in a value that is not a known module is not supported", n.Name)
		}
		return nil
	}
	if !n.Top && e.nesting != nil {
		for level := e.nesting; level != nil; level = level.outer {
			if v := in.ownConst(level.module, n.Name); v != nil {
				return v
			}
		}
		if v := in.memberConst(e.nesting.module, n.Name); v != nil {
			return v
		}
	}
	return in.memberConst(in.object, n.Name)
}

func (in *Interp) evalConst(n *syntax.Const, e *env) Value {
	v := in.findConst(n, e)
	if v == nil {
		in.Refuse("the constant %s is not defined by any file read", n.Name)
	}
	return v
}

// moduleMethod answers the methods that every module has, and those of the core ones.
func (c *Call) moduleMethod(m *Module) Value {
	switch c.Name {
	case "name", "to_s", "inspect":
		return NewString(m.name)
	case "===":
		return Bool(c.isA(c.Arg(0), m))
	case "const_defined?":
		name := c.ToS(c.Arg(0))
		if m == c.object || m.name == "Kernel" || !c.has(1) || c.Truthy(c.Arg(1)) {
			return c.choose(c.evalDefined(&syntax.Const{Name: name}, &env{nesting: &nesting{module: userModule(m)}}),
				func() Value { return Bool(true) }, func() Value { return Bool(false) })
		}
		return Bool(c.memberConst(m, name) != nil)
	case "const_get":
		return c.memberConst(m, c.ToS(c.Arg(0)))
	}
	if m.native != nil {
		return m.native(c)
	}
	if m.core {
		return nil
	}
	if c.Name == "new" && m.class && !m.inherits(c.coreModule("Exception")) {
		o := &Object{class: m}
		if initialize := m.find("initialize"); initialize != nil {
			c.invoke(initialize, &Call{recv: o, args: c.Rest(0), block: c.Block(), keywords: c.keywords})
		}
		return o
	}
	return c.declaration(m)
}

func userModule(m *Module) *Module {
	if m.name == "Kernel" || m.name == "Object" {
		return &Module{}
	}
	return m
}

// declaration answers the calls that are made in the body of a module.
func (c *Call) declaration(m *Module) Value {
	switch c.Name {
	case "private", "public", "protected", "private_constant", "private_class_method", "deprecate_constant":
		c.Rest(0)
	case "module_function":
		c.Certain()
		m.functions = m.functions || !c.has(0)
		for _, name := range c.Rest(0) {
			c.define(c.singletonOf(m), c.ToS(name), m.find(c.ToS(name)))
		}
	case "alias_method":
		original := m.find(c.ToS(c.Arg(1)))
		if original == nil {
			return nil
		}
		c.define(m, c.ToS(c.Arg(0)), original)
	case "attr_reader", "attr_accessor", "attr_writer":
		for _, name := range c.Rest(0) {
			c.defineAttribute(m, c.ToS(name))
		}
	case "include", "extend":
		c.Certain()
		if c.Name == "extend" {
			m = c.singletonOf(m)
		}
		if other := as[*Module](c.Interp, c.Arg(0)); !other.core {
			m.includes = append(other.ancestors(), m.includes...)
			c.allocate(len(m.includes) * valueSize)
		} else if other.name != "Comparable" {
			return nil
		}
	case "module_eval", "class_eval":
		return c.moduleEval(m)
	case "const_set":
		c.setConst(m, c.ToS(c.Arg(0)), c.Arg(1))
		return c.Arg(1)
	case "autoload":
		c.Certain()
		set(&m.autoloads, c.ToS(c.Arg(0)), c.str(1))
	default:
		return nil
	}
	return Nil{}
}

// moduleEval runs a block or a string as the body of m. Only a string puts its constants there.
func (c *Call) moduleEval(m *Module) Value {
	if c.block == nil {
		e := *c.env
		e.self, e.definee, e.nesting = m, m, &nesting{m, e.nesting}
		return c.evalString(e, 1)
	}
	e := c.block.env
	e.self, e.definee = m, m
	return c.callProc(c.Block(), &Call{args: []Value{m}}, e)
}

func (c *Call) defineAttribute(m *Module, name string) {
	variable := &syntax.Variable{Name: "@" + name}
	if c.Name != "attr_writer" {
		c.define(m, name, &method{body: variable, env: *c.env})
	}
	if c.Name != "attr_reader" {
		body := &syntax.Assign{Target: variable, Value: &syntax.Local{Name: name}}
		c.define(m, name+"=", &method{params: []syntax.Param{{Name: name}}, body: body, env: *c.env})
	}
}

func (in *Interp) isA(v Value, m *Module) bool {
	in.Known(v)
	switch m.name {
	case "Object", "Kernel":
		return true
	case "Comparable", "Module":
		in.Refuse("asking whether a value is a %s is not supported", m.name)
	}
	switch v := v.(type) {
	case *Object:
		if v.host == nil {
			return v.class.inherits(m) || v.singleton.inherits(m)
		}
	case *Module:
		if v.singleton.inherits(m) {
			return true
		}
	case *stream:
		in.Refuse("asking for the class of an open file is not supported")
	case *raised:
		return v.class.inherits(m)
	case Int, Float:
		if m.name == "Numeric" {
			return true
		}
	}
	return m.core && v.Class() == m.name
}
