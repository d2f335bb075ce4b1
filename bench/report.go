package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

const (
	// copyTarget is how many times as long as cp -al a warm install may take.
	copyTarget = 1.5
	absent     = "-"
	nothing    = "nothing"
)

// report is everything that a run measured.
type report struct {
	notes       []string
	delay       time.Duration
	starts      []series // of an empty program, and of depsolve
	comparisons []comparison
	conflicts   []conflict
	growths     []growth
	limited     []limitedLock
	matrices    []matrixCheck
	audits      []audited
}

func (r *report) note(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !slices.Contains(r.notes, text) {
		r.notes = append(r.notes, text)
	}
}

func (r *report) write(out io.Writer) {
	for _, note := range r.notes {
		fmt.Fprintln(out, "-", note)
	}
	for _, t := range []*table{
		r.timeTable(), r.delayTable(), r.trafficTable(), r.floorTable(), r.footprintTable(),
		r.conflictTable(), r.growthTable(), r.limitedTable(), r.matrixTable(), r.auditTable(),
	} {
		t.write(out)
	}
}

func (r *report) timeTable() *table {
	t := newTable("Times", "Work", "State", "depsolve", "Peer", "Runs", "Ratio", "Target", "Verdict")
	for _, c := range r.comparisons {
		for i, p := range c.local {
			t.add(c.label(i), state(i).String(), showTime(p.ours.wall()), showTime(p.peer.wall()), showRuns(p),
				showRatio(p.ratio()), fmt.Sprintf("%gx", c.targets[i]), p.verdict(c.targets[i]))
		}
	}
	return t
}

func (r *report) delayTable() *table {
	t := newTable(fmt.Sprintf("With %d ms added to every request", r.delay.Milliseconds()), "Work", "State", "depsolve", "Peer", "Runs", "Ratio", "Round trips", "Peer's")
	for _, c := range r.comparisons {
		for i, p := range c.delayed {
			trips := strconv.Itoa(p.ours.median().traffic.trips)
			if state(i) == cold && c.depth > 0 {
				trips += fmt.Sprintf(", for %d levels", c.depth)
			}
			t.add(c.label(i), state(i).String(), showTime(p.ours.wall()), showTime(p.peer.wall()), showRuns(p),
				showRatio(p.ratio()), trips, p.peer.show(func(s sample) string { return strconv.Itoa(s.traffic.trips) }))
		}
	}
	return t
}

func (r *report) trafficTable() *table {
	t := newTable("Requests and bytes", "Work", "Cold", "Peer's", "Warm", "Peer's", "No-op", "Peer's")
	for _, c := range r.comparisons {
		if len(c.local) <= int(noop) {
			continue
		}
		row := []string{c.title}
		for _, p := range c.local {
			row = append(row, p.ours.show(showTraffic), p.peer.show(showTraffic))
		}
		t.add(row...)
	}
	return t
}

func (r *report) floorTable() *table {
	t := newTable("Floors", "Work", "depsolve", "Floor", "Its time", "Ratio", "Target", "Verdict")
	if len(r.starts) == 2 {
		t.add("`--version`", showTime(r.starts[1].wall()), "`true`", showTime(r.starts[0].wall()), absent, absent, absent)
	}
	for _, c := range r.comparisons {
		if len(c.copying) > 0 {
			ours := c.local[warm].ours.wall()
			ratio := float64(ours) / float64(c.copying.wall())
			t.add(c.title+", warm", showTime(ours), "`cp -al`", showTime(c.copying.wall()), showRatio(ratio), fmt.Sprintf("%gx", copyTarget), verdict(ratio <= copyTarget))
		}
	}
	return t
}

func (r *report) footprintTable() *table {
	t := newTable("Memory and processes", "Work", "Peak memory", "Peer's", "Target", "A no-op starts", "Verdict")
	for _, c := range r.comparisons {
		if len(c.local) <= int(noop) {
			continue
		}
		var all pair
		for _, p := range slices.Concat(c.local, c.delayed) {
			all = pair{append(all.ours, p.ours...), append(all.peer, p.peer...)}
		}
		started, result := c.started, verdict(c.started == nothing && (c.maxMemory == 0 || all.ours.peak() < c.maxMemory))
		if started == "" {
			started, result = absent, absent
		}
		t.add(c.title, showMemory(all.ours.peak()), showMemory(all.peer.peak()), showMemory(c.maxMemory), started, result)
	}
	return t
}

func (r *report) conflictTable() *table {
	t := newTable("Hard resolutions", "Case", "depsolve", bundler, "Requests", "Ratio", "Target", "Verdict")
	for _, c := range r.conflicts {
		t.add(c.name, showTime(c.ours.wall()), showTime(c.peer.wall()), strconv.Itoa(c.ours.median().traffic.requests),
			showRatio(c.ratio()), fmt.Sprintf("%dx", conflictTarget), c.verdict(conflictTarget))
	}
	return t
}

func (r *report) growthTable() *table {
	t := newTable("Growth", "Work", "Time", "At a tenth", "Growth (most)", "Memory", "At a tenth", "Growth (most)", "Verdict")
	for _, g := range r.growths {
		small, large := g.small.median(), g.large.median()
		slower, larger := float64(large.Wall)/float64(small.Wall), float64(large.Memory)/float64(max(small.Memory, 1))
		t.add(g.name(), showTime(large.Wall), showTime(small.Wall), fmt.Sprintf("%s (%g)", showRatio(slower), g.maxTime),
			showMemory(large.Memory), showMemory(small.Memory), fmt.Sprintf("%s (%g)", showRatio(larger), g.maxMemory),
			verdict(slower <= g.maxTime && larger <= g.maxMemory))
	}
	return t
}

// label names a comparison in the first of its rows.
func (c *comparison) label(row int) string {
	if row > 0 {
		return ""
	}
	return fmt.Sprintf("%s (%s)", c.title, c.peer.name)
}

func (p pair) verdict(target float64) string {
	if len(p.peer) == 0 {
		return absent
	}
	return verdict(p.ratio() >= target)
}

func verdict(met bool) string {
	if met {
		return "met"
	}
	return "**missed**"
}

type table struct {
	title string
	rows  [][]string
}

func newTable(title string, headings ...string) *table { return &table{title, [][]string{headings}} }

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) write(out io.Writer) {
	if len(t.rows) == 1 {
		return
	}
	fmt.Fprintf(out, "\n## %s\n\n", t.title)
	for i, row := range t.rows {
		fmt.Fprintf(out, "| %s |\n", strings.Join(row, " | "))
		if i == 0 {
			fmt.Fprintf(out, "|%s\n", strings.Repeat("---|", len(row)))
		}
	}
}
