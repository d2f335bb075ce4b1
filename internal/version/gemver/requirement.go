package gemver

import (
	"fmt"
	"slices"
	"sort"
	"strings"
)

// MaxClauses bounds the number of clauses in one requirement.
const MaxClauses = 1024

// Op is the operator of a clause.
type Op string

// The operators.
const (
	OpEqual        Op = "="
	OpNotEqual     Op = "!="
	OpGreater      Op = ">"
	OpLess         Op = "<"
	OpGreaterEqual Op = ">="
	OpLessEqual    Op = "<="
	OpPessimistic  Op = "~>"
)

// Clause is one comparison, such as "~> 1.2".
type Clause struct {
	Op      Op
	Version Version
}

// ParseClause reads one comparison. A bare version means "=".
func ParseClause(text string) (Clause, error) {
	rest, op := trim(text), OpEqual
	operators := [...]Op{OpGreaterEqual, OpPessimistic, OpEqual, OpLessEqual, OpNotEqual, OpGreater, OpLess}
	for _, candidate := range operators {
		if after, ok := strings.CutPrefix(rest, string(candidate)); ok {
			rest, op = after, candidate
			break
		}
	}
	version, err := Parse(rest)
	if err != nil || rest == "" {
		return Clause{}, fmt.Errorf("malformed requirement %.80q", text)
	}
	return Clause{Op: op, Version: version}, nil
}

func (c Clause) String() string { return string(c.Op) + " " + c.Version.String() }

func (c Clause) isAny() bool { return c.Op == OpGreaterEqual && c.Version.Equal(Version{}) }

// Allows reports whether v passes the comparison.
func (c Clause) Allows(v Version) bool {
	order := v.Compare(c.Version)
	switch c.Op {
	case OpEqual:
		return order == 0
	case OpNotEqual:
		return order != 0
	case OpGreater:
		return order > 0
	case OpLess:
		return order < 0
	case OpGreaterEqual:
		return order >= 0
	case OpLessEqual:
		return order <= 0
	case OpPessimistic:
		fixed := max(1, strings.Count(c.Version.releaseText(), "."))
		return order >= 0 && v.ComparePrefix(c.Version, fixed) <= 0
	}
	return false
}

// Requirement is a Gem::Requirement: clauses that must all hold. The zero value is ">= 0".
type Requirement struct {
	clauses []Clause
}

// NewRequirement joins clauses. It keeps the slice.
func NewRequirement(clauses ...Clause) Requirement { return Requirement{clauses} }

// ParseRequirement reads clauses. Each text may hold several, joined by "," as in a lock or by "&" as in
// the compact index. Blank texts are skipped, and a clause that is written twice counts once.
func ParseRequirement(texts ...string) (Requirement, error) {
	var clauses []Clause
	for _, text := range texts {
		for more := trim(text) != ""; more; {
			part := text
			end := strings.IndexAny(text, ",&")
			more = end >= 0
			if more {
				part, text = text[:end], text[end+1:]
			}
			clause, err := ParseClause(part)
			if err != nil {
				return Requirement{}, err
			}
			if len(clauses) == MaxClauses {
				return Requirement{}, fmt.Errorf("a requirement has more than %d clauses", MaxClauses)
			}
			if !slices.Contains(clauses, clause) {
				clauses = append(clauses, clause)
			}
		}
	}
	return Requirement{clauses}, nil
}

// MustParseRequirement is ParseRequirement for texts that are known to be well formed. It panics on any others.
func MustParseRequirement(texts ...string) Requirement {
	r, err := ParseRequirement(texts...)
	if err != nil {
		panic(err)
	}
	return r
}

// Clauses returns the clauses in the order written, at least one. Callers must not modify the slice.
func (r Requirement) Clauses() []Clause {
	if len(r.clauses) == 0 {
		return []Clause{{Op: OpGreaterEqual}}
	}
	return r.clauses
}

// And returns the requirement that has the clauses of both.
func (r Requirement) And(other Requirement) Requirement {
	clauses := slices.Clone(r.clauses)
	for _, c := range other.clauses {
		if !slices.Contains(clauses, c) {
			clauses = append(clauses, c)
		}
	}
	return Requirement{clauses}
}

// Allows reports whether v meets every clause. It has no rule of its own about prereleases.
func (r Requirement) Allows(v Version) bool {
	if len(r.clauses) == 0 {
		return v.Compare(Version{}) >= 0
	}
	for _, c := range r.clauses {
		if !c.Allows(v) {
			return false
		}
	}
	return true
}

// Bounds narrows n sorted versions, by binary search, to the range outside which r allows none.
// Inside it r allows all but those that a "!=" clause names.
func (r Requirement) Bounds(n int, at func(int) Version) (from, to int) {
	to = n
	for _, c := range r.Clauses() {
		if c.Op == OpNotEqual {
			continue
		}
		first := 0
		if c.Op != OpLess && c.Op != OpLessEqual {
			first = sort.Search(n, func(i int) bool { return at(i).Compare(c.Version) > 0 || c.Allows(at(i)) })
		}
		end := first + sort.Search(n-first, func(i int) bool { return !c.Allows(at(first + i)) })
		from, to = max(from, first), min(to, end)
	}
	return from, max(from, to)
}

// IsAny reports whether r is ">= 0" alone, which a lock leaves unwritten.
func (r Requirement) IsAny() bool {
	return len(r.clauses) == 0 || len(r.clauses) == 1 && r.clauses[0].isAny()
}

// Exact returns the version of a requirement that is one "=" clause.
func (r Requirement) Exact() (Version, bool) {
	if len(r.clauses) != 1 || r.clauses[0].Op != OpEqual {
		return Version{}, false
	}
	return r.clauses[0].Version, true
}

// Prerelease reports whether any clause names a prerelease.
func (r Requirement) Prerelease() bool {
	return slices.ContainsFunc(r.clauses, func(c Clause) bool { return c.Version.prerelease })
}

// Equal reports whether both have the same clauses in any order.
// "= 1.0" equals "= 1.0.0", but "~> 1.0" is not "~> 1.0.0".
func (r Requirement) Equal(other Requirement) bool {
	a, b := r.Clauses(), other.Clauses()
	return coveredBy(a, b) && coveredBy(b, a)
}

func coveredBy(clauses, others []Clause) bool {
	for _, c := range clauses {
		same := func(o Clause) bool {
			if c.Op == OpPessimistic && c.Version.String() != o.Version.String() {
				return false
			}
			return c.Op == o.Op && c.Version.Equal(o.Version)
		}
		if !slices.ContainsFunc(others, same) {
			return false
		}
	}
	return true
}

// Respell returns the LockString of a requirement's text.
// For the usual text, one clause that is already spelled so, it does not allocate.
func Respell(text string) (string, error) {
	if trim(text) == "" {
		return "", nil
	}
	if !strings.ContainsAny(text, ",&") {
		c, err := ParseClause(text)
		if err != nil {
			return "", err
		}
		if c.isAny() {
			return "", nil
		}
		if op, version, _ := strings.Cut(text, " "); op == string(c.Op) && version == c.Version.text {
			return text, nil
		}
	}
	r, err := ParseRequirement(text)
	return r.LockString(), err
}

// List returns the clauses as text, in the order written: [">= 0"] at the least.
func (r Requirement) List() []string {
	clauses := r.Clauses()
	list := make([]string, len(clauses))
	for i, c := range clauses {
		list[i] = c.String()
	}
	return list
}

// String joins the clauses with ", " in the order written.
func (r Requirement) String() string { return strings.Join(r.List(), ", ") }

// LockString spells r as Bundler does between the parentheses in a lock. It is empty for ">= 0".
func (r Requirement) LockString() string {
	if r.IsAny() {
		return ""
	}
	list := r.List()
	slices.Sort(list)
	slices.Reverse(list)
	return strings.Join(list, ", ")
}
