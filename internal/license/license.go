// Package license turns what packages say of their licences into SPDX ids, where that is certain,
// and holds them against a list of allowed ones.
package license

import (
	"slices"
	"strings"
	"sync"
	"unicode"

	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"

	"depsolve/internal/redact"
)

// License is one entry of a package's list of licences.
type License struct {
	// Text is an SPDX id or expression in its proper spelling, or else the package's own words.
	Text string
	// expression is nil for the package's own words.
	expression *expression
}

// IsSPDX reports whether Text is an SPDX id or expression.
func (l License) IsSPDX() bool { return l.expression != nil }

// IsID reports whether Text is one id of SPDX's list, with no operator.
func (l License) IsID() bool { return l.expression != nil && !strings.ContainsAny(l.Text, " +") }

// Parse reads a package's list. It drops repeats, and the entries that only say that the licence is not known.
func Parse(ecosystem string, declared []string) []License {
	var list []License
	seen := map[string]bool{}
	for _, text := range declared {
		if spelt, ok := cpanLicense(text); ok && ecosystem == "perl" {
			text = spelt
		}
		l := parseOne(text)
		saysNothing := l.Text == "" || strings.EqualFold(l.Text, Unknown) || l.Text == "NOASSERTION"
		if !saysNothing && !seen[l.Text] {
			list, seen[l.Text] = append(list, l), true
		}
	}
	return list
}

func parseOne(text string) License {
	text = redact.Words(text)
	e := parseExpression(text)
	if id, ok := ids().byWords[words(text)]; ok && e == nil {
		e = &expression{id: id}
	}
	if e == nil {
		return License{Text: text}
	}
	return License{e.String(), e}
}

// cpanLicense spells the words of CPAN::Meta that name one licence. Those for the GNU licences
// are left as they are, since they do not say "only" or "or later".
func cpanLicense(word string) (string, bool) {
	switch strings.ToLower(strings.TrimSpace(word)) {
	case "perl_5", "perl":
		return "Artistic-1.0-Perl OR GPL-1.0-or-later", true
	case "artistic":
		return "Artistic-1.0", true
	case "bsd":
		return "BSD-3-Clause", true
	case "freebsd":
		return "BSD-2-Clause", true
	case "mozilla_1_0":
		return "MPL-1.0", true
	case "mozilla_1_1":
		return "MPL-1.1", true
	case "sun":
		return "SISSL", true
	}
	return "", false
}

// idList is SPDX's list, by the id in lower case.
type idList struct {
	licenses, exceptions map[string]string
	// byWords has the current licences by what words makes of their ids.
	byWords map[string]string
}

// ids is built on first use. The library's own maps are not used, since it would fill them at the start of every run.
var ids = sync.OnceValue(func() idList {
	list := idList{map[string]string{}, map[string]string{}, map[string]string{}}
	for _, id := range spdxlicenses.GetLicenses() {
		list.licenses[strings.ToLower(id)], list.byWords[words(id)] = id, id
	}
	for _, id := range spdxlicenses.GetDeprecated() {
		list.licenses[strings.ToLower(id)] = id
	}
	for _, id := range spdxlicenses.GetExceptions() {
		list.exceptions[strings.ToLower(id)] = id
	}
	return list
})

// words reduces a licence's name to what tells it from others, so that "Apache License, Version 2.0",
// "apache_2_0" and "Apache2" all come out as "Apache-2.0" does.
func words(name string) string {
	var spaced strings.Builder
	previous := ' '
	for _, r := range strings.ToLower(name) {
		if strings.ContainsRune("-_.,", r) {
			r = ' '
		}
		if unicode.IsDigit(r) != unicode.IsDigit(previous) {
			spaced.WriteByte(' ')
		}
		spaced.WriteRune(r)
		previous = r
	}
	kept := slices.DeleteFunc(strings.Fields(spaced.String()), func(word string) bool {
		return slices.Contains([]string{"the", "license", "licence", "version", "v"}, word)
	})
	// The last zero of "2.0" says nothing, but MIT-0 is not MIT.
	if n := len(kept); n > 1 && kept[n-1] == "0" && unicode.IsDigit(rune(kept[n-2][0])) {
		kept = kept[:n-1]
	}
	return strings.Join(kept, " ")
}
