// Package perl parses and runs the part of Perl that cpanfiles and build scripts are written in.
//
// It is sound, not complete. A script has the effect that it has under perl, or the run ends
// in an *Unsupported that names the line and the construct. A value that cannot be known, such
// as the path of the interpreter, may be stored and printed but decides nothing. Scripts cannot
// write, start programs or use the network: all that they can reach is what their Host gives.
//
// Explore is the one entry that guesses, for callers that check its answer later.
//
// As in perl, parsing and running interleave: `use` and BEGIN take effect when they are read,
// since whether a word is a function changes how the rest of its statement is parsed.
package perl

import "fmt"

// The limits. All are far above what real files need.
const (
	MaxSourceBytes = 4 << 20
	MaxNesting     = 200       // brackets, blocks and operators within one another
	MaxVariables   = 2000      // lexical variables in sight at once
	MaxDepth       = 4000      // expressions and calls under way at once
	MaxSteps       = 1_000_000 // expressions evaluated
	MaxMemoryBytes = 256 << 20 // strings and lists made in one run, freed or not
)

// Unsupported says that only the real perl can tell what a script does. That includes
// what seem to be syntax errors, since Perl's grammar is larger than this parser's.
type Unsupported struct {
	Line int
	What string // a noun phrase: "the function open"
	// Token is the word or character that could not be parsed, if that is the cause.
	Token string
}

func (u *Unsupported) Error() string {
	return fmt.Sprintf("line %d: cannot evaluate %s", u.Line, u.What)
}

// Died is an exception that the script did not catch.
type Died struct {
	Line    int
	Message string
}

func (d *Died) Error() string { return fmt.Sprintf("line %d: %s", d.Line, d.Message) }

// TooBig says that a script went past one of the limits.
type TooBig struct {
	Line  int
	Limit string // "200 levels of nesting"
}

func (t *TooBig) Error() string { return fmt.Sprintf("line %d: more than %s", t.Line, t.Limit) }

// abort carries an error up through the parser and the evaluator. No eval catches it.
type abort struct{ err error }

func refuse(line int, format string, args ...any) {
	panic(abort{&Unsupported{Line: line, What: fmt.Sprintf(format, args...)}})
}

func refuseWord(line int, word string) {
	panic(abort{&Unsupported{Line: line, What: "`" + word + "`, which is not a known function", Token: word}})
}

func exceed(line, limit int, unit string) {
	panic(abort{&TooBig{Line: line, Limit: fmt.Sprintf("%d %s", limit, unit)}})
}

// settle, when deferred, turns this package's own panics into errors.
func settle(err *error) {
	switch r := recover().(type) {
	case nil:
	case abort:
		*err = r.err
	case *jump:
		*err = &Died{Line: r.line, Message: r.message}
		if r.word == "exit" {
			*err = nil
		} else if r.word != "die" {
			*err = &Unsupported{Line: r.line, What: "`" + r.word + "` with nothing to leave"}
		}
	default:
		panic(r)
	}
}

// Parse returns the syntax of a script in which the given functions are declared. It runs nothing.
func Parse(src string, functions []string) (script *Script, err error) {
	defer settle(&err)
	p := newParser(src, 1, lexical{pkg: "main"}, nil)
	for _, name := range functions {
		p.declared["main::"+name] = listOperator
	}
	return &Script{Body: p.program(), End: p.lex.end}, nil
}

// Run runs a script. Its error is an *Unsupported, a *Died, a *TooBig or one of the host's own.
func Run(src string, host *Host) error { return newInterp(host).run(src) }

func (in *interp) run(src string) (err error) {
	defer settle(&err)
	in.invoke(in.compile(src, 1, lexical{pkg: in.home, strict: in.host.Strict}), in.file, false)
	return nil
}
