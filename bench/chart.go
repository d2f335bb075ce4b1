package main

import (
	"bytes"
	"fmt"
	"html"
	"math"
	"slices"
)

// The chart's layout, in pixels.
const (
	chartWidth = 820
	axisLeft   = 215
	axisWidth  = 440
	chartTop   = 72
	barStep    = 17
	groupStep  = 3*barStep + 13
)

var stateColours = [...]string{cold: "#2f6fb5", warm: "#e08a2e", noop: "#4a9d6b"}

// chart draws each ratio as a bar on a logarithmic axis. It has its own background, for dark pages.
func chart(comparisons []comparison) []byte {
	comparisons = slices.DeleteFunc(slices.Clone(comparisons), func(c comparison) bool { return len(c.local) <= int(noop) || len(c.local[cold].peer) == 0 })
	largest := 10.0
	for _, c := range comparisons {
		for _, p := range c.local {
			largest = max(largest, p.ratio())
		}
	}
	x := func(ratio float64) int { return axisLeft + int(axisWidth*math.Log(max(ratio, 1))/math.Log(largest)) }
	bottom := chartTop + len(comparisons)*groupStep - 6

	var svg bytes.Buffer
	text := func(x, y int, style, words string) {
		fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\" %s>%s</text>\n", x, y, style, html.EscapeString(words))
	}
	box := func(x, y, width, height int, colour string) {
		fmt.Fprintf(&svg, "<rect x=\"%d\" y=\"%d\" width=\"%d\" height=\"%d\" fill=\"%s\"/>\n", x, y, width, height, colour)
	}
	const dark, grey = `fill="#1f2328"`, `fill="#59636e"`
	fmt.Fprintf(&svg, `<svg xmlns="http://www.w3.org/2000/svg" width="%[1]d" height="%[2]d" viewBox="0 0 %[1]d %[2]d" font-family="sans-serif" font-size="12">`+"\n", chartWidth, bottom+30)
	box(0, 0, chartWidth, bottom+30, "#ffffff")
	text(axisLeft, 26, dark+` font-size="15" font-weight="bold"`, "How many times faster depsolve is (logarithmic scale)")
	for i, name := range [...]string{cold: "cold cache", warm: "warm cache", noop: "nothing to do"} {
		box(axisLeft+i*120, 41, 11, 11, stateColours[i])
		text(axisLeft+i*120+17, 51, dark, name)
	}
	for mark := 1.0; mark <= largest; mark *= 10 {
		box(x(mark), chartTop-6, 1, bottom-chartTop+6, "#d8dee4")
		text(x(mark), bottom+16, grey+` text-anchor="middle"`, showCount(int(mark))+"x")
	}
	for row, c := range comparisons {
		top := chartTop + row*groupStep
		text(axisLeft-12, top+22, dark+` text-anchor="end" font-size="13"`, c.title)
		text(axisLeft-12, top+38, grey+` text-anchor="end"`, "against "+c.peer.name)
		for i, p := range c.local {
			y, end := top+i*barStep, x(p.ratio())
			box(axisLeft, y, max(end-axisLeft, 1), barStep-3, stateColours[i])
			fmt.Fprintf(&svg, "<text x=\"%d\" y=\"%d\" %s><tspan %s font-weight=\"bold\">%s</tspan><tspan dx=\"7\">%s vs %s</tspan></text>\n",
				end+6, y+11, grey, dark, showRatio(p.ratio()), showTime(p.ours.wall()), showTime(p.peer.wall()))
		}
	}
	svg.WriteString("</svg>\n")
	return svg.Bytes()
}
