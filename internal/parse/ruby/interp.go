// Package ruby evaluates the Ruby that manifests are written in, without writing, spawning
// or using the network. It knows no DSL: those are Hosts.
//
// The evaluator is sound, not complete. What only a program or a missing interpreter could
// tell is an *Unknown, and what is computed from one is unknown too. Code that runs or not
// depending on an unknown value is run "in doubt": every variable it assigns and every
// object it changes becomes unknown, and an effect that cannot be made unknown is refused.
// A refusal, like any construct or method that is not implemented, is an *Unsupported,
// on which callers hand the file to the real interpreter.
//
// Ruby's exceptions and jumps are Go panics, which end at Interp.Run.
package ruby

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/dlclark/regexp2"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby/syntax"
)

// The limits on one Run.
const (
	MaxSteps  = 20_000_000
	MaxDepth  = 4000      // nested expressions and calls
	MaxMemory = 256 << 20 // bytes of values made, whether or not they are kept
	MaxTime   = 30 * time.Second

	valueSize    = 32
	bytesPerStep = 32
)

// Position is a place in a file.
type Position struct {
	File string // absolute
	Line int
}

// Unsupported is a place where the evaluator cannot tell what Ruby would do.
type Unsupported struct {
	Position
	What string
	// Syntax says that the file could not be parsed, which is more likely its fault than ours.
	Syntax bool
}

func (u *Unsupported) Error() string { return fmt.Sprintf("%s:%d: %s", u.File, u.Line, u.What) }

// Interp is one Ruby process. It is not safe for concurrent use.
type Interp struct {
	// Thorough makes recursive globs and `git ls-files` known values. Without it they are
	// unknown, which costs nothing, and Skimmed is set.
	Thorough, Skimmed bool
	// Checkout names a folder whose files are all tracked by git, though it has no .git.
	Checkout string

	ctx      context.Context
	opts     Options
	dir      string
	environ  map[string]string
	target   *Target
	object   *Module
	main     *Object
	core     map[string]*Module
	globals  map[string]Value
	required map[string]bool
	printed  []string
	patterns map[string]*regexp2.Regexp

	pos      Position
	steps    int
	nextPoll int
	memory   int
	depth    int
	deadline time.Time
	speculation
}

// New returns an interpreter whose working directory is dir.
func New(opts Options, dir string) *Interp {
	in := &Interp{opts: opts, dir: dir, core: map[string]*Module{}, required: map[string]bool{}}
	in.object = &Module{name: "Object", class: true, core: true}
	in.main = &Object{class: in.object}
	in.globals = map[string]Value{"$:": NewStrings(opts.LoadPath)}
	return in
}

// failure is an error that Ruby code cannot rescue.
type failure struct{ err error }

// Run calls f, the only place from which the evaluating methods may be called. The error is
// an *Unsupported or a fault. After one, the interpreter must not be used again.
func (in *Interp) Run(ctx context.Context, f func()) (err error) {
	in.ctx, in.deadline = ctx, time.Now().Add(MaxTime)
	in.steps, in.nextPoll, in.memory = 0, 0, 0
	defer fault.Recover(&err)
	switch r := catch(f).(type) {
	case *Unsupported:
		return r
	case need:
		return in.refusal(r)
	case *jump:
		return &Unsupported{Position: in.pos, What: "a jump out of a block that has ended"}
	case *raised:
		return fault.Input("%s", r.message).At(r.File, r.Line)
	case failure:
		return r.err
	}
	return nil
}

// signal is what the evaluator panics with.
type signal interface{ signal() }

func (*Unsupported) signal() {}
func (need) signal()         {}
func (*jump) signal()        {}
func (*raised) signal()      {}
func (failure) signal()      {}

// catch runs f and returns the signal that ended it, if any.
func catch(f func()) (s signal) {
	defer func() {
		if r := recover(); r != nil {
			var ok bool
			if s, ok = r.(signal); !ok {
				panic(r)
			}
		}
	}()
	f()
	return nil
}

// try runs f and returns the signal that ended it if that is a T. Others pass through.
func try[T signal](in *Interp, f func()) (caught T, ok bool) {
	depth := in.depth
	s := catch(f)
	caught, ok = s.(T)
	if !ok && s != nil {
		panic(s)
	}
	in.depth = depth
	return caught, ok
}

// Refuse ends the run with an *Unsupported at the current place.
func (in *Interp) Refuse(format string, args ...any) {
	panic(&Unsupported{Position: in.pos, What: fmt.Sprintf(format, args...)})
}

// Fail ends the run with a host's error.
func (in *Interp) Fail(err error) {
	var unsupported *Unsupported
	if errors.As(err, &unsupported) {
		panic(unsupported)
	}
	if in.guard != nil || in.Doubt() != nil {
		in.Refuse("an error that might not happen in Ruby itself (%v)", err)
	}
	panic(failure{err})
}

func (in *Interp) exceed(what string, limit int) {
	panic(failure{fault.Input("evaluation went past the limit of %d %s", limit, what).At(in.pos.File, in.pos.Line)})
}

func (in *Interp) spend(steps int) {
	in.steps += steps
	if in.steps < in.nextPoll {
		return
	}
	in.nextPoll = in.steps + 1024
	switch {
	case in.steps > MaxSteps:
		in.exceed("steps", MaxSteps)
	case in.ctx.Err() != nil:
		panic(failure{in.ctx.Err()})
	case time.Now().After(in.deadline):
		in.exceed("seconds", int(MaxTime.Seconds()))
	}
}

// allocate counts bytes against the limit, before they are taken where they may be many.
func (in *Interp) allocate(size int) {
	in.memory += min(size, MaxMemory+1)
	if in.memory > MaxMemory {
		in.exceed("bytes of memory", MaxMemory)
	}
}

// descend counts a level of recursion, which the caller ends with in.depth--.
func (in *Interp) descend() {
	in.spend(1)
	in.depth++
	if in.depth > MaxDepth {
		if u := in.Doubt(); u != nil {
			panic(in.refusal(need{u}))
		}
		in.exceed("levels of nesting", MaxDepth)
	}
}

// Target returns what is known of the Ruby that the file is read for.
func (in *Interp) Target() *Target {
	if in.target == nil {
		if in.opts.Target != nil {
			in.target = in.opts.Target()
		}
		if in.target == nil {
			in.target = &Target{}
		}
	}
	return in.target
}

func (in *Interp) environment() map[string]string {
	if in.environ == nil {
		entries := in.opts.Scope.Vars
		in.environ = make(map[string]string, len(entries))
		for _, entry := range entries {
			name, value, _ := strings.Cut(entry, "=")
			in.environ[name] = value
		}
	}
	return in.environ
}

// Options returns the options with the changes that have been made to ENV and $LOAD_PATH.
func (in *Interp) Options() Options {
	opts := in.opts
	if in.environ != nil {
		opts.Scope.Vars = make([]string, 0, len(in.environ))
		for _, name := range slices.Sorted(maps.Keys(in.environ)) {
			opts.Scope.Vars = append(opts.Scope.Vars, name+"="+in.environ[name])
		}
	}
	if path, ok := in.globals["$:"].(*Array); ok && path.taint == nil {
		opts.LoadPath = nil
		for _, item := range path.items {
			if s, ok := item.(*String); ok && s.taint == nil {
				opts.LoadPath = append(opts.LoadPath, s.text)
			}
		}
	}
	return opts
}

// NewSelf returns an object that answers calls with host's methods, then with Kernel's.
func (in *Interp) NewSelf(host Host) *Object { return &Object{class: in.object, host: host} }

// Eval runs text as the file at path, at the top level and in the working directory dir.
func (in *Interp) Eval(text, path, dir string) Value {
	defer in.chdir(dir)()
	return in.evalText(text, in.topLevel(path))
}

// InstanceEval runs text as the file at path, with the given self.
func (in *Interp) InstanceEval(self *Object, text, path string) Value {
	return in.evalText(text, in.instanceEnv(in.topLevel(path), self, true))
}

func (in *Interp) chdir(dir string) (restore func()) {
	old := in.dir
	in.dir = dir
	return func() { in.dir = old }
}

func (in *Interp) topLevel(path string) env {
	return env{file: path, self: in.main, definee: in.object, frame: &frame{}}
}

// evalText runs a program in a new scope inside e's.
func (in *Interp) evalText(text string, e env) Value {
	var outer [][]string
	for s := e.scope; s != nil; s = s.parent {
		outer = append(outer, slices.Collect(maps.Keys(s.vars)))
	}
	in.spend(len(text))
	program, err := syntax.Parse(text, outer...)
	var bad *syntax.Error
	if errors.As(err, &bad) {
		if bad.Certain {
			panic(failure{fault.Input("%s", bad.Message).At(e.file, bad.Line)})
		}
		panic(&Unsupported{Position{e.file, bad.Line}, bad.Message, true})
	}
	caller := in.pos
	e.scope, e.returns = in.newScope(e.scope), in.newLabel()
	result := in.land(e.returns, func() Value { return in.eval(program, &e) })
	if caller.File != "" {
		in.pos = caller
	}
	return result
}

// MoveTo makes p the place to which calls made with Send, and their errors, belong.
func (in *Interp) MoveTo(p Position) { in.pos = p }

// Getenv is ENV[name].
func (in *Interp) Getenv(name string) Value {
	if value, ok := in.environment()[name]; ok {
		return NewString(value)
	}
	return Nil{}
}
