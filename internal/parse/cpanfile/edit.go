package cpanfile

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/perl"
)

// source is a cpanfile's text with its syntax.
type source struct {
	text   string
	script *perl.Script
}

func parseSource(text []byte) (*source, error) {
	script, err := perl.Parse(string(text), functions())
	var unsupported *perl.Unsupported
	if errors.As(err, &unsupported) {
		return nil, fault.Input("cannot edit a cpanfile that has %s (line %d)", unsupported.What, unsupported.Line).
			WithHint("edit it by hand")
	} else if err != nil {
		return nil, fault.Input("cannot edit the cpanfile: %w", err)
	}
	return &source{string(text), script}, nil
}

func (s *source) lineStart(i int) int { return strings.LastIndexByte(s.text[:i], '\n') + 1 }

// indent returns what precedes i on its line, and whether that is only white space.
func (s *source) indent(i int) (string, bool) {
	before := s.text[s.lineStart(i):i]
	return before, strings.TrimSpace(before) == ""
}

// nextLine returns the start of the line after i, and whether no code lies between.
func (s *source) nextLine(i int) (int, bool) {
	rest, _, found := strings.Cut(s.text[i:], "\n")
	end := i + len(rest)
	if found {
		end++
	}
	rest = strings.TrimSpace(rest)
	return end, rest == "" || rest[0] == '#'
}

func (s *source) replace(start, end int, with string) []byte {
	return []byte(s.text[:start] + with + s.text[end:])
}

func arguments(call *perl.Call) []perl.Node {
	if len(call.Args) == 1 {
		if list, ok := call.Args[0].(*perl.List); ok {
			return list.Items
		}
	}
	return call.Args
}

func constant(n perl.Node) string {
	if literal, ok := n.(*perl.Literal); ok {
		text, _ := literal.Value.(perl.Str)
		return string(text)
	}
	return ""
}

// subject returns the call that a node is and its first argument, if that is a constant string.
func subject(n perl.Node) (*perl.Call, string) {
	if call, ok := n.(*perl.Call); ok && len(arguments(call)) > 0 {
		return call, constant(arguments(call)[0])
	}
	return nil, ""
}

// swallows reports whether a call has another as an argument, as a comma in place of a semicolon causes.
func swallows(call *perl.Call) bool {
	return slices.ContainsFunc(arguments(call), func(n perl.Node) bool {
		inner, _ := subject(n)
		return inner != nil && slices.Contains(functions(), inner.Name)
	})
}

// Remove returns the text without the statements that require, recommend or suggest a module.
// Their own lines go with them; all other lines stay as they are.
func Remove(text []byte, module string) ([]byte, error) {
	s, err := parseSource(text)
	if err != nil {
		return nil, err
	}
	r := remover{module: module}
	r.visit(s.script.Body, 0)
	switch {
	case r.entangled != 0:
		return nil, fault.Input("%s is declared within a larger statement (line %d)", module, r.entangled).
			WithHint("remove it by hand")
	case len(r.cuts) == 0:
		return nil, fault.Unmet("no statement of the cpanfile names %s", module)
	}
	slices.SortFunc(r.cuts, func(a, b perl.Span) int { return cmp.Compare(a.Start, b.Start) })
	var kept []byte
	done := 0
	for _, cut := range r.cuts {
		start, end := s.widen(cut)
		kept, done = append(kept, s.text[done:max(start, done)]...), end
	}
	return append(kept, s.text[done:]...), nil
}

// widen takes in the lines that a cut has to itself, or else the spaces on one side of it.
func (s *source) widen(cut perl.Span) (start, end int) {
	indent, first := s.indent(cut.Start)
	next, final := s.nextLine(cut.End)
	rest := s.text[cut.End:]
	spaces := len(rest) - len(strings.TrimLeft(rest, " \t"))
	switch {
	case first && final:
		return cut.Start - len(indent), next
	case first || spaces > 0 && !final:
		return cut.Start, cut.End + spaces
	}
	return len(strings.TrimRight(s.text[:cut.Start], " \t")), cut.End
}

type remover struct {
	module    string
	cuts      []perl.Span
	entangled int // the line of a mention that cannot be cut out
}

func (r *remover) declares(n perl.Node) *perl.Call {
	call, name := subject(n)
	if name != r.module || call == nil || slices.Contains([]string{"on", "feature", "mirror", Conflicts}, call.Name) {
		return nil
	}
	return call
}

func (r *remover) visit(n perl.Node, depth int) {
	if r.declares(n) != nil || depth > perl.MaxDepth {
		r.entangled = n.Where().Line
		return
	}
	switch n := n.(type) {
	case *perl.Block:
		for _, statement := range n.Statements {
			core := statement.Node
			if guarded, ok := core.(*perl.If); ok {
				core = guarded.Then
			}
			if call := r.declares(core); call != nil && !swallows(call) {
				r.cuts = append(r.cuts, statement.Span)
			} else {
				r.visit(statement.Node, depth+1)
			}
		}
		return
	case *perl.Foreach:
		r.words(n.List)
	}
	for _, child := range perl.Children(n) {
		r.visit(child, depth+1)
	}
}

// words cuts the module out of the qw that a loop runs over.
func (r *remover) words(n perl.Node) {
	list, ok := n.(*perl.List)
	if !ok {
		return
	}
	for _, item := range list.Items {
		switch span := item.Where(); {
		case constant(item) != r.module:
			r.words(item)
		case span.End-span.Start == len(r.module):
			r.cuts = append(r.cuts, span)
		default:
			r.entangled = span.Line
		}
	}
}
