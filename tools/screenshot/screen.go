package main

import (
	"fmt"
	"html"
	"regexp"
	"strconv"
	"strings"
)

// The styles of the prompt and of the typed command, as the parameters of a terminal's colour sequence.
const (
	promptStyle  = "32"
	commandStyle = "1"
)

// styles has the SVG attributes for each colour sequence that depsolve uses.
var styles = map[string]string{
	promptStyle:  `fill="#7ee787"`,
	commandStyle: `fill="#ffffff" font-weight="bold"`,
	"2":          `fill="#8b949e"`,
	"1;31":       `fill="#ff7b72" font-weight="bold"`,
	"1;33":       `fill="#e3b341" font-weight="bold"`,
	"1;36":       `fill="#56d4dd" font-weight="bold"`,
}

type cell struct {
	char  rune
	style string // a key of styles, or empty for plain text
}

// screen is a terminal that never scrolls, and knows only the sequences that depsolve's status line and bars use.
type screen struct {
	lines       [][]cell
	row, column int
	style       string
}

var token = regexp.MustCompile(`(?s)\x1b\[([\d;]*)([A-Za-z])|.`)

// play shows a program's output. It fails for a sequence that it does not know, rather than draw something else.
func (s *screen) play(output string) error {
	for _, match := range token.FindAllStringSubmatch(output, -1) {
		switch text, parameters, verb := match[0], match[1], match[2]; {
		case verb != "":
			if !s.obey(parameters, verb) {
				return fmt.Errorf("unknown terminal sequence %q", text)
			}
		case text == "\r":
			s.column = 0
		case text == "\n":
			s.newLine()
		default:
			s.put([]rune(text)[0])
		}
	}
	return nil
}

func (s *screen) obey(parameters, verb string) (known bool) {
	line := s.line()
	switch {
	case verb == "m" && parameters == "0":
		s.style = ""
	case verb == "m" && styles[parameters] != "":
		s.style = parameters
	case verb == "A":
		up, _ := strconv.Atoi(parameters)
		s.row = max(0, s.row-max(up, 1))
	case verb == "K" && parameters == "":
		*line = (*line)[:s.column]
	case verb == "J" && parameters == "":
		*line = (*line)[:s.column]
		s.lines = s.lines[:s.row+1]
	default:
		return false
	}
	return true
}

func (s *screen) newLine() { s.row, s.column = s.row+1, 0 }

// line returns the cursor's line, filled with spaces up to the cursor.
func (s *screen) line() *[]cell {
	for len(s.lines) <= s.row {
		s.lines = append(s.lines, nil)
	}
	line := &s.lines[s.row]
	for len(*line) < s.column {
		*line = append(*line, cell{char: ' '})
	}
	return line
}

func (s *screen) put(char rune) {
	if s.column == columns {
		s.newLine()
	}
	s.column++
	(*s.line())[s.column-1] = cell{char, s.style}
}

func (s *screen) svg() string {
	// A character of a monospace font is at most 0.61 of the font's size wide.
	const fontSize, lineHeight, margin = 13, 18, 16
	width, height := columns*fontSize*61/100+2*margin, len(s.lines)*lineHeight+2*margin
	var svg strings.Builder
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%d" height="%d" viewBox="0 0 %[1]d %[2]d" `+
		`font-family="Menlo, Consolas, 'DejaVu Sans Mono', monospace" font-size="%d" fill="#d0d7de">`+"\n",
		width, height, fontSize)
	svg.WriteString(`<rect width="100%" height="100%" rx="8" fill="#161b22"/>` + "\n")
	for row, line := range s.lines {
		if len(line) > 0 {
			y := margin + row*lineHeight + fontSize
			fmt.Fprintf(&svg, `<text x="%d" y="%d" xml:space="preserve">%s</text>`+"\n", margin, y, spans(line))
		}
	}
	return svg.String() + "</svg>\n"
}

func spans(line []cell) (markup string) {
	for len(line) > 0 {
		style, text := line[0].style, ""
		for len(line) > 0 && line[0].style == style {
			text, line = text+string(line[0].char), line[1:]
		}
		if text = html.EscapeString(text); style != "" {
			text = "<tspan " + styles[style] + ">" + text + "</tspan>"
		}
		markup += text
	}
	return markup
}
