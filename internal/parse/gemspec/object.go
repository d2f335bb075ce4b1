package gemspec

import (
	"slices"
	"strings"

	"depsolve/internal/parse/ruby"
)

// object is a Gem::Specification while Ruby code builds it.
type object struct {
	values map[string]ruby.Value // by attribute; any may be unknown
}

// dependencyObject is a Gem::Dependency.
type dependencyObject struct {
	Dependency
	file string
}

func (*object) Class() string           { return "Gem::Specification" }
func (*dependencyObject) Class() string { return "Gem::Dependency" }

// define teaches an interpreter RubyGems' classes for specifications.
func define(in *ruby.Interp) {
	in.Define("Gem::Specification", func(c *ruby.Call) ruby.Value {
		switch c.Name {
		case "new":
			return newObject(c)
		case "load":
			path := c.Abs(c.Path(c.Arg(0)))
			return c.Eval(c.Source(path), path, c.Abs("."))
		}
		return nil
	})
	in.Define("Bundler", BundlerMethod)
	in.Define("Gem::Dependency", func(c *ruby.Call) ruby.Value {
		if c.Name != "new" {
			return nil
		}
		args := c.Rest(1)
		if n := len(args) - 1; n >= 0 {
			if kind, typed := args[n].(ruby.Symbol); typed {
				return newDependency(c, args[:n], kind == "development")
			}
		}
		return newDependency(c, args, false)
	})
}

// BundlerMethod answers the functions of the module Bundler that need no Gemfile.
func BundlerMethod(c *ruby.Call) ruby.Value {
	switch c.Name {
	case "read_file":
		return ruby.NewString(c.Source(c.Abs(c.Path(c.Arg(0)))))
	case "load_gemspec", "load_gemspec_uncached":
		return run(c.Interp, c.Abs(c.Path(c.Arg(0))))
	}
	return nil
}

func newObject(c *ruby.Call) ruby.Value {
	o := &object{values: map[string]ruby.Value{
		"bindir": ruby.NewString("bin"), "platform": ruby.NewString(RubyPlatform), "specification_version": ruby.Int(4),
		"required_ruby_version": ruby.Requirement{}, "required_rubygems_version": ruby.Requirement{},
		"metadata": &ruby.Hash{}, "dependencies": ruby.NewArray(), "require_paths": ruby.NewStrings([]string{"lib"}),
	}}
	for i, name := range []string{"name", "version"}[:min(c.Len(), 2)] {
		o.set(c, name, c.Arg(i))
	}
	if block := c.Block(); block != nil {
		c.Yield(block, o)
	}
	return o
}

func newDependency(c *ruby.Call, requirements []ruby.Value, development bool) (v ruby.Value) {
	if d, ok := c.Arg(0).(*dependencyObject); ok {
		return d
	}
	if u := c.Attempt(func() {
		v = &dependencyObject{
			Dependency{c.ToS(c.Arg(0)), c.ToRequirement(requirements...).Requirement, development, c.Line}, c.File,
		}
	}); u != nil {
		return u
	}
	return v
}

func (d *dependencyObject) Send(c *ruby.Call) ruby.Value {
	switch c.Name {
	case "name":
		return ruby.NewString(d.Name)
	case "requirement":
		return ruby.Requirement{Requirement: d.Requirement}
	case "requirements_list":
		return ruby.NewStrings(d.Requirement.List())
	case "runtime?":
		return ruby.Bool(!d.Development)
	case "type":
		if d.Development {
			return ruby.Symbol("development")
		}
		return ruby.Symbol("runtime")
	}
	return nil
}

func isList(name string) bool {
	switch name {
	case "authors", "licenses", "require_paths", "executables", "extensions", "files", "test_files",
		"extra_rdoc_files", "rdoc_options", "requirements", "cert_chain":
		return true
	}
	return false
}

// plural returns the list that an attribute such as `author` is the first of.
func plural(name string) (string, bool) {
	return name + "s", slices.Contains([]string{"author", "license", "require_path", "executable", "test_file"}, name)
}

func isAttribute(name string) bool {
	switch name {
	case "name", "version", "platform", "dependencies", "required_ruby_version", "required_rubygems_version", "bindir",
		"summary", "description", "email", "homepage", "metadata", "post_install_message", "autorequire", "signing_key",
		"date", "rubygems_version", "specification_version",
		// These mean nothing today, and are still accepted.
		"installed_by_version", "has_rdoc", "rubyforge_project", "default_executable", "original_platform":
		return true
	}
	_, singular := plural(name)
	return singular || isList(name)
}

func (o *object) Send(c *ruby.Call) ruby.Value {
	switch c.Name {
	case "add_dependency", "add_runtime_dependency", "add_development_dependency":
		added := newDependency(c, c.Rest(1), c.Name == "add_development_dependency")
		return c.Send(o.values["dependencies"], "<<", nil, added)
	case "runtime_dependencies", "development_dependencies":
		return c.Send(o.values["dependencies"], "select", ruby.NewProc(func(args []ruby.Value) ruby.Value {
			d, ok := c.Known(args[0]).(*dependencyObject)
			return ruby.Bool(ok && d.Development == (c.Name == "development_dependencies"))
		}))
	case "respond_to?":
		name := strings.TrimSuffix(c.ToS(c.Arg(0)), "=")
		// Whether these are still there depends on the version of RubyGems.
		retired := name == "has_rdoc" || name == "rubyforge_project" || name == "default_executable"
		adds := name == "add_dependency" || name == "add_runtime_dependency" || name == "add_development_dependency"
		if isAttribute(name) && !retired || adds {
			return ruby.Bool(true)
		}
		return nil
	case "full_name":
		return c.NewUnknown("the gem's full name")
	}
	name, setter := strings.CutSuffix(c.Name, "=")
	switch {
	case !isAttribute(name):
		return nil
	case setter:
		o.set(c, name, c.Arg(0))
		return c.Arg(0)
	}
	if list, singular := plural(name); singular {
		return c.Send(o.get(c.Interp, list), "first", nil)
	}
	return o.get(c.Interp, name)
}

func (o *object) get(in *ruby.Interp, name string) ruby.Value {
	switch {
	case name == "files":
		o.values[name] = in.Overwrite(o.values[name], o.allFiles(in))
	case name == "require_paths":
		return o.requirePaths(in)
	case o.values[name] != nil:
	case isList(name):
		o.values[name] = ruby.NewArray()
	case name == "date" || name == "rubygems_version":
		return in.NewUnknown("the default %s", name)
	default:
		return ruby.Nil{}
	}
	return o.values[name]
}

// requirePaths is what reading `require_paths` gives. For a gem with extensions that is a new
// list, which starts with a folder of this machine, so appending to it changes nothing.
func (o *object) requirePaths(in *ruby.Interp) ruby.Value {
	paths := o.values["require_paths"]
	if u := in.Attempt(func() {
		if len(o.texts(in, "extensions")) > 0 {
			paths = in.NewUnknown("the folder for the gem's extensions")
		}
	}); u != nil {
		return u.Derive(paths)
	}
	return paths
}

// allFiles is what reading `files` gives: also those that other attributes name, sorted.
func (o *object) allFiles(in *ruby.Interp) ruby.Value {
	var files []string
	u := in.Attempt(func() {
		for _, name := range []string{"files", "test_files", "extra_rdoc_files", "extensions"} {
			files = append(files, o.texts(in, name)...)
		}
		for _, name := range o.texts(in, "executables") {
			files = append(files, strings.TrimPrefix(o.text(in, "bindir")+"/", "/")+name)
		}
	})
	if u != nil {
		return &ruby.Unknown{What: u.What, Position: u.Position}
	}
	slices.Sort(files)
	return ruby.NewStrings(slices.Compact(files))
}

func (o *object) set(c *ruby.Call, name string, v ruby.Value) {
	if list, singular := plural(name); singular {
		if name != "require_path" {
			v = ruby.NewArray(v)
		}
		name = list
	}
	if u := c.Attempt(func() { v = coerce(c.Interp, name, v) }); u != nil {
		v = u.Derive(v)
	}
	if c.Doubt() != nil {
		v = c.Overwrite(o.get(c.Interp, name), v)
	}
	o.values[name] = v
}

// coerce turns a value into what RubyGems stores for an attribute.
func coerce(in *ruby.Interp, name string, v ruby.Value) ruby.Value {
	_, isArray := in.Known(v).(*ruby.Array)
	switch {
	case name == "version" && !ruby.IsNil(v):
		return in.ToVersion(v)
	case name == "required_ruby_version" || name == "required_rubygems_version":
		return in.ToRequirement(v)
	case name == "platform":
		return platformValue(in, in.ToS(v))
	case name == "description":
		return ruby.NewString(in.ToS(v))
	case name == "summary":
		lines := strings.Split(strings.TrimSpace(in.ToS(v)), "\n")
		for i := range lines[1:] {
			lines[i+1] = strings.TrimLeft(lines[i+1], " \t")
			if !strings.HasSuffix(lines[i], "-") {
				lines[i] += " "
			}
		}
		return ruby.NewString(strings.Join(lines, ""))
	case isList(name) && !isArray:
		return ruby.NewArray(in.ToA(v)...)
	}
	return v
}
