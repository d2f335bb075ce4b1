package gemspec

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"depsolve/internal/version/gemver"
)

const (
	stubPrefix        = "# stub: "
	executablesPrefix = "\n  s.executables = ["
	bindirPrefix      = "\n  s.bindir = "
	installedByPrefix = "  s.installed_by_version = "
)

// Ruby returns s as the code that RubyGems loads from a specifications folder.
// It fails on text that the stub lines, being comments, cannot hold.
func (s *Spec) Ruby() (string, error) {
	platform := cmp.Or(s.Platform, RubyPlatform)
	for _, text := range slices.Concat([]string{s.Name, platform}, s.RequirePaths, s.Extensions) {
		if strings.ContainsFunc(text, unicode.IsControl) {
			return "", fmt.Errorf("the specification has a control character in %q", text)
		}
	}
	if s.Name == "" || strings.Contains(s.Name+platform, " ") {
		return "", fmt.Errorf("%q is not a gem's name", s.FullName())
	}
	var b strings.Builder
	fmt.Fprintf(&b, "# -*- encoding: utf-8 -*-\n%s%s %s %s %s\n",
		stubPrefix, s.Name, s.Version, platform, strings.Join(s.RequirePaths, "\x00"))
	if len(s.Extensions) > 0 {
		b.WriteString(stubPrefix + strings.Join(s.Extensions, "\x00") + "\n")
	}
	b.WriteString("\nGem::Specification.new do |s|\n")
	s.writeAttributes(&b)
	for _, d := range s.Dependencies {
		kind := "runtime"
		if d.Development {
			kind = "development"
		}
		fmt.Fprintf(&b, "  s.add_%s_dependency(%s, %s)\n", kind, Quote(d.Name), quoteList(d.Requirement.List()))
	}
	b.WriteString("end\n")
	return b.String(), nil
}

// MarkInstalled adds to the result of Ruby the RubyGems that it is installed for. Without
// that mark Bundler takes a gem for one placed by hand, whose extensions it never checks.
func MarkInstalled(code, rubygems string) string {
	return strings.TrimSuffix(code, "end\n") + installedByPrefix + Quote(rubygems) + "\nend\n"
}

func (s *Spec) writeAttributes(b *strings.Builder) {
	code := func(name, code string) { b.WriteString("  s." + name + " = " + code + "\n") }
	text := func(name, value string) {
		if value != "" {
			code(name, Quote(value))
		}
	}
	list := func(name string, values []string) {
		if len(values) > 0 {
			code(name, quoteList(values))
		}
	}
	requirement := func(name string, r gemver.Requirement) {
		if !r.IsAny() {
			code(name, "Gem::Requirement.new("+quoteList(r.List())+")")
		}
	}
	text("name", s.Name)
	text("version", s.Version.String())
	if s.Platform != RubyPlatform {
		text("platform", s.Platform)
	}
	requirement("required_ruby_version", s.RequiredRubyVersion)
	requirement("required_rubygems_version", s.RequiredRubygemsVersion)
	code("require_paths", quoteList(s.RequirePaths))
	if s.Bindir != "bin" {
		text("bindir", s.Bindir)
	}
	list("executables", s.Executables)
	list("extensions", s.Extensions)
	list("files", s.Files)
	list("extra_rdoc_files", s.ExtraRdocFiles)
	list("rdoc_options", s.RdocOptions)
	code("summary", Quote(s.Summary))
	text("description", s.Description)
	list("authors", s.Authors)
	if len(s.Email) == 1 {
		text("email", s.Email[0])
	} else {
		list("email", s.Email)
	}
	text("homepage", s.Homepage)
	list("licenses", s.Licenses)
	if len(s.Metadata) > 0 {
		var pairs []string
		for _, key := range slices.Sorted(maps.Keys(s.Metadata)) {
			pairs = append(pairs, Quote(key)+" => "+Quote(s.Metadata[key]))
		}
		code("metadata", "{ "+strings.Join(pairs, ", ")+" }")
	}
	list("requirements", s.Requirements)
	text("post_install_message", s.PostInstallMessage)
	text("autorequire", s.Autorequire)
	list("cert_chain", s.CertChain)
	if !s.Date.IsZero() {
		text("date", s.Date.Format(time.DateOnly))
	}
	text("rubygems_version", s.RubygemsVersion)
	code("specification_version", strconv.Itoa(s.SpecificationVersion))
}

// Quote returns a Ruby literal of printable ASCII that has the bytes of text and interpolates nothing.
func Quote(text string) string {
	const digits = "0123456789ABCDEF"
	quoted := append(make([]byte, 0, len(text)+2), '"')
	for i := range len(text) {
		switch c := text[i]; {
		case c == '"' || c == '\\':
			quoted = append(quoted, '\\', c)
		case c == '\n':
			quoted = append(quoted, '\\', 'n')
		case c == '#' || c < ' ' || c > '~':
			quoted = append(quoted, '\\', 'x', digits[c>>4], digits[c&15])
		default:
			quoted = append(quoted, c)
		}
	}
	return string(append(quoted, '"'))
}

func quoteList(texts []string) string {
	quoted := make([]string, len(texts))
	for i, text := range texts {
		quoted[i] = Quote(text)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}

// Stub is what can be read of an installed specification without evaluating it.
type Stub struct {
	Name, Version, Platform string
	RequirePaths            []string
	Extensions              []string
	Executables             []string
	Bindir                  string
	// ByHand says that no RubyGems installed the gem, as with a system's packages.
	ByHand bool
}

// ParseStub reads a specification that RubyGems or Spec.Ruby wrote. It reports false for any
// other text, and for one that was cut short. It takes one pass and does not nest.
func ParseStub(text string) (Stub, bool) {
	lines := strings.SplitN(text, "\n", 4)
	if len(lines) < 4 || !strings.HasSuffix(strings.TrimSpace(text), "\nend") {
		return Stub{}, false
	}
	line, isStub := strings.CutPrefix(strings.TrimSuffix(lines[1], "\r"), stubPrefix)
	parts := strings.SplitN(line, " ", 4)
	if !isStub || len(parts) < 4 {
		return Stub{}, false
	}
	stub := Stub{Name: parts[0], Version: parts[1], Platform: parts[2], RequirePaths: strings.Split(parts[3], "\x00")}
	_, rest, _ := strings.Cut(text, bindirPrefix)
	literal, _ := strconv.QuotedPrefix(rest)
	bindir, _ := strconv.Unquote(literal)
	stub.Bindir = cmp.Or(bindir, "bin")
	stub.ByHand = !strings.Contains(text, installedByPrefix)
	if line, ok := strings.CutPrefix(strings.TrimSuffix(lines[2], "\r"), stubPrefix); ok {
		stub.Extensions = strings.Split(line, "\x00")
	}
	for _, rest, _ := strings.Cut(text, executablesPrefix); ; {
		literal, err := strconv.QuotedPrefix(rest)
		if err != nil {
			return stub, true
		}
		name, _ := strconv.Unquote(literal)
		stub.Executables = append(stub.Executables, name)
		rest = strings.TrimPrefix(strings.TrimPrefix(rest[len(literal):], ".freeze"), ", ")
	}
}
