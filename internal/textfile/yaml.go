package textfile

import (
	"fmt"
	"strings"
)

// ExplainYAML returns the line and the cause of the YAML library's syntax error in text.
func ExplainYAML(text []byte, err error) (line int, cause string) {
	cause = strings.TrimPrefix(err.Error(), "yaml: ")
	if n, _ := fmt.Sscanf(cause, "line %d:", &line); n == 1 {
		_, cause, _ = strings.Cut(cause, ": ")
	} else if strings.HasPrefix(cause, "found ") || strings.HasPrefix(cause, "mapping ") {
		line = 1 // the library counts from 0, and takes that for no line
	}
	// It often blames a neighbour of the line that is at fault.
	n := 0
	for source := range strings.Lines(string(text)) {
		n++
		if n < line-1 || n > line+1 {
			continue
		}
		code, _, _ := strings.Cut(source, "#")
		if what := FindLookAlike(code); what != "" {
			return n, "this line has " + what
		}
		if strings.HasPrefix(strings.TrimLeft(code, " "), "\t") && strings.TrimSpace(code) != "" {
			return n, "this line is indented with a tab, where YAML needs spaces"
		}
		if entry := strings.TrimLeft(code, " -"); n == line && strings.HasPrefix(entry, "*") {
			return n, "text that starts with * needs quotes around it"
		}
	}
	return line, cause
}
