package license

import (
	"slices"
	"strings"
)

// expression is an SPDX licence expression: an id, perhaps with an exception, or else an operator with its operands.
type expression struct {
	id, exception string
	operator      string // "AND" or "OR"
	operands      []*expression
}

// maxTokens keeps a hostile text from nesting deeply. Real expressions have a handful.
const maxTokens = 200

// parseExpression returns nil unless text is an expression whose ids are all in SPDX's list. Case is ignored.
func parseExpression(text string) *expression {
	p := parser(strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(strings.ToLower(text))))
	if len(p) > maxTokens {
		return nil
	}
	if e := p.or(); len(p) == 0 {
		return e
	}
	return nil
}

// parser is the tokens that are left.
type parser []string

func (p *parser) next() (token string) {
	if len(*p) > 0 {
		token, *p = (*p)[0], (*p)[1:]
	}
	return token
}

func (p *parser) accept(token string) bool {
	return len(*p) > 0 && (*p)[0] == token && p.next() == token
}

func (p *parser) or() *expression  { return p.chain("or", p.and) }
func (p *parser) and() *expression { return p.chain("and", p.operand) }

func (p *parser) chain(operator string, operand func() *expression) *expression {
	operands := []*expression{operand()}
	for p.accept(operator) {
		operands = append(operands, operand())
	}
	switch {
	case slices.Contains(operands, nil):
		return nil
	case len(operands) == 1:
		return operands[0]
	}
	return &expression{operator: strings.ToUpper(operator), operands: operands}
}

func (p *parser) operand() *expression {
	if p.accept("(") {
		if inner := p.or(); p.accept(")") {
			return inner
		}
		return nil
	}
	name, orLater := strings.CutSuffix(p.next(), "+")
	e := &expression{id: ids().licenses[name]}
	if e.id == "" {
		return nil
	}
	if later, ok := ids().licenses[name+"-or-later"]; orLater && ok {
		e.id = later
	} else if orLater {
		e.id += "+"
	}
	if p.accept("with") {
		e.exception = ids().exceptions[p.next()]
		if e.exception == "" {
			return nil
		}
	}
	return e
}

func (e *expression) String() string {
	if e.exception != "" {
		return e.id + " WITH " + e.exception
	}
	parts := make([]string, len(e.operands))
	for i, operand := range e.operands {
		parts[i] = operand.String()
		if operand.operator != "" {
			parts[i] = "(" + parts[i] + ")"
		}
	}
	return e.id + strings.Join(parts, " "+e.operator+" ")
}

// AllowList is the licences that a team accepts. The zero value accepts none.
type AllowList map[string]bool

// NewAllowList reads SPDX ids, whole expressions, and packages' own words. Case is ignored.
func NewAllowList(entries []string) AllowList {
	list := AllowList{}
	for _, entry := range entries {
		list[allowKey(parseOne(entry).Text)] = true
	}
	return list
}

// allowKey makes a retired id such as GPL-2.0 the same as GPL-2.0-only, which took its place.
func allowKey(text string) string { return strings.ReplaceAll(strings.ToLower(text), "-only", "") }

// Refused returns the entries of a package's list that are not allowed. No format says whether several
// licences are a choice or all apply, so each must be allowed. An empty list is refused as Unknown.
func (a AllowList) Refused(licenses []License) (refused []string) {
	if len(licenses) == 0 {
		licenses = []License{{Text: Unknown}}
	}
	for _, l := range licenses {
		if !a[allowKey(l.Text)] && (l.expression == nil || !a.allows(l.expression)) {
			refused = append(refused, l.Text)
		}
	}
	return refused
}

func (a AllowList) allows(e *expression) bool {
	switch {
	case a[allowKey(e.String())]:
		return true
	case e.operator == "OR":
		return slices.ContainsFunc(e.operands, a.allows)
	case e.operator == "AND":
		return !slices.ContainsFunc(e.operands, func(operand *expression) bool { return !a.allows(operand) })
	}
	// An exception only permits more, and "this version or a later one" lets the user take this one.
	thisVersion := strings.TrimSuffix(strings.TrimSuffix(e.id, "+"), "-or-later")
	return a[allowKey(e.id)] || a[allowKey(thisVersion)]
}
