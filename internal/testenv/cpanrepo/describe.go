// Package cpanrepo builds small CPAN mirrors for tests and benchmarks.
package cpanrepo

import (
	"fmt"
	"slices"
	"strings"
)

// Release is one archive of a mirror.
type Release struct {
	Name    string // "Try-Tiny"
	Version string
	Author  string // AUTHOR when empty
	// Provides maps modules to versions, "" for none. When nil it is the main module at Version.
	Provides map[string]string
	// Requires maps a phase, then a module, to a range.
	Requires map[string]map[string]string
	// Files are added to the generated ones, or replace them. An empty text removes a file.
	Files map[string]string
	// Traits are any of:
	//
	//	static      x_static_install is set
	//	dynamic     dynamic_config is set
	//	zip         the archive is a zip
	//	yaml        META is META.yml, in specification 1.4
	//	noprovides  META has no provides
	//	nometa      there is no .meta beside the archive
	//	nosum       CHECKSUMS does not list it
	//	unindexed   neither the index nor the history lists it, as for a trial release
	Traits []string
}

func (r *Release) has(trait string) bool { return slices.Contains(r.Traits, trait) }

// Stem is the name of the release's top folder.
func (r *Release) Stem() string { return r.Name + "-" + r.Version }

// Parse reads a description. A release is a line with its name, version and traits, where
// by=NAME sets the author. Indented lines give a module that it provides or that a phase requires:
//
//	Kettle 1.10 static by=ANN
//	  provides Kettle::Lid
//	  requires Water >= 1.2, < 2
//	  configure Module::Build 0.38
//
// It always provides its main module at its version, unless a line says otherwise or has "drops"
// for it. A module is indexed to the last release that provides it.
func Parse(description string) ([]Release, error) {
	var releases []Release
	for line := range strings.Lines(description) {
		fields := strings.Fields(line)
		switch {
		case len(fields) == 0 || fields[0][0] == '#':
		case len(fields) < 2 || line[0] <= ' ' && releases == nil:
			return nil, fmt.Errorf("cannot read %q", line)
		case line[0] > ' ':
			releases = append(releases, newRelease(fields))
		default:
			if err := releases[len(releases)-1].add(fields[0], fields[1], strings.Join(fields[2:], " ")); err != nil {
				return nil, err
			}
		}
	}
	return releases, nil
}

func newRelease(fields []string) Release {
	r := Release{Name: fields[0], Version: fields[1], Requires: map[string]map[string]string{}}
	r.Provides = r.modules()
	for _, word := range fields[2:] {
		if author, ok := strings.CutPrefix(word, "by="); ok {
			r.Author = author
		} else {
			r.Traits = append(r.Traits, word)
		}
	}
	return r
}

func (r *Release) add(verb, module, value string) error {
	switch verb {
	case "provides":
		r.Provides[module] = value
	case "drops":
		delete(r.Provides, module)
	case "requires", "configure", "build", "test":
		phase := strings.Replace(verb, "requires", "runtime", 1)
		if r.Requires[phase] == nil {
			r.Requires[phase] = map[string]string{}
		}
		if value == "" {
			value = "0"
		}
		r.Requires[phase][module] = value
	default:
		return fmt.Errorf("%s: unknown word %q", r.Stem(), verb)
	}
	return nil
}

func (r *Release) mainModule() string { return strings.ReplaceAll(r.Name, "-", "::") }

func (r *Release) modules() map[string]string {
	if r.Provides == nil {
		return map[string]string{r.mainModule(): strings.TrimSuffix(r.Version, "-TRIAL")}
	}
	return r.Provides
}
