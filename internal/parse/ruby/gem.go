package ruby

import (
	"strconv"
	"strings"

	"depsolve/internal/version/gemver"
)

// RubyGems' own values, which any Ruby file may use.
type (
	// Version is a Gem::Version.
	Version struct{ gemver.Version }
	// Requirement is a Gem::Requirement.
	Requirement struct{ gemver.Requirement }
	// Platform is a Gem::Platform.
	Platform struct{ gemver.Platform }
)

// Class implements Value.
func (Version) Class() string { return "Gem::Version" }

// Class implements Value.
func (Requirement) Class() string { return "Gem::Requirement" }

// Class implements Value.
func (Platform) Class() string { return "Gem::Platform" }

// ToVersion is Gem::Version.new.
func (in *Interp) ToVersion(v Value) Version {
	version, err := gemver.Parse(in.ToS(v))
	if err != nil {
		in.raise("ArgumentError", "%v", err)
	}
	return Version{version}
}

// ToRequirement is Gem::Requirement.new.
func (in *Interp) ToRequirement(values ...Value) Requirement {
	var clauses []gemver.Clause
	seen := map[string]bool{}
	values = in.Flatten(values)
	for _, v := range values {
		if r, ok := v.(Requirement); ok && len(values) == 1 {
			return r
		}
		if text := in.ToS(v); !IsNil(v) && !seen[text] {
			seen[text] = true
			clause, err := gemver.ParseClause(text)
			if err != nil || len(clauses) == gemver.MaxClauses {
				in.raise("ArgumentError", "ill-formed requirement %q", text)
			}
			clauses = append(clauses, clause)
		}
	}
	return Requirement{gemver.NewRequirement(clauses...)}
}

// LocalPlatform is Gem::Platform.local.
func (in *Interp) LocalPlatform() Platform {
	return Platform{gemver.ParsePlatform(in.Str(in.targetConst("RUBY_PLATFORM")))}
}

func (c *Call) gemConstructor(class string) Value {
	switch class + "." + c.Name {
	case "Gem::Version.new", "Gem::Version.create":
		if IsNil(c.Arg(0)) {
			return nil
		}
		return c.ToVersion(c.Arg(0))
	case "Gem::Version.correct?":
		_, err := gemver.Parse(c.ToS(c.Arg(0)))
		return Bool(err == nil)
	case "Gem::Requirement.new", "Gem::Requirement.create":
		return c.ToRequirement(c.Rest(0)...)
	case "Gem::Requirement.default":
		return Requirement{}
	case "Gem::Platform.local":
		return c.LocalPlatform()
	case "Gem::Platform.new":
		if text := c.ToS(as[*String](c.Interp, c.Arg(0))); text != "ruby" && text != "current" && text != "" {
			return Platform{gemver.ParsePlatform(text)}
		}
	}
	return nil
}

// IsWindows reports whether the target is a Windows Ruby.
func (in *Interp) IsWindows() bool {
	platform := in.Str(in.targetConst("RUBY_PLATFORM"))
	if platform == "java" {
		platform = in.Str(in.fact("host_os", in.Target().Config["host_os"]))
	}
	return strings.Contains(platform, "mswin") || strings.Contains(platform, "mingw") ||
		strings.Contains(platform, "cygwin")
}

// gemMethod answers the functions of the module Gem.
func (c *Call) gemMethod() Value {
	switch c.Name {
	case "win_platform?":
		return c.unlessUnknown(func() Value { return Bool(c.IsWindows()) })
	case "java_platform?":
		return c.send(c.env, c.targetConst("RUBY_PLATFORM"), "==", NewString("java"))
	case "ruby_version":
		return c.unlessUnknown(func() Value { return c.ToVersion(c.targetConst("RUBY_VERSION")) })
	case "rubygems_version":
		return c.unlessUnknown(func() Value { return c.ToVersion(c.targetConst("Gem::VERSION")) })
	case "ruby_engine":
		return c.targetConst("RUBY_ENGINE")
	case "respond_to?":
		if inWords(" win_platform? java_platform? ruby_version rubygems_version ruby_engine ", c.ToS(c.Arg(0))) {
			return Bool(true)
		}
	}
	return nil
}

func (c *Call) gemValueMethod() Value {
	switch v := c.recv.(type) {
	case Version:
		switch c.Name {
		case "version":
			return NewString(v.String())
		case "prerelease?":
			return Bool(v.Prerelease())
		case "release":
			return Version{v.Release()}
		case "bump":
			return Version{v.Bump()}
		case "approximate_recommendation":
			return NewString(v.Recommendation())
		case "segments":
			return c.mapValues(NewStrings(v.Segments()).items, func(segment Value) Value {
				if n, err := strconv.ParseInt(c.Str(segment), 10, 64); err == nil {
					return Int(n)
				}
				return segment
			})
		}
	case Requirement:
		switch c.Name {
		case "satisfied_by?", "===", "=~":
			return Bool(v.Allows(as[Version](c.Interp, c.Arg(0)).Version))
		case "as_list":
			return NewStrings(v.List())
		case "prerelease?":
			return Bool(v.Prerelease())
		case "none?":
			return Bool(v.IsAny())
		}
	case Platform:
		if part, ok := map[string]string{"cpu": v.CPU, "os": v.OS, "version": v.Version}[c.Name]; ok {
			if part == "" {
				return Nil{}
			}
			return NewString(part)
		}
		if c.Name == "===" {
			c.unsupported()
		}
	}
	return nil
}
