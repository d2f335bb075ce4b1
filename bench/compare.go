package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"
)

// pair is one figure for both sides. The peer's series is empty when it was not found.
type pair struct{ ours, peer series }

// ratio says how many times faster depsolve was, or 0 without a peer.
func (p pair) ratio() float64 { return float64(p.peer.wall()) / float64(p.ours.wall()) }

// comparison is all that was measured of a job.
type comparison struct {
	*job
	local, delayed []pair // by state
	copying        series // cp -al of the installed tree
	started        string // the programs that a no-op starts
	depth          int
}

func (b *bench) measure(sides []*side, state state, delay time.Duration) (pair, error) {
	flushDisks()
	var contestants []func() (sample, error)
	for _, s := range sides {
		contestants = append(contestants, func() (sample, error) { return s.run(state, delay) })
	}
	results, err := b.inTurn(contestants...)
	if err != nil {
		return pair{}, err
	}
	results = append(results, nil)
	return pair{results[0], results[1]}, nil
}

// compare measures a job in each state, and again with delayed requests. A nil job is one that cannot run here.
func (b *bench) compare(j *job) (err error) {
	if j == nil {
		return nil
	}
	defer j.server.Close()
	c, sides := comparison{job: j}, b.sides(j)
	if j.rehearse {
		for _, s := range sides {
			if _, err := s.run(cold, 0); err != nil {
				return err
			}
		}
	}
	if c.local, err = b.round(sides, 0); err != nil {
		return err
	}
	if len(j.targets) > int(noop) {
		if err := b.inspect(&c, sides[0]); err != nil {
			return err
		}
	}
	if b.delay > 0 && !j.localOnly {
		if c.delayed, err = b.round(sides, b.delay); err != nil {
			return err
		}
	}
	b.report.comparisons = append(b.report.comparisons, c)
	return nil
}

func (b *bench) round(sides []*side, delay time.Duration) (pairs []pair, err error) {
	j := sides[0].job
	for state := range state(len(j.targets)) {
		p, err := b.measure(sides, state, delay)
		if err != nil {
			return nil, err
		}
		fmt.Fprintf(b.log, "  %s, %s, +%v: %s and %s\n", j.title, state, delay, showTime(p.ours.wall()), showTime(p.peer.wall()))
		pairs = append(pairs, p)
	}
	return pairs, nil
}

// inspect takes the figures that need depsolve's finished project.
func (b *bench) inspect(c *comparison, ours *side) (err error) {
	if c.tree != "" {
		flushDisks()
		c.copying, err = b.repeat(func() []string { return []string{"cp", "-al", filepath.Join(ours.project, c.tree), b.newPath()} })
		if err != nil {
			return err
		}
	}
	if c.levels != nil {
		if c.depth, err = c.levels(ours.project); err != nil {
			return err
		}
	}
	if b.has("seeing what a no-op starts", "strace") {
		switch programs, err := ours.programsStarted(); {
		case err != nil:
			b.report.note("What a no-op starts is unknown: %s.", strings.Join(strings.Fields(err.Error()), " "))
		case len(programs) == 0:
			c.started = nothing
		default:
			c.started = strings.Join(programs, ", ")
		}
	}
	return nil
}
