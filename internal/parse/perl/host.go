package perl

import (
	"fmt"
	"strconv"
	"strings"
)

// Host is all that a script can reach. Whatever is left nil is refused when it is asked for.
type Host struct {
	// Package is the one the script starts in; empty means main.
	Package string
	// Strict starts the script under `use strict`.
	Strict bool
	// Funcs holds functions and methods by full name: "main::requires", "File::Spec::catfile".
	// One such as "CORE::exit" stands in for a function of Perl's own that the evaluator lacks.
	Funcs map[string]Func
	// Vars holds the variables of other packages, and special ones, by sigil and full name:
	// "$Some::Module::VERSION" is a *Scalar, "@ARGV" an *Array. Scripts may change them.
	Vars map[string]Value
	// Modules holds what `use` and `require` can load.
	Modules map[string]Module
	// PerlVersion gives $] and OS gives $^O.
	PerlVersion, OS func() (string, error)
	// Getenv reads %ENV.
	Getenv func(name string) (string, bool)
	// FileTest answers -e, -f and -d, if it knows.
	FileTest func(test byte, path string) (result, known bool)
	// Glob lists the files that match a pattern, if it knows.
	Glob func(pattern string) (names []string, known bool)
	// Disposable reports whether a file can be made, and will never be read. The script may then write to it.
	Disposable func(path string) bool
	// Loading is told of each module that is about to be used or required, whether or not it is in Modules.
	// It may end the call, as it does with Die for a module that is certain to be missing.
	Loading func(c *Invocation, module string)
	// Adopt is offered each subroutine that the script defines in another package, and reports whether the
	// host knows what follows from it.
	Adopt func(name string, code *Code) bool
	// StandIn is shown the block of each named subroutine. A Func that it returns is called in place of that.
	StandIn func(name, block string) Func

	// The rest is for Explore alone.

	// Source gives the text of a file for `do` and `require`, if it is worth following.
	Source func(name string) (text string, found bool)
	// Installed says whether a module can be loaded. It may give an Unknown.
	Installed func(module string) Value
	// Survive makes a `die` that nothing would catch do nothing.
	Survive bool
	// Skipped is told the text of each statement that could not be parsed.
	Skipped func(statement string)
}

// Module is a library that the host stands in for.
type Module struct {
	// Exports are the names that `use` imports by default, and Optional those it imports on request.
	// Each is in Host.Funcs or, with a sigil, in Host.Vars, under the module's name.
	Exports, Optional []string
	// Imported, if set, is told of each `use`. The arguments are the package and the names it got.
	// Only such a module can be used outside the script's own package.
	Imported func(*Invocation)
	// TakesWords says that the arguments of `use` are not names to import, as with `use lib`.
	TakesWords bool
}

// Func is a function or method of the host. In scalar context its last result counts.
type Func func(*Invocation) []Value

// Invocation is one call of a Func. Those of its methods that end the call do so without returning.
type Invocation struct {
	Args []Value // for a method, the class or object first
	Line int
	list bool
	in   *interp
}

// Arg returns an argument, or nil.
func (c *Invocation) Arg(i int) Value {
	if i < len(c.Args) {
		return c.Args[i]
	}
	return nil
}

// MethodArgs returns the arguments after the class or object, which a script may also leave out.
func (c *Invocation) MethodArgs() []Value { return c.Args[min(1, len(c.Args)):] }

// WantsList reports whether the call is in list context.
func (c *Invocation) WantsList() bool { return c.list }

// Text returns v as a string. It refuses references and unknown values.
func (c *Invocation) Text(v Value) string { return c.in.text(v) }

// VersionText is Text, but gives a v-string as it was written.
func (c *Invocation) VersionText(v Value) string {
	if version, ok := v.(VString); ok {
		return version.String()
	}
	return c.in.text(v)
}

// True reports whether Perl takes v as true.
func (c *Invocation) True(v Value) bool { return c.in.truth(v) }

// Run calls a subroutine with no arguments, in the context of this call.
func (c *Invocation) Run(code *Code) []Value { return c.in.call(code, nil, c.list) }

// Call calls a subroutine in scalar context, with $_ set to topic.
func (c *Invocation) Call(code *Code, topic Value, args ...Value) Value {
	defer c.in.enter(c.in.scope)()
	c.in.localize("$_", &Scalar{Value: topic})
	return last(c.in.call(code, args, false))
}

// Eval runs source text in a package, where it sees none of the script's lexical variables.
func (c *Invocation) Eval(src, pkg string) {
	c.in.invoke(c.in.compile(src, c.Line, lexical{pkg: pkg}), c.in.file, false)
}

// Hash returns the hash that a list of pairs makes.
func (c *Invocation) Hash(pairs ...Value) *Hash {
	h := &Hash{}
	c.in.fill(h, pairs)
	return h
}

// Set stores a value in a hash.
func (c *Invocation) Set(h *Hash, key string, v Value) { c.in.slot(h, Str(key)).Value = v }

// Exit ends the run as `exit` does.
func (c *Invocation) Exit() { c.in.throw(&jump{word: "exit", line: c.Line}) }

// Refuse ends the run with an *Unsupported.
func (c *Invocation) Refuse(format string, args ...any) { refuse(c.Line, format, args...) }

// Die throws an exception, which the script may catch.
func (c *Invocation) Die(format string, args ...any) {
	c.in.line = c.Line
	c.in.die(format, args...)
}

// use is one `use` or `no` statement.
type use struct {
	module  string
	version Value
	args    Node // nil for the default imports
	on      bool
	pkg     string
	line    int
}

// use loads a module and returns the arguments that it was given.
func (in *interp) use(u use) (names []string) {
	in.line = u.line
	var args []Value
	if u.args != nil {
		args = in.list(u.args)
	}
	if u.module == "constant" && u.on {
		in.constants(u.pkg, args)
		return nil
	}
	if in.guess != nil && u.module != "vars" {
		in.guessedUse(u, args)
		return nil
	}
	for _, arg := range args {
		names = append(names, in.text(arg))
	}
	if among(u.module, " strict warnings utf8 vars feature ") {
		in.fatalWarnings = in.fatalWarnings || len(names) > 0 && names[0] == "FATAL"
		return names
	}
	in.loading(u.module)
	module, ok := in.host.Modules[u.module]
	usableHere := u.pkg == in.home || module.Imported != nil
	if !ok || !u.on || !usableHere {
		in.refuse("`use %s`", u.module)
	}
	if u.version != nil {
		in.callMethod(Str(u.module), "VERSION", []Value{u.version}, false)
	}
	// Exporter takes a first name that begins with a digit for a version, as in `use Foo '1.2'`.
	startsWithVersion := len(names) > 0 && names[0] != "" && isDigit(names[0][0])
	if startsWithVersion && !module.TakesWords {
		in.callMethod(Str(u.module), "VERSION", []Value{Str(names[0])}, false)
		if names = names[1:]; len(names) == 0 {
			u.args = nil
		}
	}
	if u.args == nil {
		names = module.Exports
	}
	told := []Value{Str(u.pkg)}
	for _, name := range names {
		if !module.TakesWords {
			in.importName(u, module, strings.TrimPrefix(name, "&"))
		}
		told = append(told, Str(name))
	}
	if module.Imported != nil {
		module.Imported(&Invocation{Args: told, Line: u.line, in: in})
	}
	return names
}

func (in *interp) loading(module string) {
	if in.host.Loading != nil {
		in.host.Loading(&Invocation{Line: in.line, in: in}, module)
	}
}

func (in *interp) importName(u use, module Module, name string) {
	if !among(name, " "+strings.Join(module.Exports, " ")+" "+strings.Join(module.Optional, " ")+" ") || name == "" {
		in.refuse("%s from %s", name, u.module)
	}
	if !isStart(name[0]) {
		local := name[:1] + u.pkg + "::" + name[1:]
		in.globals[local], in.imported[local] = in.globals[name[:1]+u.module+"::"+name[1:]], true
		return
	}
	// A name with no Func is left undefined, so that calling it is refused.
	in.subs[u.pkg+"::"+name], in.declared[u.pkg+"::"+name] = in.subs[u.module+"::"+name], listOperator
}

func (in *interp) constants(pkg string, args []Value) {
	define := func(name string, value Value) {
		if in.guess == nil && (pkg != in.home || strings.Contains(name, "::")) {
			in.refuse("a constant in another package")
		}
		in.subs[pkg+"::"+name] = &Code{host: func(*Invocation) []Value { return []Value{value} }}
		in.declared[pkg+"::"+name] = noOperand
	}
	if len(args) == 2 {
		define(in.text(args[0]), args[1])
		return
	}
	table, ok := last(args).(*Hash)
	if !ok || len(args) != 1 {
		in.refuse("this form of `use constant`")
	}
	for _, name := range table.Keys() {
		define(name, table.Get(name))
	}
}

// Versions of perl, as $] has them.
const (
	oldestPerl  = 5.008001 // the oldest that the CPAN toolchain runs on
	strictSince = 5.011    // `use VERSION` implies `use strict` from here on

	globalPhaseSince = 5.014
)

// requirePerl is `use VERSION`. It returns the version as a number.
func (in *interp) requirePerl(v Value) float64 {
	if parts, ok := v.(VString); ok {
		parts = append(parts[:len(parts):len(parts)], 0, 0)
		v = Str(fmt.Sprintf("%d.%03d%03d", parts[0], parts[1], parts[2]))
	}
	want := in.number(v)
	if want > oldestPerl {
		if have := in.fact(in.host.PerlVersion, "$]"); in.number(Str(have)) < want {
			in.die("perl %s is required, and this is %s", in.text(v), have)
		}
	}
	return want
}

func (in *interp) fact(ask func() (string, error), name string) string {
	if ask == nil {
		in.refuse("%s", name)
	}
	text, err := ask()
	if err != nil {
		panic(abort{err})
	}
	return text
}

// specialScalar reads one of perl's own variables.
func (in *interp) specialScalar(name string) Value {
	switch name {
	case "]":
		return Str(in.fact(in.host.PerlVersion, "$]"))
	case "^O":
		return Str(in.fact(in.host.OS, "$^O"))
	case "^GLOBAL_PHASE":
		if in.number(in.specialScalar("]")) < globalPhaseSince {
			return nil
		}
		return Unknown{What: "${^GLOBAL_PHASE}", True: true}
	case "^V":
		n := int(in.number(in.specialScalar("]"))*1e6 + 0.5)
		return perlVersion{n / 1e6, n / 1000 % 1000, n % 1000}
	}
	if n, err := strconv.Atoi(name); err == nil && n > 0 {
		if n < len(in.captures) {
			return in.captures[n]
		}
		return nil
	}
	return Unknown{What: "$" + name}
}
