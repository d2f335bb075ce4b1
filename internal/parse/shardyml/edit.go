package shardyml

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
)

// editor changes whole lines of a shard.yml, so that all others stay as they are.
type editor struct {
	reader
	lines    []string // each with its line end
	top      *yaml.Node
	sections []entry // the two dependencies sections, where present
}

func newEditor(text []byte) (*editor, error) {
	if _, err := Parse(FileName, text); err != nil {
		return nil, err
	}
	// YAML would count these as line ends, and its line numbers would not be ours.
	if strings.ContainsAny(string(text), "\r\u0085\u2028\u2029") {
		return nil, errUneditable()
	}
	e := &editor{reader: reader{file: FileName}}
	e.lines = slices.Collect(strings.Lines(strings.TrimSuffix(string(text), "\n") + "\n"))
	e.top = e.document(text)
	for _, section := range e.mapping(e.top, "the file") {
		if section.name == "dependencies" || section.name == "development_dependencies" {
			e.sections = append(e.sections, section)
			if section.value.Style == yaml.FlowStyle && len(section.value.Content) > 0 {
				return nil, errUneditable()
			}
		}
	}
	if e.top.Style == yaml.FlowStyle {
		return nil, errUneditable()
	}
	return e, nil
}

// Add returns text with d at the end of its section, indented and quoted like its neighbours.
func Add(text []byte, d Dependency, development bool) ([]byte, error) {
	if !SafeName(d.Name) {
		return nil, fault.Input("%q cannot be the name of a shard", d.Name)
	}
	e, err := newEditor(text)
	if err != nil {
		return nil, err
	}
	name := "dependencies"
	if development {
		name = "development_dependencies"
	}
	var target *entry
	for _, section := range e.sections {
		if section.name == name {
			target = &section
		}
		for _, other := range e.mapping(section.value, section.name) {
			if other.name == d.Name {
				return nil, Repeated(d.Name, other.key.Line)
			}
		}
	}
	base := e.indent(e.top.Line)
	switch {
	case target == nil:
		at := e.blockEnd(e.top.Content[len(e.top.Content)-2].Line)
		if len(e.sections) > 0 {
			at = e.blockEnd(e.sections[0].key.Line)
		}
		e.insert(at, "\n"+base+name+":\n"+e.render(d, base+e.step()))
	case len(target.value.Content) == 0:
		header := base + name + ":"
		if comment := target.key.LineComment + target.value.LineComment; comment != "" {
			header += " " + comment
		}
		end := min(target.value.Line, len(e.lines))
		e.lines = slices.Replace(e.lines, target.key.Line-1, end, header+"\n", e.render(d, base+e.step()))
	default:
		last := target.value.Content[len(target.value.Content)-2].Line
		block := e.render(d, e.indent(last))
		if len(target.value.Content) > 2 && strings.TrimSpace(e.lines[last-2]) == "" {
			block = "\n" + block
		}
		e.insert(e.blockEnd(last), block)
	}
	return e.result(text, d.Name, +1)
}

// Repeated is the error for adding a dependency that the given line declares.
func Repeated(name string, line int) error {
	return fault.Input("%s is already a dependency", name).At(FileName, line).
		WithHint("edit that entry, or remove it first")
}

// Remove returns text without the dependency called name, in either section.
func Remove(text []byte, name string) ([]byte, error) {
	e, err := newEditor(text)
	if err != nil {
		return nil, err
	}
	removed := 0
	// From the end, so that the earlier lines keep their numbers.
	for _, section := range slices.Backward(e.sections) {
		for _, d := range e.mapping(section.value, section.name) {
			if d.name != name {
				continue
			}
			from, to := d.key.Line-1, e.blockEnd(d.key.Line)
			if len(section.value.Content) == 2 && section.key.Line == from {
				from--
			}
			if e.blank(from-1) && e.blank(to) && from > 0 {
				from--
			}
			e.lines = slices.Delete(e.lines, from, to)
			removed++
		}
	}
	if removed == 0 {
		return nil, fault.Unmet("%s is not a dependency", name).At(FileName, 0)
	}
	return e.result(text, name, -removed)
}

func (e *editor) blank(index int) bool {
	return index < 0 || index >= len(e.lines) || strings.TrimSpace(e.lines[index]) == ""
}

func (e *editor) insert(after int, text string) { e.lines = slices.Insert(e.lines, after, text) }

func (e *editor) indent(line int) string {
	text := e.lines[line-1]
	return text[:len(text)-len(strings.TrimLeft(text, " \t"))]
}

// blockEnd returns the number of the last line that belongs to the key on the given line.
func (e *editor) blockEnd(line int) int {
	depth, end := len(e.indent(line)), line
	for n := line + 1; n <= len(e.lines); n++ {
		text := strings.TrimSpace(e.lines[n-1])
		switch deeper := len(e.indent(n)) > depth; {
		case text == "" || text[0] == '#' && !deeper:
		case deeper || len(e.indent(n)) == depth && strings.HasPrefix(text, "- "):
			end = n
		default:
			return end
		}
	}
	return end
}

// step returns one level of the file's indentation.
func (e *editor) step() string {
	for _, section := range slices.Concat(e.sections, e.mapping(e.top, "the file")) {
		if section.value.Kind == yaml.MappingNode && section.value.Line > section.key.Line {
			return strings.TrimPrefix(e.indent(section.value.Line), e.indent(section.key.Line))
		}
	}
	return "  "
}

// quoted spells a requirement as the file's first one is spelt, where YAML allows that.
func (e *editor) quoted(requirement string) string {
	for _, section := range e.sections {
		for _, d := range e.mapping(section.value, section.name) {
			for _, a := range e.mapping(d.value, d.name) {
				switch {
				case a.name != "version":
				case a.value.Style == yaml.DoubleQuotedStyle:
					return strconv.Quote(requirement)
				case a.value.Style == yaml.SingleQuotedStyle && strconv.CanBackquote(requirement):
					return "'" + strings.ReplaceAll(requirement, "'", "''") + "'"
				default:
					return Scalar(requirement)
				}
			}
		}
	}
	return Scalar(requirement)
}

func (e *editor) render(d Dependency, indent string) string {
	inner := indent + e.step()
	text := indent + Scalar(d.Name) + ":\n" + inner + string(d.Source.Kind) + ": " + Scalar(d.Source.Location) + "\n"
	if attribute, name := RefOf(d.Source); attribute != "" {
		return text + inner + attribute + ": " + Scalar(name) + "\n"
	}
	if d.Version != "" {
		text += inner + "version: " + e.quoted(d.Version) + "\n"
	}
	return text
}

// result returns the edited text, once it is seen to declare the same as before but for name.
func (e *editor) result(before []byte, name string, change int) ([]byte, error) {
	after := []byte(strings.Join(e.lines, ""))
	declared := func(text []byte) (others []Dependency, count int, ok bool) {
		spec, err := Parse(FileName, text)
		if err != nil {
			return nil, 0, false
		}
		for _, d := range slices.Concat(spec.Dependencies, spec.DevelopmentDependencies) {
			d.Line = 0
			if d.Name == name {
				count++
			} else {
				others = append(others, d)
			}
		}
		return others, count, true
	}
	oldOthers, oldCount, _ := declared(before)
	newOthers, newCount, ok := declared(after)
	if !ok || newCount != oldCount+change || !slices.Equal(oldOthers, newOthers) {
		return nil, errUneditable()
	}
	return after, nil
}

func errUneditable() error {
	return fault.Input("cannot be edited safely: its dependencies are not plain indented mappings").At(FileName, 0).
		WithHint("edit it by hand, then run `depsolve install`")
}

// Starter returns the shard.yml of a new project, named as nearly like its folder as the rules allow.
func Starter(folder string) []byte {
	words := strings.FieldsFunc(strings.ReplaceAll(folder, "crystal", ""), func(r rune) bool {
		return !strings.ContainsRune(letters+digits+"_", r)
	})
	name := cmp.Or(strings.Trim(strings.Join(words, "-"), "_-"), "app")
	return []byte("name: " + name + `
version: 0.1.0

# dependencies:
#   NAME:
#     github: OWNER/REPOSITORY
#     version: ~> 1.0

# targets:
#   ` + name + `:
#     main: src/` + name + ".cr\n")
}
