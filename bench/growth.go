package main

import (
	"bytes"
	"fmt"
	"math"
	"path/filepath"

	"depsolve/internal/testenv/gemrepo"
)

// growth is one kind of work at two sizes, the second ten times the first.
type growth struct {
	title   string // with a verb for the size
	size    int
	measure func(size int) (series, error)

	small, large series
}

func (b *bench) measureGrowth() error {
	peers := b.noPeers
	b.noPeers = true
	defer func() { b.noPeers = peers }()
	cases := []growth{
		{title: "lock %s gems", size: 7000, measure: b.manyGems},
		{title: "backtrack over %s versions", size: 20_000, measure: b.manyVersions},
		{title: "warm lock beside a `/versions` of %s gems", size: publicGems, measure: b.largeVersionsFile},
		{title: "lock from a CPAN index of %s modules", size: 250_000, measure: b.largeCPANIndex},
		{title: "check %s locks", size: 6000, measure: b.manyLocks},
		{title: "`why` with %s paths", size: 10_000_000, measure: b.manyPaths("why", "bottom")},
		{title: "`tree` with %s paths", size: 10_000_000, measure: b.manyPaths("tree")},
	}
	if b.has("installing gems", "ruby") {
		cases = append(cases, growth{title: "install a gem of %s bytes", size: 200_000_000, measure: b.largeArchive})
	}
	for _, g := range cases {
		g.size = max(g.size/b.shrink, 20)
		var err error
		if g.small, err = g.measure(g.size / 10); err == nil {
			g.large, err = g.measure(g.size)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", g.name(), err)
		}
		b.report.growths = append(b.report.growths, g)
	}
	return nil
}

func (g *growth) name() string { return fmt.Sprintf(g.title, showCount(g.size)) }

// alone times depsolve on a job, and checks that its outcome has at least that many facts.
func (b *bench) alone(j *job, state state, atLeast int) (series, error) {
	defer j.server.Close()
	ours := b.sides(j)[:1]
	// This fills the cache for a warm run, and has the server read its files.
	if _, err := ours[0].run(cold, 0); err != nil {
		return nil, err
	}
	if len(j.agreed) < atLeast {
		return nil, fmt.Errorf("the result has %d entries, and should have %d", len(j.agreed), atLeast)
	}
	p, err := b.measure(ours, state, 0)
	return p.ours, err
}

func (b *bench) manyGems(size int) (series, error) {
	gems := func() []gemrepo.Gem { return gemGraph(size, 10, 0) }
	j, err := b.generatedLockJob(fmt.Sprintf("graph of %d", size), gems, gemRoots(size))
	if err != nil {
		return nil, err
	}
	return b.alone(j, cold, size)
}

func (b *bench) manyVersions(size int) (series, error) {
	gems := func() []gemrepo.Gem { return longHistory(size) }
	j, err := b.generatedLockJob(fmt.Sprintf("history of %d", size), gems, longHistoryRoots)
	if err != nil {
		return nil, err
	}
	return b.alone(j, cold, len(longHistoryRoots))
}

// largeVersionsFile is warm because a cold lock never asks for that file.
func (b *bench) largeVersionsFile(size int) (series, error) {
	gems := b.scaled(340)
	dir, err := b.prepared(fmt.Sprint("versions-", size), func(dir string) error {
		if err := gemrepo.Write(dir, gemGraph(gems, 10, 0), gemrepo.Compact); err != nil {
			return err
		}
		return padVersions(filepath.Join(dir, "versions"), size)
	})
	if err != nil {
		return nil, err
	}
	return b.alone(b.gemJob("", dir, gemfile(gemRoots(gems)...), "lock"), warm, gems)
}

func (b *bench) largeCPANIndex(size int) (series, error) {
	j, err := b.generatedPerlJob("", "lock", b.scaled(115), size)
	if err != nil {
		return nil, err
	}
	return b.alone(j, cold, 1)
}

func (b *bench) largeArchive(size int) (series, error) {
	gems := func() []gemrepo.Gem { return bulkyGem(size) }
	j, err := b.generatedInstallJob(fmt.Sprintf("archive of %d", size), gems, []string{"bulky"})
	if err != nil {
		return nil, err
	}
	// Nothing is deleted between runs, and each leaves twice the archive's size.
	defer func(runs int) { b.runs = runs }(b.runs)
	b.runs = min(b.runs, 3)
	return b.alone(j, cold, 1)
}

// manyPaths times a query on a locked lattice with about that many paths from top to bottom.
func (b *bench) manyPaths(query ...string) func(paths int) (series, error) {
	return func(paths int) (series, error) {
		layers := int(math.Round(math.Log(float64(paths)) / math.Log(latticeWidth)))
		gems := func() []gemrepo.Gem { return lattice(layers) }
		j, err := b.generatedLockJob(fmt.Sprintf("lattice of %d", layers), gems, []string{"top"})
		if err != nil {
			return nil, err
		}
		defer j.server.Close()
		ours := b.sides(j)[:1]
		if _, err := ours[0].run(cold, 0); err != nil {
			return nil, err
		}
		ours[0].tool = b.ours(query...)
		p, err := b.measure(ours, noop, 0)
		if err == nil && !bytes.Contains(p.ours.median().output, []byte("bottom")) {
			err = fmt.Errorf("the answer does not reach the bottom:\n%s", p.ours.median().output)
		}
		return p.ours, err
	}
}
