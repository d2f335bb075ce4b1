package advisory

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	cvss20 "github.com/pandatix/go-cvss/20"
	cvss30 "github.com/pandatix/go-cvss/30"
	cvss31 "github.com/pandatix/go-cvss/31"
	cvss40 "github.com/pandatix/go-cvss/40"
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

type osvSeverity struct {
	Type  string `json:"type" yaml:"type"`
	Score string `json:"score" yaml:"score"`
}

// rate takes the newest version of CVSS that can be read, as bundler-audit does.
func rate(severities []osvSeverity) (Severity, float64) {
	slices.SortStableFunc(severities, func(a, b osvSeverity) int { return cmp.Compare(b.Type, a.Type) })
	for _, s := range severities {
		score, ok := baseScore(s.Score)
		switch {
		case ok && s.Type == "CVSS_V2":
			return min(severityOf(score), High), score
		case ok:
			return severityOf(score), score
		}
	}
	return Unknown, 0
}

// baseScore reads a CVSS vector of any version, or a bare score.
func baseScore(vector string) (float64, bool) {
	if v, err := cvss40.ParseVector(vector); err == nil {
		return v.Score(), true
	}
	if v, err := cvss31.ParseVector(vector); err == nil {
		return v.BaseScore(), true
	}
	if v, err := cvss30.ParseVector(vector); err == nil {
		return v.BaseScore(), true
	}
	if v, err := cvss20.ParseVector(vector); err == nil {
		return v.BaseScore(), true
	}
	score, err := strconv.ParseFloat(vector, 64)
	return score, err == nil && score >= 0 && score <= 10
}
