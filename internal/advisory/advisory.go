// Package advisory reads security advisories, and says which versions they affect. It knows three formats:
// ruby-advisory-db, the CPAN Security Advisory database (CPANSA), and OSV.
//
// Titles, ids and links are other people's text. Each is kept to one line, without terminal escapes.
package advisory

import (
	"slices"
	"strings"

	"depsolve/internal/redact"
)

// The ecosystems, as depsolve.lock names them.
const (
	Ruby    = "ruby"
	Perl    = "perl"
	Crystal = "crystal"
)

// Advisory is one fault of one package. A database may have several with one ID, each for other versions.
type Advisory struct {
	ID       string
	Aliases  []string
	Title    string
	URL      string
	Severity Severity
	// Score is the CVSS score, or 0 if the database gives none.
	Score float64
	// Platform is set if the advisory says that only one platform is at risk. It has no part in matching.
	Platform string

	// Affected, Patched and Unaffected are ranges as the database words them.
	Affected   []string
	Patched    []string
	Unaffected []string

	affects func(version string) bool
}

// Affects reports whether a version has the fault.
func (a *Advisory) Affects(version string) bool { return a.affects(version) }

// IDs returns the ID and the aliases.
func (a *Advisory) IDs() []string { return append([]string{a.ID}, a.Aliases...) }

// maxTitle is the number of characters at which a description that stands in for a title is cut.
const maxTitle = 160

// tidy makes the advisory's text safe to show, and takes repeats out of its aliases.
func (a *Advisory) tidy() {
	a.ID, a.Title, a.Platform = redact.Words(a.ID), redact.Words(a.Title), redact.Words(a.Platform)
	if title := []rune(a.Title); len(title) > maxTitle {
		a.Title = strings.TrimSpace(string(title[:maxTitle-3])) + "..."
	}
	if isScore := a.Score >= 0 && a.Score <= 10; !isScore {
		a.Score, a.Severity = 0, Unknown
	}
	a.URL = redact.Words(a.URL)
	isWebLink := strings.HasPrefix(a.URL, "https://") || strings.HasPrefix(a.URL, "http://")
	if !isWebLink || strings.Contains(a.URL, " ") {
		a.URL = ""
	}
	for _, ranges := range [][]string{a.Affected, a.Patched, a.Unaffected} {
		for i, text := range ranges {
			ranges[i] = redact.Words(text)
		}
	}
	var aliases []string
	for _, alias := range a.Aliases {
		alias = redact.Words(alias)
		if alias != "" && alias != a.ID && !slices.Contains(aliases, alias) {
			aliases = append(aliases, alias)
		}
	}
	a.Aliases = aliases
}
