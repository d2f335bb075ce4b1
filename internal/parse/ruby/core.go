package ruby

import (
	"strconv"
	"strings"
)

// inWords reports whether word is in a list that has a space before and after each.
func inWords(list, word string) bool { return strings.Contains(list, " "+word+" ") }

// coreNames are the top-level constants of a Ruby that has loaded RubyGems and Bundler.
const coreNames = " ARGF ARGV ArgumentError Array BasicObject Binding Bundler Class ClosedQueueError" +
	" Comparable Complex ConditionVariable CROSS_COMPILING Data Dir ENV EOFError Encoding EncodingError" +
	" Enumerable Enumerator Errno Exception FalseClass Fiber FiberError File FileTest Float FloatDomainError" +
	" FrozenError GC Gem Hash IO IOError IndexError Integer Interrupt Kernel KeyError LoadError LocalJumpError" +
	" Marshal MatchData Math Method Module Monitor Mutex NameError NilClass NoMatchingPatternError" +
	" NoMemoryError NoMethodError NotImplementedError Numeric Object ObjectSpace Pathname Proc Process Queue" +
	" Ractor Random Range RangeError Rational RbConfig Refinement Regexp RegexpError Ruby RubyVM RuntimeError" +
	" STDERR STDIN STDOUT ScriptError SecurityError Signal SignalException SizedQueue StandardError" +
	" StopIteration String Struct Symbol SyntaxError SystemCallError SystemExit SystemStackError" +
	" TOPLEVEL_BINDING Thread ThreadError ThreadGroup Time TracePoint TrueClass TypeError UnboundMethod" +
	" UncaughtThrowError Warning ZeroDivisionError "

// libraryNames may or may not be defined, depending on the Ruby and on what has been loaded.
const libraryNames = " Base64 Bignum Config Date DateTime Delegator DidYouMean Digest ERB ErrorHighlight Etc" +
	" FileUtils Find Fixnum Forwardable JSON Java MACRUBY_VERSION MonitorMixin Open3 OpenSSL OpenStruct Psych" +
	" Rubinius Set Shellwords SimpleDelegator Singleton StringIO SyntaxSuggest Tempfile Timeout Truffle" +
	" TruffleRuby TSort URI YAML Zlib "

// kernelNames are methods that any object, or nil, may have.
const kernelNames = " & | ^ =~ !~ <=> __callee__ __id__ __method__ abort at_exit autoload autoload? binding" +
	" caller caller_locations catch define_singleton_method display enum_for exec exit exit! extend fork" +
	" frozen? gem gets global_variables hash instance_variable_defined? instance_variable_get" +
	" instance_variable_set instance_variables iterator? j jj local_variables method methods object_id open" +
	" pretty_inspect private_methods protected_methods public_method public_methods putc printf rand" +
	" rationalize readline readlines remove_instance_variable respond_to? select set_trace_func" +
	" singleton_class singleton_method singleton_methods sleep spawn srand syscall system test throw to_c" +
	" to_enum to_h to_json to_r to_yaml trace_var trap untrace_var y "

func isCoreName(name string) bool { return inWords(coreNames, name) }

func isKernelName(name string) bool {
	return inWords(kernelNames, name) || 'A' <= name[0] && name[0] <= 'Z'
}

// isInterpreterConstant reports whether every Ruby in use defines name.
func isInterpreterConstant(name string) bool {
	return name != "RubyVM" && name != "Ruby" && name != "Data" && name != "Ractor" && isCoreName(name) ||
		inWords(" RUBY_VERSION RUBY_ENGINE RUBY_ENGINE_VERSION RUBY_PLATFORM RUBY_PATCHLEVEL RUBY_DESCRIPTION ", name)
}

// exceptionParent returns the superclass of an exception class that the evaluator knows.
func exceptionParent(name string) (string, bool) {
	switch name {
	case "Exception":
		return "", true
	case "StandardError", "ScriptError", "SystemExit":
		return "Exception", true
	case "LoadError", "NotImplementedError", "SyntaxError":
		return "ScriptError", true
	case "ArgumentError", "NameError", "RuntimeError", "TypeError", "IndexError", "IOError", "SystemCallError",
		"ZeroDivisionError":
		return "StandardError", true
	case "Gem::LoadError":
		return "LoadError", true
	case "NoMethodError":
		return "NameError", true
	case "KeyError":
		return "IndexError", true
	case "Errno::ENOENT", "Errno::EACCES":
		return "SystemCallError", true
	}
	return "", false
}

// Define makes a core module, such as "Gem::Specification", whose methods native answers as a Host does.
func (in *Interp) Define(name string, native func(*Call) Value) {
	in.core[name] = &Module{name: name, core: true, native: native}
}

// coreModule returns one of Ruby's own modules, made on first use, or nil if the evaluator does not know it.
func (in *Interp) coreModule(name string) *Module {
	if m := in.core[name]; m != nil {
		return m
	}
	m := &Module{name: name, core: true, class: true, native: nativeMethods(name)}
	if parent, ok := exceptionParent(name); ok {
		if parent != "" {
			m.super = in.coreModule(parent)
		}
		m.native = func(c *Call) Value { return c.newException(m) }
	} else if m.native == nil &&
		!inWords(" Symbol Integer Float Numeric NilClass TrueClass FalseClass Range Comparable Errno Bundler ", name) {
		return nil
	}
	in.core[name] = m
	return m
}

func nativeMethods(module string) func(*Call) Value {
	switch module {
	case "Kernel":
		return (*Call).kernelMethod
	case "ENV":
		return (*Call).envMethod
	case "File", "IO", "FileTest":
		return (*Call).fileMethod
	case "Dir":
		return (*Call).dirMethod
	case "STDERR", "STDOUT":
		return (*Call).outputMethod
	case "Encoding":
		return (*Call).encodingMethod
	case "Gem":
		return (*Call).gemMethod
	case "RbConfig", "RbConfig::CONFIG":
		return (*Call).configMethod
	case "Time", "Date", "DateTime":
		return (*Call).clockMethod
	case "String", "Array", "Hash", "Module", "Proc", "Regexp", "Pathname", "Gem::Version", "Gem::Requirement",
		"Gem::Platform":
		return func(c *Call) Value { return c.constructor(module) }
	}
	return nil
}

// encodingMethod lets a file ask for UTF-8, which is how the evaluator reads everything.
func (c *Call) encodingMethod() Value {
	if (c.Name == "default_external=" || c.Name == "default_internal=") && strings.EqualFold(c.Str(c.Arg(0)), "UTF-8") {
		return c.Arg(0)
	}
	return nil
}

// coreConst returns a constant of Ruby's own, or a Go nil if there certainly is none.
func (in *Interp) coreConst(name string) Value {
	switch name {
	case "Object":
		return in.object
	case "TOPLEVEL_BINDING":
		return &binding{in.topLevel("(eval)")}
	case "File::SEPARATOR", "File::Separator":
		return NewString("/")
	case "File::FNM_PATHNAME":
		return Int(fnmPathname)
	case "File::FNM_DOTMATCH":
		return Int(fnmDotmatch)
	case "File::FNM_EXTGLOB":
		return Int(fnmExtglob)
	case "File::NULL", "IO::NULL":
		return NewString("/dev/null")
	case "Encoding::UTF_8":
		return NewString("UTF-8")
	case "Gem::Platform::RUBY":
		return NewString("ruby")
	case "Gem::Platform::CURRENT":
		return NewString("current")
	}
	if v := in.targetConst(name); v != nil {
		return v
	}
	if m := in.coreModule(name); m != nil {
		return m
	}
	if name == "JRUBY_VERSION" {
		return nil
	}
	if isCoreName(name) || inWords(libraryNames, name) || strings.Contains(name, "::") ||
		strings.HasPrefix(name, "RUBY_") {
		in.Refuse("the constant %s is not supported", name)
	}
	return nil
}

// fact returns something about the target Ruby, which is unknown if text is empty.
func (in *Interp) fact(name, text string) Value {
	if text == "" {
		return in.NewUnknown("the target Ruby's %s", name)
	}
	return NewString(text)
}

func (in *Interp) targetConst(name string) Value {
	switch name {
	case "RUBY_VERSION":
		return in.fact(name, in.Target().Version)
	case "RUBY_ENGINE":
		return in.fact(name, in.Target().Engine)
	case "RUBY_PLATFORM":
		return in.fact(name, in.Target().Platform)
	case "RUBY_DESCRIPTION":
		return in.fact(name, in.Target().Description)
	case "Gem::VERSION", "Gem::RubyGemsVersion":
		return in.fact(name, in.Target().RubyGems)
	case "Bundler::VERSION":
		return in.fact(name, in.Target().Bundler)
	case "RUBY_PATCHLEVEL":
		if n, err := strconv.Atoi(in.Target().Patchlevel); err == nil {
			return Int(n)
		}
		return in.fact(name, "")
	case "RUBY_ENGINE_VERSION":
		if t := in.Target(); t.Engine == "ruby" && t.EngineVersion == "" {
			return in.fact(name, t.Version)
		}
		return in.fact(name, in.Target().EngineVersion)
	case "JRUBY_VERSION":
		if t := in.Target(); t.Engine == "" || t.Engine == "jruby" {
			return in.fact(name, t.EngineVersion)
		}
	}
	return nil
}

func (c *Call) configMethod() Value {
	if c.Name == "[]" || c.Name == "fetch" {
		key := c.str(0)
		return c.fact("RbConfig::CONFIG["+strconv.Quote(key)+"]", c.Target().Config[key])
	}
	return nil
}

func (c *Call) clockMethod() Value {
	if inWords(" now new today at utc gm local parse ", c.Name) {
		c.Rest(0)
		return c.NewUnknown("a date or time")
	}
	return nil
}

func (c *Call) newException(class *Module) Value {
	if c.Name != "new" {
		return nil
	}
	return &raised{c.Position, class, c.ToS(c.Arg(0))}
}

// constructor answers the class methods of the built-in values.
func (c *Call) constructor(class string) Value {
	switch class + "." + c.Name {
	case "String.new":
		if c.has(0) {
			return NewString(c.str(0))
		}
		return NewString("")
	case "Array.new":
		return NewArray()
	case "Hash.new":
		return &Hash{}
	case "Hash.[]":
		return c.toHash(c.ToA(c.Arg(0)))
	case "Module.new":
		m := &Module{}
		if c.block != nil {
			c.moduleEval(m)
		}
		return m
	case "Proc.new":
		if c.block != nil {
			return c.Block()
		}
	case "Regexp.new":
		if p, ok := c.Arg(0).(*pattern); ok {
			return p
		}
		return &pattern{source: c.str(0)}
	case "Regexp.escape", "Regexp.quote":
		return NewString(escapePattern(c.str(0)))
	case "Regexp.union":
		return c.union(c.Flatten(c.Rest(0)))
	case "Regexp.last_match":
		if c.has(0) {
			return c.lastGroup(c.env, c.Arg(0))
		}
		return orNil(c.env.frame.match)
	case "Pathname.new":
		return Pathname(c.Path(c.Arg(0)))
	case "Pathname.pwd", "Pathname.getwd":
		return Pathname(slashed(c.dir))
	case "Pathname.glob":
		return c.yieldEach(c.pathnames(c.globs(c.Arg(0), c.dir, 0)))
	}
	return c.gemConstructor(class)
}

func (c *Call) envMethod() Value {
	env := c.environment()
	switch c.Name {
	case "[]", "fetch":
		name := c.str(0)
		value, found := env[name]
		if found {
			c.Rest(1)
			c.Block()
			return NewString(value)
		}
		if c.Name == "[]" {
			return Nil{}
		}
		return c.fetchDefault("the environment variable " + name + " is not set")
	case "key?", "has_key?", "include?", "member?":
		_, found := env[c.str(0)]
		return Bool(found)
	case "values_at":
		return c.mapValues(c.Rest(0), func(name Value) Value { return c.Getenv(c.Str(name)) })
	case "[]=", "store", "delete":
		c.Certain()
		old := c.Getenv(c.str(0))
		if c.Name == "delete" || IsNil(c.Arg(1)) {
			delete(env, c.str(0))
			return old
		}
		env[c.str(0)] = c.str(1)
		return c.Arg(1)
	}
	return nil
}

// fetchDefault is what `fetch` gives for a missing key.
func (c *Call) fetchDefault(message string) Value {
	switch {
	case c.block != nil:
		return c.yield(c.Arg(0))
	case !c.has(1):
		c.raise("KeyError", "%s", message)
	}
	return c.Arg(1)
}
