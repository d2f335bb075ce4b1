package main

import (
	"strings"
	"testing"
)

func TestOnlyWhatStaysOnTheScreenIsDrawn(t *testing.T) {
	var s screen
	err := s.play("\r\x1b[KSolving (300ms)\r\x1b[Ka < b\r\n" +
		"Installing [=>--] 1/2\r\n\x1b[1A\x1b[J\x1b[2mDone\x1b[0m.\r\n")
	if err != nil {
		t.Fatal(err)
	}
	svg := s.svg()
	for _, want := range []string{">a &lt; b</text>", ">Done</tspan>.</text>"} {
		if !strings.Contains(svg, want) || strings.Count(svg, "<text") != 2 {
			t.Errorf("want two lines, one with %s:\n%s", want, svg)
		}
	}
	if s.play("\x1b[5;5H") == nil {
		t.Error("an unknown sequence was ignored")
	}
}
