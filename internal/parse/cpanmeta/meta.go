// Package cpanmeta reads what a CPAN distribution says of itself: META.json and META.yml in
// specifications 1.0 to 2, and the packages in its .pm files. Scalars stay text, so 1.10 is not 1.1.
package cpanmeta

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"

	"depsolve/internal/version/perlver"
)

// Limits on one META file.
const (
	MaxSize  = 16 << 20
	maxNodes = 1 << 20
	maxDepth = 64
)

// The phases of a prerequisite.
const (
	Configure = "configure"
	Build     = "build"
	Test      = "test"
	Runtime   = "runtime"
	Develop   = "develop"
)

// Meta is the part of a META or MYMETA file that resolving and installing need.
type Meta struct {
	Name    string
	Version string
	// Dynamic says that configuring may change the prerequisites. It is true unless the file denies it.
	Dynamic bool
	// DynamicPrereqs says that there is an x_dynamic_prereqs, whose conditions are not read.
	DynamicPrereqs bool
	// Generator is generated_by, and OldSpec says that the file is of a specification before 2.
	Generator string
	OldSpec   bool
	// StaticInstall is x_static_install.
	StaticInstall bool
	// SafeInc says that x_use_unsafe_inc is present and false: the build wants no "." in @INC.
	SafeInc bool
	// Prereqs is sorted by phase, relationship and module. It has none of the optional features'.
	Prereqs []Prereq
	// Features has what each optional feature requires, by its name. It is nil if there is none.
	Features map[string][]Prereq
	// Provides is sorted by module. It is empty when the file does not say; see Scan.
	Provides []Provided
	NoIndex  NoIndex
	About    About
}

// Prereq is one module that a phase requires, recommends, suggests or conflicts with.
type Prereq struct {
	Phase        string
	Relationship string
	Module       string
	Range        perlver.Range
}

// Provided is a package of a distribution.
type Provided struct {
	Module  string
	File    string
	Version string // empty when it has none
}

// NoIndex lists what is not to be counted among a distribution's packages.
type NoIndex struct {
	Files, Directories, Packages, Namespaces []string
}

// Parse reads a META file of either syntax. As in CPAN::Meta, a range that cannot be read
// becomes 0 and an entry that is not a module's name is dropped.
func Parse(data []byte) (*Meta, error) {
	if len(data) > MaxSize {
		return nil, fmt.Errorf("it is larger than %d MiB", MaxSize>>20)
	}
	// Only authors' names and abstracts are ever outside ASCII, and nothing depends on those.
	data = bytes.ToValidUTF8(bytes.TrimPrefix(data, []byte("\xef\xbb\xbf")), []byte("?"))
	read := readYAML
	if bytes.HasPrefix(bytes.TrimSpace(data), []byte("{")) {
		read = readJSON
	}
	root, err := read(data)
	if err != nil {
		return nil, err
	}
	if cmp.Or(root.get("name"), root.get("version"), root.get("prereqs"), root.get("requires")) == nil {
		return nil, errors.New("it does not describe a distribution")
	}
	unsafeInc := root.get("x_use_unsafe_inc")
	return &Meta{
		Name:           root.get("name").text(),
		Version:        root.get("version").text(),
		Dynamic:        root.get("dynamic_config") == nil || root.get("dynamic_config").truth(),
		DynamicPrereqs: root.get("x_dynamic_prereqs") != nil,
		Generator:      root.get("generated_by").text(),
		OldSpec:        root.get("prereqs") == nil,
		StaticInstall:  root.get("x_static_install").text() == "1",
		SafeInc:        unsafeInc != nil && !unsafeInc.truth(),
		About:          readAbout(root),
		Prereqs:        readPrereqs(root),
		Features:       readFeatures(root.get("optional_features")),
		Provides:       readProvides(root.get("provides")),
		NoIndex:        readNoIndex(cmp.Or(root.get("no_index"), root.get("private"))),
	}, nil
}

// Load reads base+".json", else base+".yml", where base is "META" or "MYMETA".
// With neither file, the error is fs.ErrNotExist.
func Load(dist fs.FS, base string) (*Meta, error) {
	failure := fs.ErrNotExist
	for _, name := range []string{base + ".json", base + ".yml"} {
		data, err := readFile(dist, name, MaxSize+1)
		if errors.Is(err, fs.ErrNotExist) {
			continue
		} else if err != nil {
			return nil, err
		}
		meta, err := Parse(data)
		if err == nil {
			return meta, nil
		}
		failure = fmt.Errorf("cannot read %s: %w", name, err)
	}
	return nil, failure
}

func readFile(dist fs.FS, name string, limit int64) ([]byte, error) {
	f, err := dist.Open(name)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	return io.ReadAll(io.LimitReader(f, limit))
}

// Requires returns the hard requirements of the given phases.
func (m *Meta) Requires(phases ...string) []Prereq {
	var found []Prereq
	for _, p := range m.Prereqs {
		if p.Relationship == "requires" && slices.Contains(phases, p.Phase) {
			found = append(found, p)
		}
	}
	return found
}

// oldSection places a top-level key of specification 1.x.
func oldSection(key string) (phase, relationship string, ok bool) {
	switch key {
	case "requires", "recommends", "conflicts":
		return Runtime, key, true
	case "configure_requires", "build_requires", "test_requires":
		return strings.TrimSuffix(key, "_requires"), "requires", true
	}
	return "", "", false
}

func readPrereqs(root *node) []Prereq {
	var prereqs []Prereq
	add := func(phase, relationship string, modules *node) {
		for module, value := range modules.table() {
			if IsModuleName(module) {
				prereqs = append(prereqs, Prereq{phase, relationship, module, readRange(value.text())})
			}
		}
	}
	if phases := root.get("prereqs"); phases != nil {
		for phase, relationships := range phases.table() {
			for relationship, modules := range relationships.table() {
				add(phase, relationship, modules)
			}
		}
	} else {
		for key, modules := range root.table() {
			if phase, relationship, ok := oldSection(key); ok {
				add(phase, relationship, modules)
			}
		}
	}
	slices.SortFunc(prereqs, func(a, b Prereq) int {
		return cmp.Or(cmp.Compare(a.Phase, b.Phase), cmp.Compare(a.Relationship, b.Relationship),
			cmp.Compare(a.Module, b.Module))
	})
	return prereqs
}

func readFeatures(table *node) (features map[string][]Prereq) {
	for name, feature := range table.table() {
		if features == nil {
			features = map[string][]Prereq{}
		}
		features[name] = readPrereqs(feature)
	}
	return features
}

func readRange(text string) perlver.Range {
	r, err := perlver.ParseRange(text)
	if err != nil {
		// A bare version with letters after it still gives a minimum.
		r, _ = perlver.ParseRange(perlver.Lenient(text).String())
	}
	return r
}

func readProvides(table *node) []Provided {
	var provides []Provided
	for module, entry := range table.table() {
		if IsModuleName(module) {
			provides = append(provides, Provided{
				module, entry.get("file").text(), CleanVersion(entry.get("version").text()),
			})
		}
	}
	sortProvides(provides)
	return provides
}

func sortProvides(provides []Provided) {
	slices.SortFunc(provides, func(a, b Provided) int { return cmp.Compare(a.Module, b.Module) })
}

// CleanVersion returns a module's version as CPAN::Meta keeps it: dotted versions in normal
// form, what cannot be read as 0, and "" for none.
func CleanVersion(text string) string {
	text = strings.TrimSpace(text)
	if text == "" || text == perlver.Undef {
		return ""
	}
	v, err := perlver.Parse(text)
	switch {
	case err != nil:
		return "0"
	case v.Dotted():
		return v.Normal()
	}
	return text
}

func readNoIndex(n *node) NoIndex {
	return NoIndex{
		Files:       n.get("file").texts(),
		Directories: append(n.get("directory").texts(), n.get("dir").texts()...),
		Packages:    n.get("package").texts(),
		Namespaces:  n.get("namespace").texts(),
	}
}

// IsModuleName reports whether name is words joined by "::", and so safe in a path or URL.
func IsModuleName(name string) bool {
	if len(name) > 255 {
		return false
	}
	for word := range strings.SplitSeq(name, "::") {
		if word == "" || strings.ContainsFunc(word, func(c rune) bool { return !isWord(c) }) {
			return false
		}
	}
	return true
}

func isWord(c rune) bool {
	return c == '_' || '0' <= c && c <= '9' || 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z'
}
