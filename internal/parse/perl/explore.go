package perl

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The limits of Explore.
const (
	maxPaths        = 100
	maxCombinations = 24           // of those, how many only combine branches that were taken before
	maxPathSteps    = 3 * MaxSteps // in all runs together
	// maxGuessedTurns ends a loop whose way out may depend on a guess.
	maxGuessedTurns = 300
)

// ErrTooManyPaths says that Explore stopped before it had taken every branch.
var ErrTooManyPaths = errors.New("it has too many branches")

// Explore runs a script many times to learn what it may do. Unlike Run it is not sound: what cannot be
// evaluated yields an Unknown, and a condition on an Unknown is guessed, one way in one run and the other
// way in another. newHost is called for each run. ended is called after each with the error that Run would
// give, and reports whether the run did what the caller is looking for.
func Explore(src string, newHost func() *Host, ended func(error) bool) error {
	type choice struct {
		what  string
		value bool
	}
	var (
		// Runs that take a branch for the first time go before those that only combine branches anew.
		novel, others = []map[string]bool{{}}, []map[string]bool(nil)
		taken         = map[choice]bool{}
		patterns      = patternCache{}
		queued        = map[string]bool{}
		// usual holds the guesses of the first useful run, so that later runs get past the same checks.
		usual map[string]bool
	)
	for runs, combinations, steps := 0, 0, 0; runs < maxPaths && steps < maxPathSteps; runs++ {
		queue := &novel
		if len(novel) == 0 {
			queue = &others
			combinations++
		}
		if len(*queue) == 0 || combinations > maxCombinations {
			break
		}
		g := &guesses{forced: (*queue)[0], usual: usual, made: map[string]bool{}, latest: map[*binding]Value{}}
		*queue = (*queue)[1:]
		in := newInterp(newHost())
		in.guess, in.loaded, in.patterns = g, map[string]bool{}, patterns
		if ended(in.run(src)) && usual == nil {
			usual = g.made
		}
		steps += in.steps + len(src)
		prefix := map[string]bool{}
		for _, what := range g.order {
			value, next := g.made[what], maps.Clone(prefix)
			prefix[what], next[what] = value, !value
			taken[choice{what, value}], queued[fmt.Sprint(prefix)] = true, true
			switch key := fmt.Sprint(next); {
			case queued[key]:
			case taken[choice{what, !value}]:
				others, queued[key] = append(others, next), true
			default:
				novel, queued[key], taken[choice{what, !value}] = append(novel, next), true, true
			}
		}
	}
	if len(novel) > 0 {
		return ErrTooManyPaths
	}
	return nil
}

// maxGuesses bounds the work that Explore does after one run. Further conditions are taken as false.
const maxGuesses = 200

// guesses is the state of one run of Explore.
type guesses struct {
	forced, usual, made map[string]bool // by Unknown.What
	order               []string
	asked               int // how often a guess was made or used again
	caller              int // the offset of the innermost call of a subroutine
	evals               int // how many evals are under way
	stopped             bool
	// latest has each lexical variable as it was last declared, for named subroutines in inner blocks.
	latest map[*binding]Value
}

func (g *guesses) decide(what string) bool {
	g.asked++
	value, ok := g.made[what]
	if ok || len(g.order) == maxGuesses {
		return value
	}
	if value, ok = g.forced[what]; !ok {
		value = g.usual[what]
	}
	g.made[what], g.order = value, append(g.order, what)
	return value
}

func (in *interp) guessesUsed() int {
	if in.guess == nil {
		return 0
	}
	return in.guess.asked
}

// unknownAt names the result of a node. Two evaluations with one name get the same guess.
func (in *interp) unknownAt(n Node, args ...Value) Unknown {
	var b strings.Builder
	fmt.Fprintf(&b, "line %d (%d-%d from %d)", n.Where().Line, n.Where().Start, n.Where().End, in.guess.caller)
	for _, arg := range args {
		if text, ok := arg.(Str); ok {
			fmt.Fprintf(&b, " %.60s", text)
		}
	}
	return Unknown{What: b.String()}
}

// passOver, when deferred, turns the refusal of a node into an Unknown.
func (in *interp) passOver(n Node, values *[]Value) {
	if in.thrown != nil || in.guess.stopped {
		return
	}
	r := recover()
	if r == nil {
		return
	}
	if a, ok := r.(abort); ok && errors.As(a.err, new(*Unsupported)) {
		*values = []Value{in.unknownAt(n)}
		in.forgetSideEffects(n)
		return
	}
	in.guess.stopped = true
	panic(r)
}

// forgetSideEffects makes unknown what a node that was passed over would have set.
func (in *interp) forgetSideEffects(n Node) {
	const usualCaptures = 10
	switch n := n.(type) {
	case *match:
		in.captures = slices.Repeat([]Value{in.unknownAt(n)}, usualCaptures)
	case *opaque:
		if strings.HasPrefix(n.what, "<") {
			in.globals["$_"] = &Scalar{Value: in.unknownAt(n)} // `while (<FILE>)` puts the line there.
		}
	}
}

// unknownCall is the result of a function that is not known. It may have added to any hash that it was given.
func (in *interp) unknownCall(n Node, args []Value) []Value {
	for _, arg := range args {
		if h, ok := arg.(*Hash); ok && h.Class == "" {
			h.partial = true
		}
	}
	return []Value{in.unknownAt(n, args...)}
}

// standIn is what an Unknown is taken to refer to.
func standIn(sigil byte, u Unknown) Value {
	switch sigil {
	case '@':
		return &Array{items: []*Scalar{{Value: u}}}
	case '%':
		return &Hash{items: map[string]*Scalar{}, partial: true}
	}
	return &Scalar{Value: u}
}

// guessedBuiltin runs the builtins that only Explore supports, or supports more loosely.
func (in *interp) guessedBuiltin(n *builtin, list bool) (values []Value, done bool) {
	switch n.name {
	case "exit", "exec":
		in.throw(&jump{word: "exit", line: n.Line})
	case "next", "last":
		in.throw(&jump{word: n.name, line: n.Line}) // A label is taken to name the innermost loop.
	case "die":
		if in.host.Survive && in.guess.evals == 0 {
			return []Value{nil}, true
		}
	case "wantarray":
		return []Value{boolean(in.wantList)}, true
	case "bless":
		args := append(in.list(n.args...), Str(n.scope.pkg), nil)
		if h, ok := args[0].(*Hash); ok {
			h.Class = in.text(args[1])
		}
		return args[:1], true
	case "require", "require module":
		if name, ok := in.operand(n).(Str); ok {
			in.load(string(name), n.name == "require")
			return []Value{Num(1)}, true
		}
	case "do":
		if n.block == nil {
			return in.runFile(in.text(in.operand(n)), list)
		}
	}
	return nil, false
}

// runFile runs one of the host's files, if it has that file and wants it followed.
func (in *interp) runFile(name string, list bool) (values []Value, found bool) {
	if in.host.Source == nil {
		return nil, false
	}
	src, found := in.host.Source(name)
	if !found {
		return nil, false
	}
	return in.invoke(in.compile(src, 1, lexical{pkg: in.home}), in.file, list), true
}

// load is `require`. Outside an eval a module is taken to be there, since the script could not go on without it.
func (in *interp) load(name string, isFile bool) {
	file := name
	if !isFile {
		file = strings.ReplaceAll(name, "::", "/") + ".pm"
	}
	if _, standsIn := in.host.Modules[name]; standsIn || in.loaded[file] {
		return
	}
	in.loaded[file] = true
	if _, found := in.runFile(file, false); found || in.guess.evals == 0 {
		return
	}
	module := strings.ReplaceAll(strings.TrimSuffix(file, ".pm"), "/", "::")
	if in.host.Installed != nil && !in.truth(in.host.Installed(module)) {
		delete(in.loaded, file)
		in.die("Can't locate %s", file)
	}
}

// guessedUse is `use` for any module. Functions that it may import are left undefined.
func (in *interp) guessedUse(u use, args []Value) {
	var names []string
	for _, arg := range args {
		if name, ok := arg.(Str); ok {
			names = append(names, strings.TrimPrefix(string(name), "&"))
		}
	}
	if !u.on {
		return
	}
	if u.module == "base" || u.module == "parent" {
		parents := in.variable(&Var{sigil: '@', name: u.pkg + "::ISA"}).(*Array)
		for _, name := range names {
			in.load(name, false)
			parents.items = append(parents.items, &Scalar{Value: Str(name)})
		}
		return
	}
	in.load(u.module, false)
	module := in.host.Modules[u.module]
	names = append(names, module.Exports...)
	if exports, ok := in.globals["@"+u.module+"::EXPORT"].(*Array); ok {
		for _, name := range exports.Values() {
			names = append(names, in.text(name))
		}
	}
	for _, name := range names {
		switch {
		case name == "":
		case !isStart(name[0]):
			in.globals[name[:1]+u.pkg+"::"+name[1:]] = in.globals[name[:1]+u.module+"::"+name[1:]]
		case in.subs[u.module+"::"+name] != nil:
			in.subs[u.pkg+"::"+name], in.declared[u.pkg+"::"+name] = in.subs[u.module+"::"+name], listOperator
		}
	}
}

// inherited finds a method in the parents of a class.
func (in *interp) inherited(class, name string, depth int) *Code {
	parents, ok := in.globals["@"+class+"::ISA"].(*Array)
	if !ok || depth > MaxNesting {
		return nil
	}
	for _, value := range parents.Values() {
		in.step(1)
		parent, _ := value.(Str)
		if code := in.subs[string(parent)+"::"+name]; code != nil {
			return code
		}
		if code := in.inherited(string(parent), name, depth+1); code != nil {
			return code
		}
	}
	return nil
}

// guessedInvocation calls a function or method if it is known, and evaluates the arguments in any case.
func (in *interp) guessedInvocation(n Node, list bool) []Value {
	var (
		code *Code
		args []Value
	)
	switch n := n.(type) {
	case *method:
		args = append([]Value{in.scalar(n.invocant)}, in.list(n.args...)...)
		code = in.findMethod(args[0], n)
	case *indirect:
		args = in.list(n.args...)
		code = in.codeOf(in.scalar(n.code), in.home)
	case *Call:
		args, code = in.list(n.Args...), in.subs[n.full]
	}
	if code == nil {
		return in.unknownCall(n, args)
	}
	defer func(outer int) { in.guess.caller = outer }(in.guess.caller)
	in.guess.caller = n.Where().Start
	return in.call(code, args, list)
}

// codeOf returns the subroutine that a value refers to or names, or nil.
func (in *interp) codeOf(v Value, pkg string) *Code {
	if name, ok := v.(Str); ok {
		return cmp.Or(in.subs[pkg+"::"+string(name)], in.subs[string(name)])
	}
	code, _ := v.(*Code)
	return code
}

func (in *interp) findMethod(invocant Value, n *method) *Code {
	class, _ := invocant.(Str)
	if object, ok := invocant.(*Hash); ok {
		class = Str(object.Class)
	}
	name, super := strings.CutPrefix(n.name, "SUPER::")
	if super {
		class = Str(n.pkg)
	} else if code := in.subs[string(class)+"::"+name]; code != nil {
		return code
	}
	if code := in.inherited(string(class), name, 0); code != nil {
		return code
	}
	return in.subs["UNIVERSAL::"+name]
}
