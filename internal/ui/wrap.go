package ui

import (
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/term"
)

// Width returns the number of columns of the terminal that out writes to, or 0 if it writes to none.
func Width(out io.Writer) int {
	if f, ok := out.(*os.File); ok {
		if width, _, err := term.GetSize(int(f.Fd())); err == nil {
			return width
		}
	}
	return 0
}

// Wrap breaks a line at spaces so that it fits width columns, and starts each further line with indent spaces.
// It never breaks a word, or a command in backquotes, since the user may want to copy it.
func Wrap(line string, width, indent int) string {
	var wrapped strings.Builder
	column := 0
	for rest := line; rest != ""; {
		text := strings.TrimLeft(rest, " ")
		gap, word := rest[:len(rest)-len(text)], firstWord(text)
		rest = text[len(word):]
		length := utf8.RuneCountInString(word)
		if word != "" && column > indent && column+len(gap)+length > width {
			wrapped.WriteByte('\n')
			column, gap = 0, strings.Repeat(" ", indent)
		}
		wrapped.WriteString(gap + word)
		column += len(gap) + length
	}
	return wrapped.String()
}

// firstWord returns text up to the first space that is not between backquotes.
func firstWord(text string) string {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case ' ':
			return text[:i]
		case '`':
			i += strings.IndexByte(text[i+1:], '`') + 1 // A backquote that is never closed is a plain character.
		}
	}
	return text
}

// fit wraps a message for a terminal, lining its first line up after a label of so many columns.
// In a log each line stays whole, so that it can be searched for.
func (c *Console) fit(message string, labelWidth int) string {
	if !c.terminal {
		return message
	}
	wrapped := wrapLines(strings.Repeat(" ", labelWidth)+message, c.width(), labelWidth)
	return Safe(wrapped[labelWidth:]) // A new line may start with what a CI runner would obey.
}

// Prose wraps what render writes, if it is bound for a terminal. It is for sentences, and would spoil a table.
func Prose(destination io.Writer, render func(io.Writer)) func(io.Writer) {
	width := Width(destination)
	if width == 0 {
		return render
	}
	return func(out io.Writer) {
		var text strings.Builder
		render(&text)
		_, _ = io.WriteString(out, wrapLines(text.String(), width, hangingIndent))
	}
}

// hangingIndent is how much further in than its start the rest of a wrapped line goes.
const hangingIndent = 2

// wrapLines wraps each line of text. The rest of the first line is indented by firstIndent.
func wrapLines(text string, width, firstIndent int) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		indent := firstIndent
		if i > 0 {
			indent = len(line) - len(strings.TrimLeft(line, " ")) + hangingIndent
		}
		lines[i] = Wrap(line, width, indent)
	}
	return strings.Join(lines, "\n")
}

func (c *Console) width() int {
	if width := Width(c.out); width > 0 {
		return width
	}
	return 80
}
