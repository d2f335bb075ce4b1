package shardver

import "strings"

// Requirement is a list of clauses that must all hold. The zero value allows any version.
type Requirement struct {
	clauses []clause
}

type clause struct {
	text     string
	operator string // empty for "*"
	operand  string
}

const spaces = " \t\n\v\f\r"

// ParseRequirement reads comma-separated clauses. It never fails: as in Shards, a clause
// counts from its first operator to the next space, and one with no operator means "=".
func ParseRequirement(text string) Requirement {
	var r Requirement
	for part := range strings.SplitSeq(text, ",") {
		if part != "" {
			r.clauses = append(r.clauses, parseClause(strings.TrimSpace(part)))
		}
	}
	return r
}

func parseClause(text string) clause {
	if text == "" || text == "*" {
		return clause{text: text}
	}
	if _, after, ok := strings.Cut(text, "~>"); ok {
		if operand := word(after, spaces); operand != "" {
			return clause{text, "~>", operand}
		}
	}
	for i := range len(text) {
		for _, operator := range [...]string{">=", "<=", "!=", ">", "<", "="} {
			if after, ok := strings.CutPrefix(text[i:], operator); ok {
				if operand := word(after, spaces+"~<>=!"); operand != "" {
					return clause{text, operator, operand}
				}
			}
		}
	}
	return clause{text, "=", text}
}

// word returns what lies between the leading spaces of s and the first of stops.
func word(s, stops string) string {
	s = strings.TrimLeft(s, spaces)
	if end := strings.IndexAny(s, stops); end >= 0 {
		return s[:end]
	}
	return s
}

// ParseCrystal reads the `crystal:` attribute, in which a bare x.y or x.y.z is a lower bound.
func ParseCrystal(text string) Requirement {
	parts := strings.Split(text, ".")
	bare := len(parts) == 2 || len(parts) == 3
	for _, part := range parts {
		bare = bare && part != "" && strings.TrimFunc(part, isDigit) == ""
	}
	if bare {
		text = ">= " + text
	}
	return ParseRequirement(text)
}

// Matches reports whether version meets every clause. Prereleases get no special treatment here.
func (r Requirement) Matches(version string) bool {
	for _, c := range r.clauses {
		if !c.matches(version) {
			return false
		}
	}
	return true
}

func (c clause) matches(version string) bool {
	if c.operator == "" {
		return true
	}
	order := Compare(version, c.operand)
	switch c.operator {
	case "~>":
		// The upper bound is a test on the text, so "~> 1.0" refuses 01.1.
		prefix := c.operand
		if dot := strings.LastIndexByte(prefix, '.'); dot >= 0 {
			prefix = prefix[:dot]
		}
		rest, ok := strings.CutPrefix(version, prefix)
		return ok && order >= 0 && (rest == "" || !isAlphanumeric(rune(rest[0])))
	case ">=":
		return order >= 0
	case "<=":
		return order <= 0
	case ">":
		return order > 0
	case "<":
		return order < 0
	case "!=":
		return order != 0
	}
	return order == 0
}

// Prerelease reports whether a clause names a prerelease, which makes prereleases eligible.
func (r Requirement) Prerelease() bool {
	for _, c := range r.clauses {
		if Prerelease(c.text) {
			return true
		}
	}
	return false
}

// Clauses returns the clauses as they were written.
func (r Requirement) Clauses() []string {
	var texts []string
	for _, c := range r.clauses {
		texts = append(texts, c.text)
	}
	return texts
}

func (r Requirement) String() string { return strings.Join(r.Clauses(), ", ") }

// Misread returns the first clause that says more than is understood, such as
// ">= 1.0 < 2.0" or "^1.2", and what it is taken to mean. Both are empty if there is none.
func (r Requirement) Misread() (written, meaning string) {
	for _, c := range r.clauses {
		if c.operator == "" {
			continue
		}
		operand := strings.TrimLeft(strings.TrimPrefix(c.text, c.operator), spaces)
		if operand != c.operand || !isDigit(rune(operand[0])) || strings.ContainsAny(operand, spaces+"*") {
			return c.text, c.operator + " " + c.operand
		}
	}
	return "", ""
}
