package perl

func fresh(sigil byte) Value {
	switch sigil {
	case '@':
		return &Array{}
	case '%':
		return &Hash{items: map[string]*Scalar{}}
	}
	return &Scalar{}
}

// sigilOf returns the sigil of a node that is a whole variable, else 0.
func sigilOf(n Node) byte {
	switch n := n.(type) {
	case *Var:
		return n.sigil
	case *deref:
		return n.sigil
	case *declare:
		return sigilOf(n.target)
	}
	return 0
}

func (in *interp) cells(values []Value, fixed bool) []*Scalar {
	in.allocate(len(values) * valueBytes)
	cells := make([]*Scalar, len(values))
	for i, v := range values {
		cells[i] = &Scalar{Value: v, fixed: fixed}
	}
	return cells
}

// container returns the *Scalar, *Array or *Hash that a node names. With create set,
// an undefined reference on the way comes into being, as it does in Perl.
func (in *interp) container(n Node, create bool) Value {
	switch n := n.(type) {
	case *Var:
		return in.variable(n)
	case *declare:
		in.declare(n)
		return in.container(n.target, create)
	case *element:
		if !n.slice {
			return in.slot(in.container(n.of, true), in.scalar(n.key))
		}
	case *deref:
		return in.follow(n, create)
	case *List:
		if len(n.Items) == 1 {
			return in.container(n.Items[0], create)
		}
	case *assign:
		if n.op == "" && !takesList(n.left) {
			return in.assignScalar(n)
		}
	}
	in.refuse("a change to this kind of expression")
	return nil
}

func (in *interp) variable(v *Var) Value {
	if v.decl != nil {
		for s := in.scope; s != nil; s = s.outer {
			if found := s.vars[v.decl]; found != nil {
				return found
			}
			in.step(1)
		}
		if in.guess == nil {
			return in.beforeDeclaration(v)
		}
		if in.guess.latest[v.decl] == nil {
			in.guess.latest[v.decl] = standIn(v.sigil, in.unknownAt(v))
		}
		return in.guess.latest[v.decl]
	}
	name := string(v.sigil) + v.name
	if in.globals[name] == nil {
		if !in.own(v.name) && in.guess == nil {
			in.refuse("%s", name)
		}
		in.globals[name] = fresh(v.sigil)
	}
	return in.globals[name]
}

// beforeDeclaration returns a lexical variable whose `my` has not run, as in a subroutine that is called from
// further up, or after `my $x = 1 if $false`. Perl makes the first instance of each variable while it compiles.
func (in *interp) beforeDeclaration(v *Var) Value {
	if v.decl.hasRun {
		in.refuse("%s where its declaration has not run", v.decl.name)
	}
	if v.decl.first == nil {
		v.decl.first = fresh(v.sigil)
	}
	return v.decl.first
}

func (in *interp) follow(n *deref, create bool) Value {
	if in.depth++; in.depth > MaxDepth {
		exceed(in.line, MaxDepth, "nested calls and expressions")
	}
	defer func() { in.depth-- }()
	ref := n.ref
	if b, ok := ref.(*Block); ok && len(b.Statements) == 1 {
		ref = b.Statements[0].Node
	}
	var target Value
	e, isElement := ref.(*element)
	isAssignable := isElement && !e.slice || sigilOf(ref) == '$'
	if create && isAssignable {
		cell := in.cell(ref)
		if cell.Value == nil {
			in.store(cell, fresh(n.sigil))
		}
		target = cell.Value
	} else {
		target = in.scalar(ref)
	}
	if u, ok := target.(Unknown); ok && in.guess != nil {
		return standIn(n.sigil, u)
	}
	if target == nil && in.guess != nil {
		return fresh(n.sigil)
	}
	if in.known(target) == nil || target.kind() != fresh(n.sigil).kind() {
		in.refuse("%c applied to what is not that kind of reference", n.sigil)
	}
	return target
}

func (in *interp) declare(n *declare) {
	for _, item := range flatten(n.target) {
		v, ok := item.(*Var)
		switch {
		case n.word == "local" && (!ok || v.decl != nil):
			in.refuse("`local` on anything but a package variable")
		case n.word == "local":
			in.variable(v)
			// The host would go on reading the variable that is hidden. It has no use for the warnings switch.
			hostReadsIt := in.host.Vars[string(v.sigil)+v.name] != nil && v.name != "^W"
			if hostReadsIt || v.name == "ENV" {
				in.refuse("local %c%s", v.sigil, v.name)
			}
			in.localize(string(v.sigil)+v.name, fresh(v.sigil))
		case n.word == "my" && ok:
			if in.scope.vars == nil {
				in.scope.vars = map[*binding]Value{}
			}
			in.allocate(valueBytes)
			in.scope.vars[v.decl] = fresh(v.sigil)
			if v.decl.first != nil && !v.decl.hasRun {
				in.scope.vars[v.decl] = v.decl.first
			}
			v.decl.hasRun = true
			if in.guess != nil {
				in.guess.latest[v.decl] = in.scope.vars[v.decl]
			}
		}
	}
}

// contents reads a whole variable.
func (in *interp) contents(n Node, list bool) []Value {
	if d, ok := n.(*declare); ok {
		in.declare(d)
		return in.eval(d.target, list)
	}
	if v, ok := n.(*Var); ok && in.isForeignScalar(v) {
		return []Value{in.specialScalar(v.name)}
	}
	return in.read(in.container(n, false), list)
}

// isForeignScalar reports whether a scalar belongs to perl or to another package, and the host does not give it.
func (in *interp) isForeignScalar(v *Var) bool {
	isGlobalScalar := v.sigil == '$' && v.decl == nil
	return isGlobalScalar && in.globals["$"+v.name] == nil && !in.own(v.name)
}

func (in *interp) read(container Value, list bool) []Value {
	switch c := container.(type) {
	case *Array:
		if !list {
			return []Value{Num(len(c.items))}
		}
		return c.Values()
	case *Hash:
		if !list && c.partial {
			return []Value{moreEntries}
		}
		if !list {
			return []Value{Num(len(in.plain(c).items))}
		}
		in.keys(c) // This counts the steps, refuses a view and restarts `each`.
		return c.Pairs()
	}
	return []Value{container.(*Scalar).Value}
}

// plain refuses a hash that is only a view.
func (in *interp) plain(h *Hash) *Hash {
	if h.lookup != nil {
		in.refuse("listing or changing %%ENV or %%Config")
	}
	return h
}

func (in *interp) keys(h *Hash) []string {
	in.step(len(h.items))
	h.pending, h.walking = nil, false
	return in.plain(h).Keys()
}

func (in *interp) subscript(n *element, list bool) []Value {
	var from Value
	if items, ok := n.of.(*List); ok {
		values := in.list(items)
		if len(values) == 0 {
			return result(list)
		}
		from = &Array{items: in.cells(values, true)}
	} else {
		from = in.container(n.of, true)
	}
	keys := in.eval(n.key, n.slice)
	values := make([]Value, len(keys))
	for i, key := range keys {
		if h, ok := from.(*Hash); ok {
			values[i] = h.Get(in.text(key))
		} else if items, at := in.position(from, key); at >= 0 && at < len(items) {
			values[i] = items[at].Value
		}
	}
	return result(list, values...)
}

func (in *interp) position(array, key Value) (items []*Scalar, at int) {
	items, at = array.(*Array).items, in.integer(key)
	if at < 0 {
		at += len(items)
	}
	return items, at
}

// slot returns an element that can be assigned to, making it if need be.
func (in *interp) slot(container, key Value) *Scalar {
	if h, ok := container.(*Hash); ok {
		if _, unknown := key.(Unknown); unknown && in.guess != nil {
			h.partial = true
			return &Scalar{}
		}
		name := in.text(key)
		if in.plain(h).items[name] == nil {
			in.allocate(2 * valueBytes)
			h.items[name] = &Scalar{}
		}
		return h.items[name]
	}
	items, at := in.position(container, key)
	if at < 0 {
		in.refuse("an index before the start of an array")
	}
	if missing := at + 1 - len(items); missing > 0 {
		in.allocate(missing * valueBytes)
		items = append(items, in.cells(make([]Value, missing), false)...)
		container.(*Array).items = items
	}
	return items[at]
}

func (in *interp) cell(n Node) *Scalar {
	cell, ok := in.container(n, true).(*Scalar)
	if !ok {
		in.refuse("a scalar operator on an array or hash")
	}
	return cell
}

func (in *interp) store(cell *Scalar, v Value) {
	if cell.fixed {
		in.refuse("a change made through an alias")
	}
	cell.Value = v
}

// fill replaces the content of an array or hash.
func (in *interp) fill(container Value, values []Value) {
	h, ok := container.(*Hash)
	if !ok {
		container.(*Array).items = in.cells(values, false)
		return
	}
	in.plain(h).items = make(map[string]*Scalar, len(values)/2)
	h.partial = false
	for len(values) > 0 {
		if _, unknown := values[0].(Unknown); unknown && in.guess != nil {
			// Where a key should be, it is taken for a list of pairs.
			h.partial, values = true, values[1:]
			continue
		}
		if len(values) == 1 {
			in.warning()
			values = []Value{values[0], nil}
		}
		in.slot(h, values[0]).Value, values = values[1], values[2:]
	}
}

func takesList(n Node) bool {
	switch n := n.(type) {
	case *List:
		return true
	case *element:
		return n.slice
	case *declare:
		return takesList(n.target)
	}
	return sigilOf(n) == '@' || sigilOf(n) == '%'
}

func (in *interp) assign(n *assign, list bool) []Value {
	if n.op != "" {
		return []Value{in.update(n)}
	}
	if name, ok := n.left.(*typeglob); ok {
		code, ok := in.scalar(n.right).(*Code)
		if !ok {
			in.refuse("this assignment to a glob")
		}
		in.define(name.full, code, n.Line)
		return []Value{Unknown{What: "a glob"}}
	}
	if !takesList(n.left) {
		return []Value{in.assignScalar(n).Value}
	}
	values := in.list(n.right)
	targets, rest := in.targets(n.left), values
	for _, target := range targets {
		if cell, ok := target.(*Scalar); ok {
			taken := min(1, len(rest))
			in.store(cell, last(rest[:taken]))
			rest = rest[taken:]
		} else {
			in.fill(target, rest)
			rest = nil
		}
	}
	if !list {
		return counted(false, values)
	}
	var stored []Value
	for _, target := range targets {
		stored = append(stored, in.read(target, true)...)
	}
	return stored
}

func (in *interp) assignScalar(n *assign) *Scalar {
	v := in.scalar(n.right)
	cell := in.cell(n.left)
	in.store(cell, v)
	return cell
}

// undefine is `undef EXPR`.
func (in *interp) undefine(n Node) {
	name, ok := n.(*typeglob)
	if !ok {
		in.store(in.cell(n), nil)
		return
	}
	in.define(name.full, nil, name.Line)
	for _, sigil := range []string{"$", "@", "%"} {
		if in.globals[sigil+name.full] != nil {
			in.refuse("undef on a glob that has variables")
		}
	}
}

// targets returns the containers on the left of a list assignment.
func (in *interp) targets(n Node) (targets []Value) {
	switch n := n.(type) {
	case *declare:
		in.declare(n)
		return in.targets(n.target)
	case *List:
		for _, item := range n.Items {
			targets = append(targets, in.targets(item)...)
		}
		return targets
	case *builtin:
		if n.name == "undef" && len(n.args) == 0 {
			return []Value{&Scalar{}}
		}
	case *element:
		if n.slice {
			of := in.container(n.of, true)
			if _, isList := n.of.(*List); isList {
				in.refuse("assignment to a slice of a list")
			}
			for _, key := range in.list(n.key) {
				targets = append(targets, in.slot(of, key))
			}
			return targets
		}
	}
	return []Value{in.container(n, true)}
}

// update is an assignment with an operator.
func (in *interp) update(n *assign) Value {
	cell := in.cell(n.left)
	if n.op == "||" || n.op == "&&" || n.op == "//" {
		if !in.decides(n.op, cell.Value) {
			in.store(cell, in.scalar(n.right))
		}
		return cell.Value
	}
	right := in.scalar(n.right)
	in.store(cell, in.operate(n.op, cell.Value, right))
	return cell.Value
}
