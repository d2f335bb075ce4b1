package perl

// Script is a parsed file.
type Script struct {
	Body *Block
	// End is the offset of __END__ or __DATA__, or of a POD section that is never cut, else the file's length.
	End int
}

// Span is the place of a node: byte offsets, and the line that it starts on.
type Span struct{ Start, End, Line int }

// Where returns the node's place.
func (s Span) Where() Span { return s }

// Node is an expression or a statement.
type Node interface{ Where() Span }

// Block is a list of statements with a scope of its own. Its Span includes its braces.
type Block struct {
	Span
	Statements []Statement
}

// Statement is one statement. Its Span includes its semicolon.
type Statement struct {
	Span
	Node Node
}

// If is a conditional statement or modifier. Else may be nil.
type If struct {
	Span
	Cond, Then, Else Node
	Unless           bool
}

// Loop is a while, an until or a three-part for. Init, Cond and Step may be nil.
type Loop struct {
	Span
	Init, Cond, Step, Body Node
	Until                  bool
}

// Foreach runs Body for each item of List. A bare block is a Foreach with neither Var nor List.
type Foreach struct {
	Span
	Var        *Var
	List, Body Node
}

// Literal is a constant.
type Literal struct {
	Span
	Value Value
}

// List is a comma-separated list, or a qw.
type List struct {
	Span
	Items  []Node
	Parens bool
}

// Sub is an anonymous subroutine.
type Sub struct {
	Span
	Body *Block
}

// Call is a call of a named function that is not built in.
type Call struct {
	Span
	Name string // as written
	Args []Node
	full string // with its package
}

// Var is a whole variable. Its sigil is one of $ @ %.
type Var struct {
	Span
	sigil byte
	name  string   // with its package, unless it is lexical or special
	decl  *binding // nil unless it is lexical
}

type (
	// template is a string with variables in it.
	template struct {
		Span
		parts []Node
	}
	// deref is $$ref, @$ref or %$ref.
	deref struct {
		Span
		sigil byte
		ref   Node
	}
	// element subscripts an array, a hash or a list.
	element struct {
		Span
		of, key     Node
		hash, slice bool
	}
	// compose is [...] or {...}.
	compose struct {
		Span
		items Node
		hash  bool
	}
	// declare is my, our or local, with the variable or list that follows it.
	declare struct {
		Span
		word   string
		target Node
	}
	unary struct {
		Span
		op      string // "x++" and "x--" are the postfix forms
		operand Node
	}
	binary struct {
		Span
		op          string
		left, right Node
	}
	// assign has an empty op for plain assignment, "+" for += and so on.
	assign struct {
		Span
		op          string
		left, right Node
	}
	ternary struct {
		Span
		cond, then, otherwise Node
	}
	builtin struct {
		Span
		name  string
		args  []Node
		block *Block
		// handle is what stands before the arguments with no comma: a file for print, a subroutine for sort.
		handle Node
		scope  lexical // what a string eval sees
	}
	// indirect calls a code reference.
	indirect struct {
		Span
		code Node
		args []Node
	}
	method struct {
		Span
		invocant Node
		name     string
		args     []Node
		pkg      string // of the caller, where SUPER starts
	}
	// match is m, s or qr.
	match struct {
		Span
		op                           string
		target, pattern, replacement Node
		flags                        string
	}
	// typeglob is *name, which is only ever given a subroutine or undefined.
	typeglob struct {
		Span
		full string
	}
	// namedCode is &name with no arguments, as goto, defined and a backslash take it.
	namedCode struct {
		Span
		name Node
		pkg  string
	}
	// opaque is syntax that is understood well enough to be skipped, but not to be run.
	opaque struct {
		Span
		what string
	}
)

// binding is one `my` or `our`. Those in sight form a list, innermost first.
type binding struct {
	name   string // with its sigil
	global string // for `our`, the variable that it stands for
	outer  *binding
	count  int
	// first is the variable, if it was used before its `my` had run.
	first  Value
	hasRun bool
}

// lexical is the state that the end of a block restores.
type lexical struct {
	pkg    string
	strict bool
	vars   *binding
}

// Children returns the statements, arguments and operands directly within n.
func Children(n Node) []Node {
	var nodes []Node
	switch n := n.(type) {
	case *Block:
		for _, s := range n.Statements {
			nodes = append(nodes, s.Node)
		}
	case *If:
		nodes = []Node{n.Cond, n.Then, n.Else}
	case *Loop:
		nodes = []Node{n.Body}
	case *Foreach:
		nodes = []Node{n.List, n.Body}
	case *Sub:
		nodes = []Node{n.Body}
	case *List:
		return n.Items
	case *Call:
		return n.Args
	case *binary:
		nodes = []Node{n.left, n.right}
	case *ternary:
		nodes = []Node{n.cond, n.then, n.otherwise}
	}
	kept := nodes[:0]
	for _, child := range nodes {
		if child != nil {
			kept = append(kept, child)
		}
	}
	return kept
}
