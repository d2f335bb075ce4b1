package advisory

import (
	"slices"
	"strings"
)

// Severity is how bad an advisory says its fault is. A greater value is worse.
type Severity int

// The severities. Many advisories state none.
const (
	Unknown Severity = iota
	Low
	Medium
	High
	Critical
)

var severityNames = []string{"unknown", "low", "medium", "high", "critical"}

func (s Severity) String() string { return severityNames[s] }

// MarshalText implements encoding.TextMarshaler.
func (s Severity) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// SeverityNamed reads the words that databases use, in any case. Any other word is Unknown.
func SeverityNamed(word string) Severity {
	word = strings.ToLower(strings.TrimSpace(word))
	switch word {
	case "minor":
		return Low
	case "moderate":
		return Medium
	}
	return Severity(max(slices.Index(severityNames, word), 0))
}

// severityOf rates a score of CVSS 3 or 4. Version 2 has the same steps, but nothing above High.
func severityOf(score float64) Severity {
	switch {
	case score >= 9:
		return Critical
	case score >= 7:
		return High
	case score >= 4:
		return Medium
	}
	return Low
}
