package main

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

const absent = "-"

// timesTitle heads the table from which the chart is drawn.
const timesTitle = "Times"

// report is everything that a run measured.
type report struct {
	notes       []string
	delay       time.Duration
	starts      []start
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
		r.timeTable(), r.processorTable(), r.delayTable(), r.trafficTable(), r.footprintTable(), r.startTable(),
		r.conflictTable(), r.growthTable(), r.limitedTable(), r.matrixTable(), r.auditTable(),
	} {
		t.write(out)
	}
}

func (r *report) timeTable() *table {
	t := newTable(timesTitle, "Work", "Peer", cold.String(), team.String(), warm.String(), noop.String())
	for _, c := range r.comparisons {
		for _, peer := range c.peers {
			row := []string{c.title, peer.name}
			for state := range noop + 1 {
				row = append(row, showPair(c.local[state].against(peer.name)))
			}
			t.add(row...)
		}
	}
	return t
}

func (r *report) processorTable() *table {
	t := newTable("Processor time on a new machine", "Work", "Peer", "depsolve's", "Cores busy", "Peer's", "Cores busy")
	showProcessor := func(s sample) string { return showTime(s.Processor) }
	showBusy := func(s sample) string { return fmt.Sprintf("%.2f", float64(s.Processor)/float64(s.Wall)) }
	for _, c := range r.comparisons {
		for _, peer := range c.peers {
			p := c.local[cold].against(peer.name)
			t.add(c.title, peer.name,
				p.ours.show(showProcessor), p.ours.show(showBusy), p.peer.show(showProcessor), p.peer.show(showBusy))
		}
	}
	return t
}

func (r *report) delayTable() *table {
	t := newTable(fmt.Sprintf("With %d ms added to every request", r.delay.Milliseconds()),
		"Work", "Peer", cold.String(), "Its round trips", warm.String(), noop.String())
	showTrips := func(s sample) string { return strconv.Itoa(s.traffic.trips) }
	for _, c := range r.comparisons {
		if c.delayed == nil {
			continue
		}
		for _, peer := range c.peers {
			first := c.delayed[cold].against(peer.name)
			trips := first.ours.show(showTrips) + " vs " + first.peer.show(showTrips)
			if c.depth > 0 {
				trips += fmt.Sprintf(", for %d levels", c.depth)
			}
			t.add(c.title, peer.name, showPair(first), trips,
				showPair(c.delayed[warm].against(peer.name)), showPair(c.delayed[noop].against(peer.name)))
		}
	}
	return t
}

func (r *report) trafficTable() *table {
	t := newTable("Requests and bytes",
		"Work", cold.String(), "Peer's", warm.String(), "Peer's", noop.String(), "Peer's")
	for _, c := range r.comparisons {
		row := []string{c.title}
		for _, state := range usualStates {
			p := c.local[state].against(c.peers[0].name)
			row = append(row, p.ours.show(showTraffic), p.peer.show(showTraffic))
		}
		t.add(row...)
	}
	return t
}

func (r *report) footprintTable() *table {
	t := newTable("Memory, processes and files",
		"Work", "Peak memory", "Peer's", "A no-op starts", warm.String(), "Beside another project", "`cp -al`")
	for _, c := range r.comparisons {
		var all pair
		for _, timing := range c.local {
			p := timing.against(c.peers[0].name)
			all = pair{append(all.ours, p.ours...), append(all.peer, p.peer...)}
		}
		t.add(c.title, showMemory(all.ours.peak()), showMemory(all.peer.peak()), cmp.Or(c.started, absent),
			showTime(c.local[warm].ours.wall()), showTime(c.beside.wall()), showTime(c.copying.wall()))
	}
	return t
}

func (r *report) conflictTable() *table {
	t := newTable("Hard resolutions", "Case", "depsolve", bundler, "Requests", "Ratio")
	for _, c := range r.conflicts {
		t.add(c.name, showTime(c.ours.wall()), showTime(c.peer.wall()), strconv.Itoa(c.ours.median().traffic.requests),
			showRatio(c.ratio()))
	}
	return t
}

func (r *report) growthTable() *table {
	t := newTable("Growth", "Work", "Time", "At a tenth", "Growth", "Memory", "At a tenth", "Growth")
	for _, g := range r.growths {
		small, large := g.small.median(), g.large.median()
		slower, larger := float64(large.Wall)/float64(small.Wall), float64(large.Memory)/float64(max(small.Memory, 1))
		t.add(g.name(), showTime(large.Wall), showTime(small.Wall), showRatio(slower),
			showMemory(large.Memory), showMemory(small.Memory), showRatio(larger))
	}
	return t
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
