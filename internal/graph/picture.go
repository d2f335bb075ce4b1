package graph

import (
	"fmt"
	"io"
	"strings"
	"unicode"

	"depsolve/internal/redact"
)

// WriteDot writes the trees as one Graphviz graph. Arrows point at what is required.
func WriteDot(w io.Writer, trees ...*Tree) {
	// Graphviz reads entities and backslash sequences inside a quoted label.
	escaper := strings.NewReplacer(`\`, `\\`, `"`, `\"`, `&`, `&amp;`)
	quote := func(text string) string { return `"` + escaper.Replace(redact.Line(text)) + `"` }
	_, _ = io.WriteString(w, "digraph dependencies {\n  rankdir=LR;\n  node [shape=box];\n")
	picture(trees, func(id int, text string) {
		_, _ = fmt.Fprintf(w, "  n%d [label=%s];\n", id, quote(text))
	}, func(from, to int, text string) {
		if text != "" {
			text = " [label=" + quote(text) + "]"
		}
		_, _ = fmt.Fprintf(w, "  n%d -> n%d%s;\n", from, to, text)
	})
	_, _ = io.WriteString(w, "}\n")
}

// WriteMermaid writes the trees as one Mermaid flowchart. Arrows point at what is required.
func WriteMermaid(w io.Writer, trees ...*Tree) {
	_, _ = io.WriteString(w, "flowchart LR\n")
	picture(trees, func(id int, text string) {
		_, _ = fmt.Fprintf(w, "  n%d[%s]\n", id, quoteMermaid(text))
	}, func(from, to int, text string) {
		if text != "" {
			text = "|" + quoteMermaid(text) + "|"
		}
		_, _ = fmt.Fprintf(w, "  n%d -->%s n%d\n", from, text, to)
	})
}

// quoteMermaid writes all but the plainest characters as entities, since a label may hold
// HTML, Markdown, icons and directives.
func quoteMermaid(text string) string {
	var quoted strings.Builder
	for _, r := range redact.Line(text) {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune(" .,-=", r) {
			quoted.WriteRune(r)
		} else {
			fmt.Fprintf(&quoted, "#%d;", r)
		}
	}
	return `"` + quoted.String() + `"`
}

// picture folds trees back into a graph. Nodes are numbered, so that no name is ever an identifier.
func picture(trees []*Tree, box func(id int, text string), arrow func(from, to int, text string)) {
	ids := map[*vertex]int{}
	var visit func(n *TreeNode, inverted bool) int
	visit = func(n *TreeNode, inverted bool) int {
		id, ok := ids[n.vertex]
		if !ok {
			id = len(ids)
			ids[n.vertex] = id
			box(id, label(n.Name, ShortVersion(n.Version), ""))
		}
		for _, child := range n.Children {
			from, to := id, visit(child, inverted)
			if inverted {
				from, to = to, from
			}
			arrow(from, to, wording(child.Requirements))
		}
		return id
	}
	for _, t := range trees {
		for _, root := range t.Roots {
			visit(root, t.Inverted)
		}
	}
}
