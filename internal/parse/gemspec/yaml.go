package gemspec

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"gopkg.in/yaml.v3"

	"depsolve/internal/version/gemver"
)

// Limits on the YAML in a gem's metadata.gz. Steps and text count an alias each time it is followed.
const (
	MaxYAMLSize  = 10 << 20 // as in RubyGems
	MaxYAMLNodes = 500_000
	MaxYAMLDepth = 32
	MaxYAMLSteps = 1_000_000
	MaxYAMLText  = 32 << 20
)

// ParseYAML reads a specification in any dialect that RubyGems has written since 0.8. No tag
// makes an object, and unknown keys are ignored. Errors carry no file name and no class of fault.
func ParseYAML(data []byte) (*Spec, error) {
	root, err := parseMapping(data)
	if err != nil {
		return nil, fmt.Errorf("the specification %w", err)
	}
	var r yamlReader
	spec := r.spec(root)
	if r.err != nil {
		return nil, r.err
	}
	return spec, nil
}

// Checksum is one line of a gem's checksums.yaml.gz.
type Checksum struct {
	Algorithm string // "SHA256"
	Member    string // "data.tar.gz"
	Digest    string // in hex
}

// ParseChecksums reads the digests that a gem records of its own parts, sorted. Old gems have none.
func ParseChecksums(data []byte) ([]Checksum, error) {
	if len(data) == 0 {
		return nil, nil
	}
	root, err := parseMapping(data)
	if err != nil {
		return nil, fmt.Errorf("the list of checksums %w", err)
	}
	var r yamlReader
	var sums []Checksum
	for algorithm, members := range r.fields(root) {
		for member, digest := range r.fields(members) {
			sums = append(sums, Checksum{algorithm, member, r.scalar(digest)})
		}
	}
	slices.SortFunc(sums, func(a, b Checksum) int {
		return cmp.Or(cmp.Compare(a.Algorithm, b.Algorithm), cmp.Compare(a.Member, b.Member))
	})
	return sums, r.err
}

// parseMapping's errors lack their subject.
func parseMapping(data []byte) (*yaml.Node, error) {
	if len(data) > MaxYAMLSize {
		return nil, fmt.Errorf("is larger than %d MiB", MaxYAMLSize>>20)
	}
	// A node costs a hundred times its text, so nodes are bounded before there are any.
	if marks := countMarks(data); marks > MaxYAMLNodes {
		return nil, fmt.Errorf("has more than %d values", MaxYAMLNodes)
	}
	var doc yaml.Node
	if err := yaml.Unmarshal(printable(data), &doc); err != nil {
		return nil, fmt.Errorf("is not YAML: %w", err)
	}
	if len(doc.Content) != 1 || doc.Content[0].Kind != yaml.MappingNode {
		return nil, errors.New("is not a YAML mapping")
	}
	return doc.Content[0], nil
}

func countMarks(data []byte) (marks int) {
	for _, mark := range []string{"- ", ":", ",", "[", "{", "? ", "-\n"} {
		marks += bytes.Count(data, []byte(mark))
	}
	return marks
}

// printable replaces what Syck wrote raw and later parsers refuse: Latin-1 bytes and control characters.
func printable(data []byte) []byte {
	refused := func(r rune) bool {
		return r < ' ' && r != '\n' && r != '\t' && r != '\r' || r >= 0x7f && r < 0xa0 || r == utf8.RuneError
	}
	if !bytes.ContainsFunc(data, refused) {
		return data
	}
	return bytes.Map(func(r rune) rune {
		if refused(r) {
			return utf8.RuneError
		}
		return r
	}, data)
}

// yamlReader walks nodes within the limits. After its first error every value is empty.
type yamlReader struct {
	steps, text int
	err         error
}

func (r *yamlReader) fail(format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf(format, args...)
	}
}

// visit follows an alias. It returns nil for a null.
func (r *yamlReader) visit(n *yaml.Node) *yaml.Node {
	if n == nil || r.err != nil {
		return nil
	}
	if n.Kind == yaml.AliasNode {
		n = n.Alias
	}
	r.steps += 1 + len(n.Content)
	r.text += len(n.Value)
	if r.steps > MaxYAMLSteps || r.text > MaxYAMLText {
		r.fail("the specification's aliases expand too far")
		return nil
	}
	if n.Tag == "!!null" {
		return nil
	}
	return n
}

func (r *yamlReader) fields(n *yaml.Node) map[string]*yaml.Node {
	n = r.visit(n)
	if n == nil || n.Kind != yaml.MappingNode {
		return nil
	}
	fields := make(map[string]*yaml.Node, len(n.Content)/2)
	for i := 0; i+1 < len(n.Content); i += 2 {
		fields[r.scalar(n.Content[i])] = n.Content[i+1]
	}
	return fields
}

func (r *yamlReader) items(n *yaml.Node) []*yaml.Node {
	n = r.visit(n)
	if n == nil || n.Kind != yaml.SequenceNode {
		return nil
	}
	return n.Content
}

func (r *yamlReader) scalar(n *yaml.Node) string {
	n = r.visit(n)
	if n == nil || n.Kind != yaml.ScalarNode {
		return ""
	}
	if n.Tag != "!binary" && n.Tag != "!!binary" {
		return n.Value
	}
	decoded, err := base64.StdEncoding.DecodeString(strings.Join(strings.Fields(n.Value), ""))
	if err != nil {
		r.fail("line %d: binary text is not base64", n.Line)
	}
	return string(decoded)
}

// list flattens a value that old gems give as one text, a list, or a list of lists.
func (r *yamlReader) list(n *yaml.Node) []string { return r.flatten(nil, n, 0) }

func (r *yamlReader) flatten(texts []string, n *yaml.Node, depth int) []string {
	if depth > MaxYAMLDepth {
		r.fail("line %d: lists are nested more than %d deep", n.Line, MaxYAMLDepth)
	}
	if text := r.scalar(n); text != "" {
		return append(texts, text)
	}
	for _, item := range r.items(n) {
		texts = r.flatten(texts, item, depth+1)
	}
	return texts
}

func (r *yamlReader) spec(n *yaml.Node) *Spec {
	f := r.fields(n)
	s := New()
	for key, text := range map[string]*string{
		"name": &s.Name, "bindir": &s.Bindir, "summary": &s.Summary, "description": &s.Description,
		"homepage": &s.Homepage, "post_install_message": &s.PostInstallMessage, "autorequire": &s.Autorequire,
		"rubygems_version": &s.RubygemsVersion,
	} {
		*text = cmp.Or(strings.Join(r.list(f[key]), "\n"), *text)
	}
	for key, list := range map[string]*[]string{
		"require_paths": &s.RequirePaths, "executables": &s.Executables, "extensions": &s.Extensions, "files": &s.Files,
		"test_files": &s.TestFiles, "extra_rdoc_files": &s.ExtraRdocFiles, "rdoc_options": &s.RdocOptions,
		"authors": &s.Authors, "email": &s.Email, "licenses": &s.Licenses, "requirements": &s.Requirements,
		"cert_chain": &s.CertChain,
	} {
		if texts := r.list(f[key]); texts != nil {
			*list = texts
		}
	}
	if s.Authors == nil {
		s.Authors = r.list(f["author"])
	}
	version := r.versionText(f["version"])
	if s.Name == "" || version == "" {
		r.fail("the specification has no name or no version")
	}
	var err error
	if s.Version, err = gemver.Parse(version); err != nil {
		r.fail("%w", err)
	}
	s.Platform = r.platform(f["platform"])
	s.RequiredRubyVersion = r.requirement(f["required_ruby_version"])
	s.RequiredRubygemsVersion = r.requirement(f["required_rubygems_version"])
	for _, item := range r.items(f["dependencies"]) {
		s.Dependencies = append(s.Dependencies, r.dependency(item))
	}
	for key, value := range r.fields(f["metadata"]) {
		if s.Metadata == nil {
			s.Metadata = map[string]string{}
		}
		s.Metadata[key] = r.scalar(value)
	}
	day, _, _ := strings.Cut(strings.Replace(r.scalar(f["date"]), "T", " ", 1), " ")
	s.Date, _ = time.Parse(time.DateOnly, day)
	if s.SpecificationVersion, err = strconv.Atoi(r.scalar(f["specification_version"])); err != nil {
		s.SpecificationVersion = 1
	}
	return s
}

func (r *yamlReader) versionText(n *yaml.Node) string {
	return cmp.Or(r.scalar(n), r.scalar(r.fields(n)["version"]))
}

func (r *yamlReader) platform(n *yaml.Node) string {
	if f := r.fields(n); f != nil {
		return gemver.Platform{CPU: r.scalar(f["cpu"]), OS: r.scalar(f["os"]), Version: r.scalar(f["version"])}.String()
	}
	return gemver.ParsePlatform(r.scalar(n)).String()
}

func (r *yamlReader) requirement(n *yaml.Node) gemver.Requirement {
	clauses := r.items(r.fields(n)["requirements"])
	var texts []string
	if clauses == nil {
		texts = r.list(n)
	}
	for _, clause := range clauses {
		pair := r.items(clause)
		if len(pair) != 2 {
			texts = append(texts, r.scalar(clause))
			continue
		}
		// Syck read a bare "=" as an object of its own, and then wrote that object or its address.
		op := r.scalar(pair[0])
		if op == "" || strings.Contains(op, "DefaultKey") {
			op = "="
		}
		texts = append(texts, op+" "+cmp.Or(r.versionText(pair[1]), "0"))
	}
	requirement, err := gemver.ParseRequirement(texts...)
	if err != nil {
		r.fail("%w", err)
	}
	return requirement
}

func (r *yamlReader) dependency(n *yaml.Node) Dependency {
	f := r.fields(n)
	d := Dependency{Name: strings.TrimPrefix(strings.Join(r.list(f["name"]), " "), ":")}
	d.Development = strings.TrimPrefix(r.scalar(f["type"]), ":") == "development"
	// A few old gems gave the name as a list that holds the requirement too.
	d.Name, _, _ = strings.Cut(d.Name, " ")
	if d.Name == "" {
		r.fail("line %d: a dependency has no name", n.Line)
	}
	for _, key := range []string{"requirement", "version_requirements", "version_requirement"} {
		if r.visit(f[key]) != nil {
			d.Requirement = r.requirement(f[key])
			break
		}
	}
	return d
}
