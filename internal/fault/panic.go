package fault

import "runtime/debug"

// Recover, when deferred, turns a panic into an error in *err. Every goroutine that
// handles outside input defers it, since a panic there would end the whole process.
func Recover(err *error) {
	if r := recover(); r != nil {
		*err = &Error{
			Kind: KindOutside,
			Err:  &Bug{Cause: Outside("internal error: %v", r), Stack: string(debug.Stack())},
			Hint: "this is a bug in depsolve; run again with -v and report the output",
		}
	}
}

// Bug is a recovered panic.
type Bug struct {
	Cause error
	Stack string
}

func (b *Bug) Error() string { return b.Cause.Error() }
