package gemlock

import (
	"slices"
	"strings"

	"depsolve/internal/model"
)

// Speller says how Bundler writes a source, where that depends on the Gemfile. It may be nil.
type Speller func(model.Source) Spelling

// Spelling is what Bundler writes of a source beyond what a Graph holds.
type Spelling struct {
	// Remote is a git source's URL with its credentials, or empty if it has none.
	Remote string
	// Secret says that Remote may stay in a lock that has it already, but is not to be put in one.
	Secret bool
	// Sections has the gems of each section, if the source takes several. Any other gem goes in the first.
	Sections [][]string
}

func (spell Speller) of(source model.Source) Spelling {
	if spell == nil {
		return Spelling{}
	}
	return spell(source)
}

func (s Spelling) sectionOf(name string) int {
	return max(slices.IndexFunc(s.Sections, func(names []string) bool { return slices.Contains(names, name) }), 0)
}

// HasRemote reports whether one of the lock's sections has this URL, to the letter.
func (l *Lock) HasRemote(url string) bool {
	return slices.ContainsFunc(l.Sources, func(section Source) bool {
		return slices.Contains(section.Options, Option{"remote", url})
	})
}

// optionsFor returns the options of a source's section. If l has that section, its options are kept, since
// another Bundler may write more than the usual ones.
func (l *Lock) optionsFor(source model.Source, usual []Option, spelling Spelling) []Option {
	options := usual
	for _, section := range l.Sources {
		if section.Model() == source {
			options = slices.Clone(section.Options)
		}
	}
	for i, option := range options {
		switch {
		case option.Key != "remote":
		case source.Kind == model.SourceRubygems:
			options[i].Value = strings.TrimSuffix(option.Value, "/") + "/"
		case spelling.Remote != "" && (!spelling.Secret || l.HasRemote(spelling.Remote)):
			options[i].Value = spelling.Remote
		default:
			options[i].Value = source.Location
		}
	}
	return options
}

// spelledAs reports whether Bundler would take the lock's sections for the Gemfile's sources.
func (l *Lock) spelledAs(spell Speller) bool {
	counts := map[model.Source]int{}
	for _, section := range l.Sources {
		counts[section.Model()]++
	}
	for source, count := range counts {
		spelling := spell.of(source)
		lacksRemote := spelling.Remote != "" && !spelling.Secret && !l.HasRemote(spelling.Remote)
		if lacksRemote || len(spelling.Sections) > 0 && count != len(spelling.Sections) {
			return false
		}
	}
	return true
}
