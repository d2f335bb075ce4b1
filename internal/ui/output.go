package ui

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"unicode"

	"depsolve/internal/redact"
)

// WriteText writes what render prints, made safe.
func WriteText(out io.Writer, render func(io.Writer)) error {
	var text strings.Builder
	render(&text)
	if text.Len() == 0 {
		return nil
	}
	_, err := io.WriteString(out, Safe(text.String()))
	return err
}

// WriteJSON writes a value as indented JSON without credentials. What a terminal or a
// CI runner would obey is written as an escape, so that a JSON reader still gets it.
func WriteJSON[T any](out io.Writer, value T) error {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	encoder.SetEscapeHTML(false) // requirements are full of < and >
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(value); err != nil {
		return err
	}
	var safe strings.Builder
	for _, r := range strings.ReplaceAll(redactStrings(buf.String()), "##[", `#\u0023[`) {
		if r != '\n' && (unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r)) {
			fmt.Fprintf(&safe, `\u%04x`, r)
		} else {
			safe.WriteRune(r)
		}
	}
	_, err := io.WriteString(out, safe.String())
	return err
}

// redactStrings redacts indented JSON between its quotes and escapes, which must survive.
func redactStrings(text string) string {
	var out strings.Builder
	for {
		end := strings.IndexAny(text, `"\`)
		if end < 0 {
			return out.String() + text
		}
		out.WriteString(redact.Credentials(text[:end]))
		next := end + 1
		if text[end] == '\\' {
			next++
		}
		out.WriteString(text[end:next])
		text = text[next:]
	}
}
