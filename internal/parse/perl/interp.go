package perl

import (
	"cmp"
	"fmt"
	"maps"
	"strings"
)

// What steps and memory are charged for.
const (
	bytesPerStep = 64
	globSteps    = 10_000
	valueBytes   = 48
)

// scope holds the lexical variables of one run of a block.
type scope struct {
	vars  map[*binding]Value // each a *Scalar, an *Array or a *Hash
	outer *scope
}

// jump is a return, next, last, goto, exit or die on its way out.
type jump struct {
	word    string
	values  []Value
	code    *Code // where a goto leads
	message string
	line    int
}

type interp struct {
	host     *Host
	home     string
	subs     map[string]*Code
	declared map[string]arity
	globals  map[string]Value // by sigil and full name
	imported map[string]bool  // globals that `use strict` allows

	file, scope *scope
	wantList    bool     // the context of the running subroutine
	captures    []Value  // $1 and so on
	restore     []func() // undoes each `local`
	thrown      *jump
	patterns    patternCache

	guess  *guesses        // nil unless it runs for Explore
	loaded map[string]bool // the files that have been required, under Explore

	fatalWarnings              bool
	line, depth, steps, memory int
}

func newInterp(host *Host) *interp {
	in := &interp{
		host: host, home: cmp.Or(host.Package, "main"), file: &scope{},
		subs: map[string]*Code{}, declared: map[string]arity{}, imported: map[string]bool{},
		globals: map[string]Value{"$_": &Scalar{}, "$@": &Scalar{Value: Str("")}, "$|": &Scalar{Value: Num(0)}},
	}
	in.scope = in.file
	maps.Copy(in.globals, host.Vars)
	for name, f := range host.Funcs {
		in.subs[name], in.declared[name] = &Code{host: f}, listOperator
	}
	if host.Getenv != nil {
		in.globals["%ENV"] = NewView(func(name string) Value {
			if value, ok := host.Getenv(name); ok {
				return Str(value)
			}
			return nil
		})
	}
	return in
}

func (in *interp) compile(src string, line int, scope lexical) *Block {
	in.allocate(len(src) * valueBytes / 2)
	return newParser(src, line, scope, in).program()
}

func (in *interp) refuse(format string, args ...any) { refuse(in.line, format, args...) }

func (in *interp) die(format string, args ...any) {
	in.throw(&jump{word: "die", line: in.line, message: fmt.Sprintf(format, args...)})
}

func (in *interp) step(n int) {
	if in.steps += n; in.steps > MaxSteps {
		exceed(in.line, MaxSteps, "steps")
	}
}

func (in *interp) allocate(bytes int) {
	if in.memory += bytes; in.memory > MaxMemoryBytes || bytes < 0 {
		exceed(in.line, MaxMemoryBytes>>20, "MiB of memory")
	}
}

// own reports whether a full name is in the script's package.
func (in *interp) own(name string) bool {
	rest, ok := strings.CutPrefix(name, in.home+"::")
	return ok && !strings.Contains(rest, "::")
}

// define declares a named subroutine. One in another package could change what a library does.
func (in *interp) define(name string, code *Code, line int) {
	harmless := in.own(name) && !among(name[len(in.home)+2:], " AUTOLOAD END INIT CHECK UNITCHECK BEGIN ")
	if !harmless && in.guess == nil {
		adopted := in.host.Adopt != nil && code != nil && in.host.Adopt(name, code)
		if !adopted {
			refuse(line, "sub %s", name)
		}
	}
	in.subs[name] = code
}

// enter opens a scope, and returns what closes it.
func (in *interp) enter(s *scope) (leave func()) {
	outer, captures, locals := in.scope, in.captures, len(in.restore)
	in.scope = s
	return func() {
		for len(in.restore) > locals {
			in.restore[len(in.restore)-1]()
			in.restore = in.restore[:len(in.restore)-1]
		}
		in.scope, in.captures = outer, captures
	}
}

func (in *interp) inner() *scope { return &scope{outer: in.scope} }

// localize replaces a global until the current scope closes.
func (in *interp) localize(name string, with Value) {
	old, had := in.globals[name]
	in.globals[name] = with
	in.restore = append(in.restore, func() {
		if in.globals[name] = old; !had {
			delete(in.globals, name)
		}
	})
}

func (in *interp) statements(b *Block, list bool) []Value {
	if len(b.Statements) == 0 {
		return result(list)
	}
	final := len(b.Statements) - 1
	for _, s := range b.Statements[:final] {
		in.eval(s.Node, false)
	}
	return in.eval(b.Statements[final].Node, list)
}

// throw starts a jump or an exception on its way. Handlers look at in.thrown before they recover,
// since panicking again at each level would take time quadratic in the depth.
func (in *interp) throw(j *jump) {
	in.thrown = j
	panic(j)
}

// catch runs f and returns the jump that ended it, if that is one of words.
func (in *interp) catch(words string, f func()) (caught *jump) {
	defer func() {
		if in.thrown != nil && among(in.thrown.word, words) {
			caught, in.thrown = in.thrown, nil
			_ = recover()
		}
	}()
	f()
	return nil
}

// invoke runs a body that `return` leaves.
func (in *interp) invoke(body *Block, s *scope, list bool) (values []Value) {
	defer in.enter(s)()
	defer func(outer bool) { in.wantList = outer }(in.wantList)
	in.wantList = list
	if j := in.catch(" return ", func() { values = in.statements(body, list) }); j != nil {
		return j.values
	}
	return values
}

func (in *interp) call(code *Code, args []Value, list bool) []Value {
	var values []Value
	for code.host == nil {
		j := in.catch(" goto ", func() {
			defer in.enter(in.scope)()
			in.localize("@_", &Array{items: in.cells(args, true)})
			values = in.invoke(code.body, &scope{outer: code.scope}, list)
		})
		if j == nil {
			return values
		}
		code, args = j.code, j.values
	}
	return result(list, code.host(&Invocation{Args: args, Line: in.line, list: list, in: in})...)
}

func (in *interp) callMethod(invocant Value, name string, args []Value, list bool) []Value {
	var class string
	if object, ok := invocant.(*Object); ok {
		class = object.Class
	} else {
		class = in.text(invocant)
	}
	code := in.subs[class+"::"+name]
	if code == nil {
		in.refuse("%s->%s", class, name)
	}
	return in.call(code, append([]Value{invocant}, args...), list)
}

// try runs the body of an eval.
func (in *interp) try(body func() *Block, list bool) (values []Value) {
	if in.guess != nil {
		in.guess.evals++
		defer func() { in.guess.evals-- }()
	}
	var failure Value = Str("")
	if j := in.catch(" die goto ", func() { values = in.invoke(body(), in.inner(), list) }); j != nil {
		if j.word == "goto" {
			in.refuse("goto within eval")
		}
		failure, values = Unknown{What: "the text of $@", True: true}, result(list)
	}
	in.globals["$@"].(*Scalar).Value = failure
	return values
}

func (in *interp) branch(n *If, list bool) []Value {
	if _, compound := n.Then.(*Block); compound {
		defer in.enter(in.inner())()
	}
	cond := in.scalar(n.Cond)
	switch {
	case in.truth(cond) != n.Unless:
		return in.eval(n.Then, list)
	case n.Else != nil:
		return in.eval(n.Else, list)
	}
	return []Value{cond}
}

// iterate runs the body of a loop once and reports whether the loop goes on.
func (in *interp) iterate(body Node) bool {
	j := in.catch(" next last ", func() { in.eval(body, false) })
	return j == nil || j.word == "next"
}

func (in *interp) loop(n *Loop) {
	defer in.enter(in.inner())()
	if n.Init != nil {
		in.eval(n.Init, false)
	}
	outer := in.scope
	for turn := 0; ; turn++ {
		in.scope = &scope{outer: outer}
		asked := in.guessesUsed()
		if n.Cond != nil && in.truth(in.scalar(n.Cond)) == n.Until {
			return
		}
		// A guess is the same each time, so it could keep the loop going for ever.
		conditionGuessed, anyGuessed := in.guessesUsed() > asked, asked > 0
		if conditionGuessed && turn > 0 || anyGuessed && turn > maxGuessedTurns {
			return
		}
		// A statement modifier is not a loop that next and last know of.
		if _, block := n.Body.(*Block); !block {
			in.eval(n.Body, false)
		} else if !in.iterate(n.Body) {
			return
		}
		if n.Step != nil {
			in.eval(n.Step, false)
		}
	}
}

func (in *interp) foreach(n *Foreach) {
	if n.Var == nil {
		in.iterate(n.Body)
		return
	}
	var watched *Array
	if items := flatten(n.List); len(items) == 1 && sigilOf(items[0]) == '@' {
		watched = in.container(items[0], true).(*Array)
	}
	var cells []*Scalar
	if watched != nil {
		cells = watched.items
	} else {
		cells = in.cells(in.list(n.List), true)
	}
	for _, cell := range cells {
		if !in.iterateWith(n, cell) {
			return
		}
		if watched != nil && (len(watched.items) != len(cells) || &watched.items[0] != &cells[0]) {
			in.refuse("a loop over an array that it changes")
		}
	}
}

func (in *interp) iterateWith(n *Foreach, cell *Scalar) bool {
	defer in.enter(in.inner())()
	if n.Var.decl != nil {
		in.scope.vars = map[*binding]Value{n.Var.decl: cell}
	} else {
		in.container(n.Var, true)
		in.localize("$"+n.Var.name, cell)
	}
	return in.iterate(n.Body)
}
