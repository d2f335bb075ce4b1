package main

import (
	"bytes"
	"fmt"
	"html"
	"io"
	"math"
	"os"
	"regexp"
	"strconv"
	"strings"
)

// The chart's layout, in pixels.
const (
	chartWidth = 820
	axisLeft   = 215
	axisWidth  = 440
	chartTop   = 72
	barStep    = 17
	groupGap   = 13
)

var stateColours = [...]string{cold: "#2f6fb5", team: "#8a5cc2", warm: "#e08a2e", noop: "#4a9d6b"}

// chartRow is one row of the table of times.
type chartRow struct {
	work, peer string
	bars       []bar
}

// bar is one cell of that row, in the form of showPair.
type bar struct {
	state        state
	ratio        float64
	label, times string
}

var pairCell = regexp.MustCompile(`^\*\*(([\d,.]+)x)\*\* \((.+)\)$`)

// drawPage draws the table of times in a Markdown page, so that a chart always shows the figures that are published.
func drawPage(path string, out io.Writer) error {
	page, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	rows := readTimes(string(page))
	if len(rows) == 0 {
		return fmt.Errorf("%s has no ratios under the heading %q", path, timesTitle)
	}
	_, err = out.Write(chart(rows))
	return err
}

func readTimes(page string) (rows []chartRow) {
	_, section, _ := strings.Cut(page, "## "+timesTitle+"\n")
	section, _, _ = strings.Cut(section, "\n## ")
	for line := range strings.Lines(section) {
		cells := strings.Split(strings.Trim(line, "| \n"), " | ")
		if len(cells) != 2+len(stateColours) {
			continue
		}
		row := chartRow{work: cells[0], peer: cells[1]}
		for i, cell := range cells[2:] {
			if m := pairCell.FindStringSubmatch(cell); m != nil {
				ratio, _ := strconv.ParseFloat(strings.ReplaceAll(m[2], ",", ""), 64)
				row.bars = append(row.bars, bar{state(i), ratio, m[1], m[3]})
			}
		}
		if len(row.bars) > 0 {
			rows = append(rows, row)
		}
	}
	return rows
}

// chart draws each ratio as a bar on a logarithmic axis. It has its own background, for dark pages.
func chart(rows []chartRow) []byte {
	largest, bottom := 10.0, chartTop-6
	for _, row := range rows {
		bottom += len(row.bars)*barStep + groupGap
		for _, b := range row.bars {
			largest = max(largest, b.ratio)
		}
	}
	x := func(ratio float64) int { return axisLeft + int(axisWidth*math.Log(max(ratio, 1))/math.Log(largest)) }

	var svg bytes.Buffer
	text := func(x, y int, style, words string) {
		fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, style, html.EscapeString(words))
	}
	box := func(x, y, width, height int, colour string) {
		fmt.Fprintf(&svg, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n",
			x, y, width, height, colour)
	}
	const dark, grey = `fill="#1f2328"`, `fill="#59636e"`
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" `+
		`viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12">`+"\n", chartWidth, bottom+30)
	box(0, 0, chartWidth, bottom+30, "#ffffff")
	text(axisLeft, 26, dark+` font-size="15" font-weight="bold"`,
		"How many times faster depsolve is (logarithmic scale)")
	for i, colour := range stateColours {
		box(axisLeft+i*120, 41, 11, 11, colour)
		text(axisLeft+i*120+17, 51, dark, state(i).String())
	}
	for mark := 1.0; mark <= largest; mark *= 10 {
		box(x(mark), chartTop-6, 1, bottom-chartTop+6, "#d8dee4")
		text(x(mark), bottom+16, grey+` text-anchor="middle"`, showCount(int(mark))+"x")
	}
	y := chartTop
	for _, row := range rows {
		text(axisLeft-12, y+22, dark+` text-anchor="end" font-size="13"`, row.work)
		text(axisLeft-12, y+38, grey+` text-anchor="end"`, "against "+row.peer)
		for _, b := range row.bars {
			end := x(b.ratio)
			box(axisLeft, y, max(end-axisLeft, 1), barStep-3, stateColours[b.state])
			fmt.Fprintf(&svg, `<text x="%d" y="%d" %s><tspan %s font-weight="bold">%s</tspan>`+
				`<tspan dx="7">%s</tspan></text>`+"\n", end+6, y+11, grey, dark, b.label, html.EscapeString(b.times))
			y += barStep
		}
		y += groupGap
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
