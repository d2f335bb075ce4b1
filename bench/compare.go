package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"time"
)

// timing is the runs of each side in one state. A peer that was not found, or that failed, has none.
type timing struct {
	ours  series
	peers map[string]series // by name
}

// against returns depsolve's runs with those of one peer.
func (t timing) against(peer string) pair { return pair{t.ours, t.peers[peer]} }

// pair is one figure for both sides. The peer's series is empty when it was not found.
type pair struct{ ours, peer series }

// ratio says how many times faster depsolve was, or 0 without a peer.
func (p pair) ratio() float64 { return float64(p.peer.wall()) / float64(p.ours.wall()) }

// comparison is all that was measured of a job.
type comparison struct {
	*job
	local, delayed map[state]timing
	copying        series // cp -al of the installed tree
	beside         series // a warm install while another project has the same packages
	started        string // the programs that a no-op starts
	depth          int
}

// measure times the sides, of which depsolve is the first. A peer that fails is run no more and has no figure,
// and the run of the benchmarks fails at its end.
func (b *bench) measure(sides []*side, state state, delay time.Duration) (timing, error) {
	flushDisks()
	var contestants []func() (sample, error)
	for i, s := range sides {
		contestants = append(contestants, func() (sample, error) {
			if s.failed {
				return sample{}, nil
			}
			result, err := s.run(state, delay)
			if err != nil && i > 0 && b.ctx.Err() == nil {
				s.failed = true
				b.failures = append(b.failures, fmt.Errorf("%s, after %s: %w", s.job.title, showTime(result.Wall), err))
				return sample{}, nil
			}
			return result, err
		})
	}
	results, err := b.inTurn(contestants...)
	if err != nil {
		return timing{}, err
	}
	t := timing{ours: results[0], peers: map[string]series{}}
	for i, peer := range sides[1:] {
		if !peer.failed {
			t.peers[peer.name] = results[i+1]
		}
	}
	return t, nil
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
	if b.delay > 0 && !j.localOnly {
		if c.delayed, err = b.round(sides, b.delay); err != nil {
			return err
		}
	}
	// This comes last, since it leaves other projects that hold the cache's files.
	if err := b.inspect(&c, sides[0]); err != nil {
		return err
	}
	b.report.comparisons = append(b.report.comparisons, c)
	return nil
}

func (b *bench) round(sides []*side, delay time.Duration) (map[state]timing, error) {
	j, timings := sides[0].job, map[state]timing{}
	for _, state := range j.states {
		var t timing
		var err error
		if state == team {
			// No peer can share builds, so on such a machine each does what it does on any new one.
			t.peers = timings[cold].peers
			t.ours, err = b.measureTeam(sides[0])
		} else {
			t, err = b.measure(sides, state, delay)
		}
		if err != nil {
			return nil, err
		}
		times := []string{"depsolve " + showTime(t.ours.wall())}
		for _, peer := range sides[1:] {
			times = append(times, peer.name+" "+showTime(t.peers[peer.name].wall()))
		}
		fmt.Fprintf(b.log, "  %s, %s, +%v: %s\n", j.title, state, delay, strings.Join(times, ", "))
		timings[state] = t
	}
	return timings, nil
}

// inspect takes the figures that need depsolve's finished project.
func (b *bench) inspect(c *comparison, ours *side) (err error) {
	if c.tree != "" {
		neighbour := *ours
		neighbour.alone = false
		times, err := b.measure([]*side{&neighbour}, warm, 0)
		if err != nil {
			return err
		}
		c.beside = times.ours
		flushDisks()
		tree := filepath.Join(ours.project, c.tree)
		c.copying, err = b.repeat(func() []string { return []string{"cp", "-al", tree, b.newPath()} })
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
			c.started = "nothing"
		default:
			c.started = strings.Join(programs, ", ")
		}
	}
	return nil
}
