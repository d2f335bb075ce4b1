package lockfile

import (
	"bytes"

	"depsolve/internal/fault"
)

// Sides are the two versions of a file that git could not merge. Both keep the file's
// line numbers only up to its first marker.
type Sides struct {
	Ours, Theirs []byte
	Line         int // of the first marker
}

// SplitConflict returns the sides of a text with git's conflict markers, in any of its
// styles, or nil if it has none. The path is for messages.
func SplitConflict(path string, text []byte) (*Sides, error) {
	const opening = "<<<<<<<"
	if !bytes.HasPrefix(text, []byte(opening)) && !bytes.Contains(text, []byte("\n"+opening)) {
		return nil, nil
	}
	const (
		both = iota
		ours
		base
		theirs
	)
	var sides Sides
	state, number, opened := both, 0, 0
	for line := range bytes.Lines(text) {
		number++
		starts := func(marker string) bool { return bytes.HasPrefix(line, []byte(marker)) }
		switch {
		case state == both && starts(opening):
			state, opened = ours, number
			if sides.Line == 0 {
				sides.Line = number
			}
		case state == ours && starts("|||||||"):
			state = base
		case state == base && starts("=======") && !starts("========"), state == ours && starts("======="):
			state = theirs // longer markers in the base belong to a conflict of the merge bases
		case state == theirs && starts(">>>>>>>"):
			state = both
		default:
			if state == both || state == ours {
				sides.Ours = append(sides.Ours, line...)
			}
			if state == both || state == theirs {
				sides.Theirs = append(sides.Theirs, line...)
			}
		}
	}
	if state != both {
		return nil, fault.Input("this merge conflict has no end marker").At(path, opened).
			WithHint("bring the markers back with `git checkout --merge` and run `depsolve lock`")
	}
	return &sides, nil
}
