package graph

import (
	"io"
	"slices"

	"depsolve/internal/phrase"
)

// TreeOptions says which part of the graph a tree shows.
type TreeOptions struct {
	// From names the packages or modules to start at; unknown ones are skipped. By default a tree
	// starts at the manifest, and an inverted one at each package that requires nothing.
	From []string
	// Depth is the number of levels below a start. Zero sets no limit.
	Depth int
	// Invert shows what requires each package.
	Invert bool
	Groups Groups
}

// Tree is a graph unfolded. Each package's children appear once, where it is nearest to a start,
// so a tree has at most one node for each edge.
type Tree struct {
	Ecosystem string      `json:"ecosystem"`
	Inverted  bool        `json:"inverted"`
	Roots     []*TreeNode `json:"roots"`
}

// TreeNode is a package, or the manifest, which has no version.
type TreeNode struct {
	// Step has the requirements of the edge between this node and the one above it.
	Step
	// Groups are the manifest's, on an edge from it.
	Groups []string `json:"groups,omitempty"`
	// Repeated says that the children are shown elsewhere, and Cut that they are beyond the depth.
	Repeated bool        `json:"repeated,omitempty"`
	Cut      bool        `json:"cut,omitempty"`
	Children []*TreeNode `json:"children"`

	vertex *vertex
}

// Tree unfolds the graph.
func (ix *Index) Tree(opts TreeOptions) *Tree {
	u := &unfolding{ix: ix, opts: opts, kept: ix.within(opts.Groups), shown: map[*vertex]bool{}}
	tree := &Tree{Ecosystem: ix.graph.Ecosystem, Inverted: opts.Invert, Roots: u.unfold(u.starts())}
	if opts.Invert && len(opts.From) == 0 && opts.Depth == 0 {
		// A cycle with nothing below it has no package to start at.
		for _, v := range ix.vertices {
			if u.kept(v) && !u.shown[v] {
				tree.Roots = append(tree.Roots, u.unfold([]*vertex{v})...)
			}
		}
	}
	return tree
}

type unfolding struct {
	ix    *Index
	opts  TreeOptions
	kept  func(*vertex) bool
	shown map[*vertex]bool
}

func (u *unfolding) starts() (starts []*vertex) {
	for _, name := range u.opts.From {
		if v := u.ix.find(name); v != nil && u.kept(v) && !slices.Contains(starts, v) {
			starts = append(starts, v)
		}
	}
	switch {
	case len(u.opts.From) > 0:
		return starts
	case !u.opts.Invert:
		return []*vertex{u.ix.manifest}
	}
	return slices.DeleteFunc(slices.Clone(u.ix.vertices), func(v *vertex) bool { return len(v.out) > 0 || !u.kept(v) })
}

func newTreeNode(v *vertex, by *arc) *TreeNode {
	step := Step{v.name, v.version, requirements(by.requirements)}
	return &TreeNode{Step: step, Groups: by.groups, Children: []*TreeNode{}, vertex: v}
}

// unfold goes level by level, so that a limit on depth hides nothing that is within it.
func (u *unfolding) unfold(starts []*vertex) []*TreeNode {
	roots := []*TreeNode{}
	for _, v := range starts {
		roots = append(roots, newTreeNode(v, &arc{}))
	}
	for level, depth := roots, 0; len(level) > 0; depth++ {
		var next []*TreeNode
		for _, n := range level {
			switch {
			case u.shown[n.vertex]:
				n.Repeated = slices.ContainsFunc(u.arcs(n.vertex), u.follows)
			case depth > 0 && depth == u.opts.Depth:
				n.Cut = slices.ContainsFunc(u.arcs(n.vertex), u.follows)
			default:
				u.expand(n)
				next = append(next, n.Children...)
			}
		}
		level = next
	}
	return roots
}

func (u *unfolding) arcs(v *vertex) []*arc {
	if u.opts.Invert {
		return v.in
	}
	return v.out
}

func (u *unfolding) follows(a *arc) bool {
	if a.from == u.ix.manifest {
		return u.opts.Groups.keeps(a)
	}
	return u.kept(a.from)
}

func (u *unfolding) expand(n *TreeNode) {
	u.shown[n.vertex] = true
	for _, a := range u.arcs(n.vertex) {
		if !u.follows(a) {
			continue
		}
		other := a.to
		if u.opts.Invert {
			other = a.from
		}
		n.Children = append(n.Children, newTreeNode(other, a))
	}
}

// Write draws the tree as text.
func (t *Tree) Write(w io.Writer) {
	repeats := false
	var draw func(n *TreeNode, lead, indent string)
	draw = func(n *TreeNode, lead, indent string) {
		text := lead + n.String()
		if len(n.Groups) > 0 && !slices.Equal(n.Groups, []string{"default"}) {
			text += " [" + phrase.Abridge(n.Groups, maxNames, ", ") + "]"
		}
		if n.Repeated {
			text += " (*)"
			repeats = true
		}
		writeLine(w, text)
		for i, child := range n.Children {
			if i < len(n.Children)-1 {
				draw(child, indent+"├── ", indent+"│   ")
			} else {
				draw(child, indent+"└── ", indent+"    ")
			}
		}
	}
	for _, root := range t.Roots {
		draw(root, "", "")
	}
	if repeats {
		writeLine(w, "(*) continued elsewhere in the tree")
	}
}
