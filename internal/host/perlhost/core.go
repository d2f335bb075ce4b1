package perlhost

import (
	_ "embed"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// coreTable lets a project be locked for a perl that is not installed. A line "=VERSION" starts
// a release; then "MODULE\tVERSION" adds or changes a module, and "MODULE" removes one.
//
//go:generate sh -c "perl core.pl > core.tsv"
//go:embed core.tsv
var coreTable string

// Core is what one release of perl ships.
type Core struct {
	// Perl is the release, as $] gives it.
	Perl perlver.Version
	// Modules maps each module to its version, or "undef". Those that the release deprecates are
	// left out, since installers replace them with the copy on CPAN.
	Modules map[string]string

	// folders is @INC of an installed perl, and files remembers which modules are found there.
	folders []string
	files   sync.Map
	// lookup, if set, answers in place of Modules.
	lookup func(module string) (string, bool)
}

// installed reports whether a core module is really there. Fedora and others package many of them apart.
func (c *Core) installed(module string) bool {
	if c.folders == nil {
		return true
	}
	if found, known := c.files.Load(module); known {
		return found == true
	}
	file := strings.ReplaceAll(module, "::", "/") + ".pm"
	found := slices.ContainsFunc(c.folders, func(dir string) bool { return textfile.IsFile(filepath.Join(dir, file)) })
	c.files.Store(module, found)
	return found
}

// Version returns the version of a core module, or of "perl" itself.
func (c *Core) Version(module string) (perlver.Version, bool) {
	if module == "perl" {
		return c.Perl, true
	}
	text, ok := c.Lookup(module)
	if !ok {
		return perlver.Version{}, false
	}
	return perlver.Lenient(text), true
}

// Lookup returns the version of a module that needs no installing, as it is written.
func (c *Core) Lookup(module string) (string, bool) {
	if c.lookup != nil {
		return c.lookup(module)
	}
	text, ok := c.Modules[module]
	return text, ok && c.installed(module)
}

// Satisfies reports whether this perl meets a requirement by itself.
func (c *Core) Satisfies(module string, r perlver.Range) bool {
	v, ok := c.Version(module)
	return ok && r.Accepts(v)
}

// ParseRelease reads a release of perl as people write it: 5.36, 5.36.1, v5.36.1 or 5.036001.
func ParseRelease(text string) (perlver.Version, error) {
	spelt := strings.TrimPrefix(strings.TrimSpace(text), "perl-")
	// In a requirement 5.36 would be v5.360, but nobody names a release so.
	if _, minor, _ := strings.Cut(spelt, "."); len(minor) < 3 && !strings.HasPrefix(spelt, "v") {
		spelt = "v" + spelt
	}
	v, err := perlver.Parse(spelt)
	if err != nil || v.Part(0) != 5 || v.Part(1) < 6 || v.Part(1) > 99 {
		return perlver.Version{}, fmt.Errorf("%q is not a release of perl, such as 5.36.0", text)
	}
	return perlver.Parse(fmt.Sprintf("5.%03d%03d", v.Part(1), v.Part(2)))
}

// BuiltinCore returns the modules of a release from depsolve's own table. For a release that
// the table lacks it gives those of the nearest older one, which is then listed; before 5.8.1, nil.
func BuiltinCore(release perlver.Version) (core *Core, listed perlver.Version) {
	modules := make(map[string]string, 700)
	for line := range strings.Lines(coreTable) {
		line = strings.TrimRight(line, "\r\n")
		if next, ok := strings.CutPrefix(line, "="); ok {
			if perlver.Lenient(next).Compare(release) > 0 {
				break
			}
			listed = perlver.Lenient(next)
		} else if module, version, ok := strings.Cut(line, "\t"); ok {
			modules[module] = version
		} else {
			delete(modules, line)
		}
	}
	if listed.IsZero() {
		return nil, listed
	}
	return &Core{Perl: release, Modules: modules}, listed
}

// NewestBuiltin returns the last release in depsolve's own table.
func NewestBuiltin() perlver.Version {
	release, _, _ := strings.Cut(coreTable[strings.LastIndex(coreTable, "\n=")+2:], "\n")
	return perlver.Lenient(release)
}
