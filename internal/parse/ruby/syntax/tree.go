// Package syntax turns Ruby source into a tree with positions. It covers the language that
// manifests and version files are written in; valid Ruby beyond that is an Unsupported node
// or an Error that is not Certain.
package syntax

// Span is where a node stands: byte offsets, and the line that it starts on.
type Span struct{ Start, End, Line int }

// Pos returns s, so that every node has its span.
func (s Span) Pos() Span { return s }

// Node is an expression. In Ruby, statements are expressions too.
type Node interface{ Pos() Span }

// Quote says what a quoted literal makes.
type Quote int

// The kinds of quoted literal.
const (
	String Quote = iota
	Symbol
	Regexp
	Command
)

// ParamKind says how a parameter takes its value.
type ParamKind int

// The kinds of parameter.
const (
	Positional ParamKind = iota
	Rest
	Named
	NamedRest
	BlockParam
)

// The nodes.
type (
	// Seq is a list of statements.
	Seq struct {
		Span
		Stmts []Node
	}
	// Keyword is nil, true, false, self or __FILE__.
	Keyword struct {
		Span
		Name string
	}
	// Int is an integer.
	Int struct {
		Span
		Value int64
	}
	// Float is a number with a fraction or an exponent.
	Float struct {
		Span
		Value float64
	}
	// Quoted is a string, symbol, regular expression or command.
	Quoted struct {
		Span
		Kind  Quote
		Parts []Part
		Flags string
	}
	// Array is a list in brackets, a word list, or several values after "=".
	Array struct {
		Span
		Items []Node
	}
	// Hash is a hash. It is Bare when it stands without braces among arguments.
	Hash struct {
		Span
		Pairs []Pair
		Bare  bool
	}
	// Range is a range, either end of which may be nil.
	Range struct {
		Span
		From, To  Node
		Exclusive bool
	}
	// Local is a local variable, Depth blocks out from where it is used.
	Local struct {
		Span
		Name  string
		Depth int
	}
	// Variable is an instance, class or global variable. Name has the sigil.
	Variable struct {
		Span
		Name string
	}
	// Const is Name, Scope::Name or, with Top, ::Name.
	Const struct {
		Span
		Scope Node
		Top   bool
		Name  string
	}
	// Call is a method call or an operator. Recv is nil for a call on self.
	Call struct {
		Span
		Recv     Node
		Name     string
		Args     []Node
		Block    *Block
		BlockArg Node
		Safe     bool // &.
		Parens   bool
	}
	// Block is the parameters and body of a block, or with Lambda of "->".
	Block struct {
		Span
		Params []Param
		Spread bool // one array is spread over the parameters
		Body   Node
		Lambda bool
	}
	// Splat is *Value. Among assignment targets Value may be nil.
	Splat struct {
		Span
		Value Node
	}
	// Assign is "=", or with Op one such as "||=". An Array as Target takes its value apart.
	Assign struct {
		Span
		Target, Value Node
		Op            string
	}
	// Logic is "&&" or, with Or, "||".
	Logic struct {
		Span
		Left, Right Node
		Or          bool
	}
	// Defined is defined?(Value).
	Defined struct {
		Span
		Value Node
	}
	// If is every two-way branch. Either arm may be nil.
	If struct {
		Span
		Cond, Then, Else Node
	}
	// While is a loop, run while Cond's truth differs from Until.
	While struct {
		Span
		Cond, Body Node
		Until      bool
		BodyFirst  bool
	}
	// For is "for Target in List".
	For struct {
		Span
		Target, List, Body Node
	}
	// Case is case/when. Subject may be nil.
	Case struct {
		Span
		Subject Node
		Whens   []Clause
		Else    Node
	}
	// Begin is a body with rescue, else and ensure clauses.
	Begin struct {
		Span
		Body         Node
		Rescues      []Clause
		Else, Ensure Node
	}
	// Def defines a method, on Owner alone if that is not nil.
	Def struct {
		Span
		Owner  Node
		Name   string
		Params []Param
		Body   Node
	}
	// Module opens a module or, with Class, a class. With no Path it is "class << Super".
	Module struct {
		Span
		Path        *Const
		Super, Body Node
		Class       bool
	}
	// Jump is return, break or next.
	Jump struct {
		Span
		Name  string
		Value Node
	}
	// Yield calls the method's block.
	Yield struct {
		Span
		Args []Node
	}
	// Unsupported is valid Ruby that the tree has no form for.
	Unsupported struct {
		Span
		What string
	}
)

// Part is literal Text, or Code to interpolate.
type Part struct {
	Text string
	Code Node
}

// Pair is one entry of a Hash. With no Key it is **Value.
type Pair struct{ Key, Value Node }

// Clause is a `when` or a `rescue`, with the variable that takes the exception.
type Clause struct {
	Tests        []Node
	Target, Body Node
}

// Param is one parameter. Pattern is set in place of Name for one such as (a, b).
type Param struct {
	Name    string
	Kind    ParamKind
	Default Node
	Pattern *Array
}

// Text returns the text of a literal that has no interpolation.
func (q *Quoted) Text() (string, bool) {
	switch {
	case len(q.Parts) == 0:
		return "", true
	case len(q.Parts) == 1 && q.Parts[0].Code == nil:
		return q.Parts[0].Text, true
	}
	return "", false
}
