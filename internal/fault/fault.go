// Package fault classifies errors by who must act on them. The class decides the exit code.
package fault

import (
	"errors"
	"fmt"
)

// Kind is a class of failure. Its value is the process's exit code.
type Kind int

// The classes of failure.
const (
	KindUnmet   Kind = 1 // what was asked for cannot be had: conflict, stale lock, missing package
	KindInput   Kind = 2 // wrong usage, or a manifest, lock or setting that cannot be read
	KindOutside Kind = 3 // network, checksum, build, disk
)

// Error is a failure worded for the user, with its place and remedy where they are known.
type Error struct {
	Kind Kind
	File string
	Line int // 0 when the whole file is meant
	Err  error
	Hint string
}

// Unmet reports that a requirement or a check is not met. The format may use %w, as may those of Input and Outside.
func Unmet(format string, args ...any) *Error {
	return &Error{Kind: KindUnmet, Err: fmt.Errorf(format, args...)}
}

// Input reports wrong usage or a file that cannot be read.
func Input(format string, args ...any) *Error {
	return &Error{Kind: KindInput, Err: fmt.Errorf(format, args...)}
}

// Outside reports a failure of the network, a build or the disk.
func Outside(format string, args ...any) *Error {
	return &Error{Kind: KindOutside, Err: fmt.Errorf(format, args...)}
}

// At sets the place of the failure and returns e.
func (e *Error) At(file string, line int) *Error {
	e.File, e.Line = file, line
	return e
}

// WithHint sets the remedy and returns e.
func (e *Error) WithHint(format string, args ...any) *Error {
	e.Hint = fmt.Sprintf(format, args...)
	return e
}

func (e *Error) Error() string {
	switch {
	case e.File == "":
		return e.Err.Error()
	case e.Line == 0:
		return fmt.Sprintf("%s: %v", e.File, e.Err)
	}
	return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

// KindOf returns the class of the outermost *Error in err's chain.
// An unclassified error comes from the operating system, and so from outside.
func KindOf(err error) Kind {
	var e *Error
	if errors.As(err, &e) {
		return e.Kind
	}
	return KindOutside
}

// Details returns the outermost place and the outermost remedy in err's chain.
func Details(err error) (file string, line int, hint string) {
	var e *Error
	for errors.As(err, &e) {
		if file == "" {
			file, line = e.File, e.Line
		}
		if hint == "" {
			hint = e.Hint
		}
		err = e.Err
	}
	return file, line, hint
}
