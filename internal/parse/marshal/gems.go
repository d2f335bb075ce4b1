package marshal

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
)

// MaxListLength bounds each list in a specification. Links could otherwise repeat a large value without end.
const MaxListLength = 2000

// The places of a specification's fields in its dumped array.
const (
	atRubygemsVersion  = 0
	atSpecVersion      = 1
	atName             = 2
	atVersion          = 3
	atSummary          = 5
	atRequiredRuby     = 6
	atRequiredRubygems = 7
	atPlatform         = 8
	atDependencies     = 9
	atEmail            = 11
	atAuthors          = 12
	atDescription      = 13
	atHomepage         = 14
	atNewPlatform      = 16
	atLicenses         = 17
	atMetadata         = 18
)

// Tuple is one release in specs.4.8. Its texts are unchecked.
type Tuple struct {
	Name, Version, Platform string
}

// Tuples calls visit for each release in an unpacked specs.4.8.gz.
func Tuples(data string, visit func(Tuple)) error {
	list, err := Decode(data)
	if err != nil {
		return err
	}
	if list.Kind() != Array {
		return errors.New("it is not a list of releases")
	}
	for i := range list.Len() {
		item := list.Index(i)
		tuple := Tuple{item.Index(0).Text(), versionText(item.Index(1)), platformText(item.Index(2))}
		if item.Kind() != Array || tuple.Name == "" || tuple.Version == "" {
			return fmt.Errorf("release %d has no name or no version", i+1)
		}
		visit(tuple)
	}
	return nil
}

// Spec reads an unpacked .gemspec.rz. That form has no files, executables or extensions, and its date is not read.
func Spec(data string) (*gemspec.Spec, error) {
	outer, err := Decode(data)
	if err != nil {
		return nil, err
	}
	if outer.Kind() != Dumped || outer.Class() != "Gem::Specification" {
		return nil, errors.New("it is not a Gem::Specification")
	}
	fields, err := Decode(outer.Text())
	if err != nil {
		return nil, err
	}
	if fields.Kind() != Array || fields.Len() <= atDependencies || fields.Index(atName).Text() == "" {
		return nil, errors.New("the specification lacks fields")
	}
	spec := describe(fields)
	var errs [4]error
	spec.Version, errs[0] = gemver.Parse(versionText(fields.Index(atVersion)))
	spec.RequiredRubyVersion, errs[1] = requirement(fields.Index(atRequiredRuby))
	spec.RequiredRubygemsVersion, errs[2] = requirement(fields.Index(atRequiredRubygems))
	spec.Dependencies, errs[3] = dependencies(fields.Index(atDependencies))
	if err := cmp.Or(errs[:]...); err != nil {
		return nil, err
	}
	return spec, nil
}

// describe reads the fields that cannot be malformed.
func describe(fields Value) *gemspec.Spec {
	spec := gemspec.New()
	spec.Name = fields.Index(atName).Text()
	platform := cmp.Or(platformText(fields.Index(atPlatform)), platformText(fields.Index(atNewPlatform)))
	spec.Platform = gemver.ParsePlatform(platform).String()
	spec.RubygemsVersion = fields.Index(atRubygemsVersion).Text()
	spec.SpecificationVersion = fields.Index(atSpecVersion).Int()
	spec.Summary = fields.Index(atSummary).Text()
	spec.Description = fields.Index(atDescription).Text()
	spec.Homepage = fields.Index(atHomepage).Text()
	spec.Email = texts(fields.Index(atEmail))
	spec.Authors = texts(fields.Index(atAuthors))
	spec.Licenses = texts(fields.Index(atLicenses))
	if metadata := fields.Index(atMetadata); metadata.Kind() == Hash && metadata.Len() > 0 {
		spec.Metadata = map[string]string{}
		for i := 0; i < min(metadata.Len(), 2*MaxListLength); i += 2 {
			spec.Metadata[metadata.Index(i).Text()] = metadata.Index(i + 1).Text()
		}
	}
	return spec
}

func dependencies(list Value) ([]gemspec.Dependency, error) {
	if list.Kind() != Array && list.Kind() != Nil || list.Len() > MaxListLength {
		return nil, fmt.Errorf("the dependencies are not a list of at most %d", MaxListLength)
	}
	deps := make([]gemspec.Dependency, list.Len())
	for i := range deps {
		item := list.Index(i)
		name, wanted := item.Field("@name"), item.Field("@requirement")
		if item.Kind() == Array { // some old specifications have bare pairs
			name, wanted = item.Index(0), item.Index(1)
		} else if wanted.Kind() == Nil {
			wanted = item.Field("@version_requirements")
		}
		if name.Text() == "" {
			return nil, fmt.Errorf("dependency %d has no name", i+1)
		}
		req, err := requirement(wanted)
		if err != nil {
			return nil, fmt.Errorf("the dependency on %.100s: %w", name.Text(), err)
		}
		deps[i] = gemspec.Dependency{
			Name: name.Text(), Requirement: req, Development: item.Field("@type").Text() == "development",
		}
	}
	return deps, nil
}

func requirement(v Value) (gemver.Requirement, error) {
	const maxClauses = 64
	list := v
	switch v.Kind() {
	case Nil, String:
		return gemver.ParseRequirement(v.Text())
	case Proxy:
		list = v.Index(0).Index(0)
	case Object:
		list = v.Field("@requirements")
	default:
	}
	if list.Kind() != Array || list.Len() > maxClauses {
		return gemver.Requirement{}, fmt.Errorf("a requirement is not a list of at most %d clauses", maxClauses)
	}
	clauses := make([]string, list.Len())
	for i := range clauses {
		pair := list.Index(i)
		clauses[i] = pair.Text()
		if pair.Kind() == Array {
			// An old YAML library turned "=" into an object, which has no text.
			clauses[i] = cmp.Or(pair.Index(0).Text(), "=") + " " + versionText(pair.Index(1))
		}
		if len(clauses[i]) > gemver.MaxLength {
			return gemver.Requirement{}, errors.New("a requirement is too long")
		}
	}
	return gemver.ParseRequirement(clauses...)
}

func versionText(v Value) string {
	return cmp.Or(v.Text(), v.Index(0).Index(0).Text(), v.Field("@version").Text())
}

func platformText(v Value) string {
	if v.Kind() != Object {
		return v.Text()
	}
	var parts []string
	for _, name := range [...]string{"@cpu", "@os", "@version"} {
		if part := v.Field(name).Text(); part != "" && len(part) <= gemver.MaxLength {
			parts = append(parts, part)
		}
	}
	return strings.Join(parts, "-")
}

func texts(v Value) []string {
	if v.Kind() == String {
		return []string{v.Text()}
	}
	var all []string
	for i := range min(v.Len(), MaxListLength) {
		if text := v.Index(i).Text(); text != "" {
			all = append(all, text)
		}
	}
	return all
}
