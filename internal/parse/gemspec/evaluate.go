package gemspec

import (
	"path/filepath"
	"strings"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/version/gemver"
)

// evaluate reads the gemspec at path, which is absolute, and is refused if a needed field
// is unknown. It returns nil for a file whose value is nil, which Bundler passes over.
func evaluate(in *ruby.Interp, path string, needed Fields) *Spec {
	text := in.Source(path)
	if strings.HasPrefix(text, "---") {
		spec, err := ParseYAML([]byte(text))
		if err != nil {
			in.Fail(fault.Input("%w", err).At(path, 0))
		}
		spec.LoadedFrom = path
		return spec
	}
	v := in.Known(run(in, path))
	if ruby.IsNil(v) {
		return nil
	}
	o, ok := v.(*object)
	if !ok {
		in.Fail(fault.Input("the file ends in a %s, not in a Gem::Specification", v.Class()).At(path, 0))
	}
	spec := New()
	spec.LoadedFrom = path
	for _, field := range o.fields(in, spec) {
		u := in.Attempt(field.read)
		if u == nil {
			continue
		}
		spec.Unknown |= field.bit
		if needed.Has(field.bit) {
			in.MoveTo(u.Position)
			in.Refuse("the gem's %s depends on %s", field.name, u.What)
		}
	}
	if needed.Has(FieldVersion) && o.text(in, "version") == "" {
		in.Fail(fault.Input("the gemspec gives no version").At(path, 0))
	}
	return spec
}

// run evaluates a gemspec as Bundler.load_gemspec does, and returns its Ruby value.
func run(in *ruby.Interp, path string) ruby.Value {
	return in.Eval(in.Source(path), path, filepath.Dir(path))
}

// field copies one attribute into a Spec, unless it is unknown.
type field struct {
	name string
	bit  Fields
	read func()
}

func (o *object) fields(in *ruby.Interp, s *Spec) []field {
	text := func(name string, bit Fields, into *string) field {
		return field{name, bit, func() { *into = o.text(in, name) }}
	}
	list := func(name string, bit Fields, into *[]string) field {
		return field{name, bit, func() { *into = o.texts(in, name) }}
	}
	requirement := func(name string, bit Fields, into *gemver.Requirement) field {
		return field{name, bit, func() { *into = in.ToRequirement(o.values[name]).Requirement }}
	}
	return []field{
		text("name", FieldName, &s.Name),
		{"version", FieldVersion, func() { s.Version = in.ToVersion(o.get(in, "version")).Version }},
		text("platform", FieldPlatform, &s.Platform),
		{"list of dependencies", FieldDependencies, func() { s.Dependencies = o.dependencies(in, s.LoadedFrom) }},
		requirement("required_ruby_version", FieldRequiredRubyVersion, &s.RequiredRubyVersion),
		requirement("required_rubygems_version", FieldRequiredRubygemsVersion, &s.RequiredRubygemsVersion),
		list("require_paths", FieldRequirePaths, &s.RequirePaths),
		text("bindir", FieldBindir, &s.Bindir),
		list("executables", FieldExecutables, &s.Executables),
		list("extensions", FieldExtensions, &s.Extensions),
		{"files", FieldFiles, func() { o.get(in, "files"); s.Files = o.texts(in, "files") }},
		list("test_files", FieldTestFiles, &s.TestFiles),
		list("extra_rdoc_files", FieldExtraRdocFiles, &s.ExtraRdocFiles),
		list("rdoc_options", FieldRdocOptions, &s.RdocOptions),
		text("summary", FieldSummary, &s.Summary),
		text("description", FieldDescription, &s.Description),
		list("authors", FieldAuthors, &s.Authors),
		list("email", FieldEmail, &s.Email),
		text("homepage", FieldHomepage, &s.Homepage),
		list("licenses", FieldLicenses, &s.Licenses),
		{"metadata", FieldMetadata, func() { s.Metadata = o.metadata(in) }},
		list("requirements", FieldRequirements, &s.Requirements),
		text("post_install_message", FieldPostInstallMessage, &s.PostInstallMessage),
		text("autorequire", FieldAutorequire, &s.Autorequire),
		list("cert_chain", FieldCertChain, &s.CertChain),
		text("signing_key", FieldSigningKey, &s.SigningKey),
		{"date", FieldDate, func() {
			day, _, _ := strings.Cut(o.text(in, "date"), " ")
			s.Date, _ = time.Parse(time.DateOnly, day)
		}},
		text("rubygems_version", FieldRubygemsVersion, &s.RubygemsVersion),
		{"specification_version", FieldSpecificationVersion, func() {
			n, _ := in.Known(o.values["specification_version"]).(ruby.Int)
			s.SpecificationVersion = int(n)
		}},
	}
}

func (o *object) text(in *ruby.Interp, name string) string {
	if v := o.values[name]; v != nil {
		return in.ToS(v)
	}
	return ""
}

func (o *object) texts(in *ruby.Interp, name string) []string {
	if o.values[name] == nil {
		return nil
	}
	var texts []string
	for _, v := range in.Flatten([]ruby.Value{o.values[name]}) {
		if text := in.ToS(v); text != "" {
			texts = append(texts, text)
		}
	}
	return texts
}

func (o *object) dependencies(in *ruby.Interp, file string) []Dependency {
	var deps []Dependency
	for _, v := range in.ToA(o.values["dependencies"]) {
		d, ok := in.Known(v).(*dependencyObject)
		if !ok {
			in.Refuse("a %s among the dependencies is not supported", v.Class())
		}
		deps = append(deps, d.Dependency)
		if d.file != file {
			deps[len(deps)-1].Line = 0
		}
	}
	return deps
}

func (o *object) metadata(in *ruby.Interp) map[string]string {
	h, ok := in.Known(o.values["metadata"]).(*ruby.Hash)
	if !ok {
		return nil
	}
	keys, values := in.Entries(h)
	if len(keys) == 0 {
		return nil
	}
	metadata := make(map[string]string, len(keys))
	for i, key := range keys {
		metadata[in.ToS(key)] = in.ToS(values[i])
	}
	return metadata
}

func platformValue(in *ruby.Interp, name string) ruby.Value {
	switch name {
	case "", RubyPlatform:
		return ruby.NewString(RubyPlatform)
	case "current":
		return in.LocalPlatform()
	case "powerpc-darwin":
		name = "ppc-darwin"
	}
	return ruby.Platform{Platform: gemver.ParsePlatform(name)}
}
