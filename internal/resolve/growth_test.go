package resolve

import (
	"fmt"
	"strings"
	"testing"
)

// shapes are universes that grow with n. Each should take time in proportion to n.
var shapes = []struct {
	name     string
	solvable bool
	size     int // at full size
	write    func(w *strings.Builder, n int)
}{
	{"wide", true, 7000, func(w *strings.Builder, n int) {
		w.WriteString("base 1 2 3:\n")
		for i := range n {
			fmt.Fprintf(w, "root: p%d\np%d 1 2 3: base >=1, p%d, p%d\np%d 4: base >=9\n", i, i, i/2, i/3, i)
		}
	}},
	{"chain", false, 7000, func(w *strings.Builder, n int) {
		w.WriteString("root: p0\n")
		for i := range n {
			fmt.Fprintf(w, "p%d 1 2: p%d\n", i, i+1)
		}
	}},
	{"backjumps", true, 7000, func(w *strings.Builder, n int) {
		for i := range n / 2 {
			fmt.Fprintf(w, "root: p%d\np%d 1:\np%d 2: q%d\nq%d 1 2: gone\n", i, i, i, i, i)
		}
	}},
	{"versions-alike", true, 20000, func(w *strings.Builder, n int) {
		w.WriteString("root: a\na 0:\nb 0:\n")
		for i := range n {
			fmt.Fprintf(w, "a %d: b >=1\n", i+1)
		}
	}},
	// The exception: releases that fail one by one leave a hole each between the prereleases.
	{"prereleases-between", false, 2000, func(w *strings.Builder, n int) {
		w.WriteString("root: a\nb 0:\n")
		for i := range n / 2 {
			fmt.Fprintf(w, "a %drc: b >=1\na %d: b >=%d\n", i, i, i+1)
		}
	}},
	{"versions-each-tried", false, 20000, func(w *strings.Builder, n int) {
		w.WriteString("root: a\nb 0:\nc 0:\n")
		for i := range n / 2 {
			fmt.Fprintf(w, "a %d: c, b >=1\na %d.5: c, b >=%d\n", i, i, i+1)
		}
	}},
}

func BenchmarkGrowth(b *testing.B) {
	for _, shape := range shapes {
		for _, n := range []int{shape.size / 10, shape.size} {
			var text strings.Builder
			shape.write(&text, n)
			u := parseUniverse(text.String())
			b.Run(fmt.Sprintf("%s/%d", shape.name, n), func(b *testing.B) {
				b.ReportAllocs()
				for b.Loop() {
					if _, err := Resolve(b.Context(), u.problem); (err == nil) != shape.solvable {
						b.Fatalf("got %v", err)
					}
				}
			})
		}
	}
}
