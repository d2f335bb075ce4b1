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
	lines := strings.Split(strings.Repeat(" ", labelWidth)+message, "\n")
	for i, line := range lines {
		indent := labelWidth
		if i > 0 {
			indent = len(line) - len(strings.TrimLeft(line, " ")) + 2
		}
		lines[i] = Wrap(line, c.width(), indent)
	}
	return Safe(strings.Join(lines, "\n")[labelWidth:]) // A new line may start with what a CI runner would obey.
}

func (c *Console) width() int {
	if width := Width(c.out); width > 0 {
		return width
	}
	return 80
}
