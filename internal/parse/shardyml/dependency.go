package shardyml

import (
	"cmp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// Dependency is one entry of a dependencies section.
type Dependency struct {
	// Name is safe as one element of a path.
	Name string
	// Source is as it was written, so its Kind may be a forge's shorthand such as "github".
	// It has at most one of Branch, Tag, Bookmark and Ref.
	Source model.Source
	// Version is the requirement. It is empty if there is none, or if Source names a ref.
	Version string
	Line    int
}

// Constraint is the requirement in one text: "~> 1.2", "branch main", "commit 0c70e73", or "" for none.
func (d Dependency) Constraint() string {
	if kind, name := RefOf(d.Source); kind != "" {
		return kind + " " + name
	}
	return d.Version
}

// WithConstraint returns d with the requirement that Constraint gave as text.
func (d Dependency) WithConstraint(text string) Dependency {
	d.Source = model.Source{Kind: d.Source.Kind, Location: d.Source.Location}
	d.Version = text
	if kind, name, _ := strings.Cut(text, " "); name != "" {
		if field := refField(&d.Source, kind); field != nil {
			*field, d.Version = name, ""
		}
	}
	return d
}

// RefOf returns the attribute that names a source's ref and its value, or two empty texts.
func RefOf(s model.Source) (attribute, name string) {
	for _, attribute := range [...]string{"branch", "tag", "commit", "bookmark"} {
		if name := *refField(&s, attribute); name != "" {
			return attribute, name
		}
	}
	return "", ""
}

func refField(s *model.Source, attribute string) *string {
	switch attribute {
	case "branch":
		return &s.Branch
	case "tag":
		return &s.Tag
	case "commit":
		return &s.Ref
	case "bookmark":
		return &s.Bookmark
	}
	return nil
}

var sourceAttributes = []string{"git", "github", "gitlab", "bitbucket", "codeberg", "hg", "fossil", "path"}

// NamesSource reports whether a dependency's attribute says where it comes from.
func NamesSource(attribute string) bool { return slices.Contains(sourceAttributes, attribute) }

// SafeName reports whether a shard's name can be a folder in lib/ and a key in a lock.
func SafeName(name string) bool {
	return name != "" && len(name) <= 255 && name[0] != '.' && !strings.ContainsFunc(name, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("_-.+", r)
	})
}

func (r *reader) dependencies(section entry) []Dependency {
	var list []Dependency
	for _, e := range r.mapping(section.value, section.name) {
		list = append(list, r.dependency(e))
	}
	return list
}

func (r *reader) dependency(e entry) Dependency {
	d := Dependency{Name: e.name, Line: e.key.Line}
	if !SafeName(d.Name) {
		r.fail(d.Line, "%q cannot be the name of a shard", d.Name)
	}
	var others []entry
	for _, a := range r.mapping(e.value, "dependency "+d.Name) {
		value := r.prose(a.value, a.name)
		// A folder's name may hold any character, so there only a would-be quote is a slip.
		if first, _ := utf8.DecodeRuneInString(value); a.name != "path" || textfile.LookAlike(first) != "" {
			r.word(a.value, a.name)
		}
		switch {
		case !NamesSource(a.name):
			others = append(others, a)
		case d.Source.Kind != "":
			r.fail(a.key.Line, "dependency %q has two sources", d.Name)
		case a.value.Value == "":
			r.fail(a.key.Line, "%s of dependency %q is empty", a.name, d.Name)
		default:
			d.Source = model.Source{Kind: model.SourceKind(a.name), Location: value}
		}
	}
	if d.Source.Kind == "" {
		for _, a := range others {
			if NamesSource(strings.ToLower(a.name)) {
				r.fail(a.key.Line, "dependency %q has no source: %q must be in lower case", d.Name, a.name)
			}
		}
		r.fail(d.Line, "dependency %q has no source (%s)", d.Name, phrase.List(sourceAttributes, "or"))
	}
	r.requirement(&d, others)
	return d
}

// requirement takes the first ref that the source knows, or else the version.
func (r *reader) requirement(d *Dependency, attributes []entry) {
	ref, versionLine := "", 0
	for _, a := range attributes {
		field := refField(&d.Source, a.name)
		hasSuchRefs := d.Source.Kind != model.SourcePath && (a.name != "bookmark" || d.Source.Kind == model.SourceHg)
		switch {
		case a.name == "version":
			// An empty requirement allows any release, but unlike none it never means the default branch.
			d.Version = cmp.Or(shardver.ParseRequirement(a.value.Value).String(), "*")
			versionLine = a.key.Line
		case field == nil || !hasSuchRefs:
			r.warn(a.key.Line, "%q is ignored: it is no attribute of a %s dependency", a.name, d.Source.Kind)
		case ref != "":
			r.warn(a.key.Line, "%q is ignored, since %s has a %s", a.name, d.Name, ref)
		case a.value.Value == "":
			r.fail(a.key.Line, "%s of dependency %q is empty", a.name, d.Name)
		default:
			ref, *field = a.name, a.value.Value
		}
	}
	if ref != "" && versionLine != 0 {
		r.warn(versionLine, "\"version\" is ignored, since %s has a %s", d.Name, ref)
		d.Version = ""
	}
	if written, meaning := shardver.ParseRequirement(d.Version).Misread(); written != "" {
		r.warn(versionLine, "the requirement %q is taken as %q", written, meaning)
	}
}
