package ruby

import (
	"cmp"
	"strconv"
	"strings"

	"depsolve/internal/host/rubyhost"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/version/gemver"
)

const mri = "ruby"

// interpreter is a Ruby as a lock's RUBY VERSION describes it. The zero value is an unknown one.
type interpreter struct {
	version       string
	patchlevel    string // empty when unknown, "-1" for a preview
	engine        string
	engineVersion string
}

// parseInterpreter reads "ruby 3.1.4p0 (jruby 9.4.5.0)", and the shorter forms of a flag or .ruby-version.
func parseInterpreter(text string) (in interpreter, ok bool) {
	text = strings.TrimLeft(strings.TrimPrefix(strings.TrimSpace(text), "ruby"), " -")
	text, engine, hasEngine := strings.Cut(text, " (")
	if at := strings.LastIndexByte(text, 'p'); at > 0 {
		if _, err := strconv.Atoi(text[at+1:]); err == nil {
			text, in.patchlevel = strings.TrimSuffix(text[:at], "-"), text[at+1:]
		}
	}
	in.version = strings.ReplaceAll(strings.TrimSpace(text), "-", ".")
	if _, err := gemver.Parse(in.version); err != nil || in.version == "" {
		return interpreter{}, false
	}
	// Bundler cannot read a RUBY VERSION of fewer than three numbers.
	in.version += strings.Repeat(".0", max(0, 2-strings.Count(in.version, ".")))
	in.engine, in.engineVersion = mri, in.version
	if hasEngine {
		in.engine, in.engineVersion, _ = strings.Cut(strings.TrimSuffix(engine, ")"), " ")
	}
	return in, true
}

func hostInterpreter(host *rubyhost.Ruby) interpreter {
	in := interpreter{host.GemVersion, strconv.Itoa(host.Patchlevel), host.Engine, host.EngineVersion}
	if in.engine == mri {
		in.engineVersion = in.version
	}
	return in
}

func (in interpreter) known() bool { return in.version != "" }

// String spells the interpreter as a lock does.
func (in interpreter) String() string {
	text := "ruby " + in.version
	if in.patchlevel != "" && in.patchlevel != "-1" {
		text += "p" + in.patchlevel
	}
	if in.engine != mri {
		text += " (" + in.engine + " " + in.engineVersion + ")"
	}
	return text
}

// meets reports whether a `ruby` directive, which may be nil, allows the interpreter. An unknown patchlevel passes.
func (in interpreter) meets(directive *gemfile.Ruby) bool {
	if directive == nil || !in.known() {
		return in.known()
	}
	if directive.Engine != mri &&
		(directive.Engine != in.engine || !allows(in.engineVersion, directive.EngineVersions...)) {
		return false
	}
	patchlevel := directive.Patchlevel == "" || in.patchlevel == "" || directive.Patchlevel == in.patchlevel ||
		allows(in.patchlevel, directive.Patchlevel)
	return patchlevel && allows(in.version, directive.Versions...)
}

func allows(version string, requirements ...string) bool {
	v, errV := gemver.Parse(version)
	r, errR := gemver.ParseRequirement(requirements...)
	return errV == nil && errR == nil && r.Allows(v)
}

// leastInterpreter returns the oldest Ruby that a directive names and allows, if there is one.
func leastInterpreter(directive *gemfile.Ruby) interpreter {
	requirement, _ := gemver.ParseRequirement(directive.Versions...)
	for _, clause := range requirement.Clauses() {
		if clause.Op != gemver.OpEqual && clause.Op != gemver.OpGreaterEqual && clause.Op != gemver.OpPessimistic {
			continue
		}
		in, _ := parseInterpreter(clause.Version.String())
		if _, err := strconv.Atoi(directive.Patchlevel); err == nil {
			in.patchlevel = directive.Patchlevel
		}
		if in = in.withEngineOf(directive); in.meets(directive) {
			return in
		}
	}
	return interpreter{}
}

// withEngineOf fills in the engine that a directive names, where a bare version says none.
func (in interpreter) withEngineOf(directive *gemfile.Ruby) interpreter {
	if directive != nil && directive.Engine != mri && in.engine == mri {
		versions, _ := gemver.ParseRequirement(directive.EngineVersions...)
		in.engine, in.engineVersion = directive.Engine, versions.Clauses()[0].Version.String()
	}
	return in
}

func describeDirective(directive *gemfile.Ruby) string {
	in := interpreter{
		strings.Join(directive.Versions, ", "), directive.Patchlevel, directive.Engine,
		strings.Join(directive.EngineVersions, ", "),
	}
	return in.String()
}

// rubygemsOf returns the RubyGems that a release of Ruby came with.
func rubygemsOf(ruby gemver.Version) gemver.Version {
	// Each pair is the first Ruby that had a RubyGems. From 2.2 on they follow the table of stdgems.org,
	// without its fourth numbers; Ruby 3.0.2 takes the RubyGems of the Bundler that is listed there.
	const shipped = `
		1.9:1.8.23 2.0:2.0.14 2.1:2.2.2 2.2:2.4.5 2.3:2.5.1 2.3.2:2.5.2 2.4:2.6.8 2.4.1:2.6.11 2.4.2:2.6.13
		2.4.3:2.6.14 2.5:2.7.3 2.5.1:2.7.6 2.6:3.0.1 2.6.2:3.0.3 2.7:3.1.2 2.7.2:3.1.4 2.7.3:3.1.6 3.0:3.2.3
		3.0.1:3.2.15 3.0.2:3.2.22 3.0.3:3.2.32 3.0.4:3.2.33 3.1:3.3.3 3.1.1:3.3.7 3.1.3:3.3.26 3.1.5:3.3.27
		3.2:3.4.1 3.2.1:3.4.6 3.2.2:3.4.10 3.2.3:3.4.19 3.3:3.5.3 3.3.1:3.5.9 3.3.3:3.5.11 3.3.5:3.5.16 3.3.6:3.5.22
		3.4:3.6.2 3.4.3:3.6.7 3.4.5:3.6.9 4.0:4.0.3 4.0.2:4.0.6 4.0.4:4.0.10 4.0.6:4.0.16`
	found := "1.3.7"
	for pair := range strings.FieldsSeq(shipped) {
		if first, rubygems, _ := strings.Cut(pair, ":"); ruby.Release().Compare(gemver.MustParse(first)) >= 0 {
			found = rubygems
		}
	}
	return gemver.MustParse(found)
}

// bundlerOf returns the Bundler that was released with a RubyGems: 2.6.9 with 3.6.9, and from 4.0 on the same number.
func bundlerOf(rubygems gemver.Version) gemver.Version {
	text := rubygems.String()
	switch {
	case rubygems.ComparePrefix(gemver.MustParse("3.1"), 2) < 0:
		text = "1.17.3"
	case rubygems.ComparePrefix(gemver.MustParse("3.1"), 2) == 0:
		text = "2.1.4" // the numbers went in step only from 3.2 on
	case strings.HasPrefix(text, "3."):
		text = "2" + text[1:]
	}
	return versionOr(text, rubygems)
}

func versionOr(text string, fallback gemver.Version) gemver.Version {
	if v, err := gemver.Parse(cmp.Or(text, "none")); err == nil {
		return v
	}
	return fallback
}
