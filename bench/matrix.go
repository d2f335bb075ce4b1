package main

import (
	"fmt"
	"strings"

	"depsolve/internal/testenv/gemrepo"
)

const matrixLocks, matrixGems = 600, 100

// bundlerLoop is what a team runs today. Bundler has no check that only reads, so the locks are compared afterwards.
const bundlerLoop = `for gemfile in gemfiles/*.gemfile; do BUNDLE_GEMFILE=$gemfile "$0" lock --local || exit; done`

// matrixCheck is the check of a matrix of Gemfiles whose locks are current.
type matrixCheck struct {
	locks int
	pair
}

func (b *bench) measureMatrix() error {
	locks := b.scaled(matrixLocks)
	j, err := b.matrixJob(locks)
	if err != nil {
		return err
	}
	defer j.server.Close()
	sides := b.sides(j)
	if err := b.lockMatrix(sides[0]); err != nil {
		return err
	}
	for _, peer := range sides[1:] {
		peer.project = sides[0].project
	}
	p, err := b.measure(sides, noop, 0)
	b.report.matrices = append(b.report.matrices, matrixCheck{locks, p.against(bundler)})
	return err
}

// manyLocks times depsolve alone, for the table of growth.
func (b *bench) manyLocks(locks int) (series, error) {
	j, err := b.matrixJob(locks)
	if err != nil {
		return nil, err
	}
	defer j.server.Close()
	ours := b.sides(j)[:1]
	if err := b.lockMatrix(ours[0]); err != nil {
		return nil, err
	}
	p, err := b.measure(ours, noop, 0)
	return p.ours, err
}

// matrixJob has Gemfiles that each leave out another of the usual gems.
func (b *bench) matrixJob(locks int) (*job, error) {
	gems := max(b.scaled(matrixGems), 20)
	graph := func() []gemrepo.Gem { return gemGraph(gems, 10, 0) }
	j, err := b.generatedLockJob(fmt.Sprint("matrix of ", gems), graph, nil)
	if err != nil {
		return nil, err
	}
	roots := gemRoots(gems)
	delete(j.project, "Gemfile")
	for i := range locks {
		omitted := fmt.Sprintf("gem %q\n", roots[i%len(roots)])
		j.project[fmt.Sprintf("gemfiles/%d.gemfile", i)] = strings.Replace(gemfile(roots...)["Gemfile"], omitted, "", 1)
	}
	j.ours = b.ours("--recursive", "lock", "--check")
	j.outcome = survey("gemfiles/*.lock", "gemfiles/*.gemfile")
	if bundle := j.peers[0].command[0]; bundle != "" {
		j.peers[0].command = []string{"sh", "-c", bundlerLoop, bundle}
	}
	return j, nil
}

func (b *bench) lockMatrix(ours *side) error {
	check := ours.tool
	defer func() { ours.tool = check }()
	// Bundler would add its version to a lock that has none.
	ours.tool = b.ours("--recursive", "lock", "--bundler-version", "2.6.9")
	_, err := ours.run(cold, 0)
	return err
}

func (r *report) matrixTable() *table {
	t := newTable("Many locks", "Work", "depsolve", "Loop over Bundler", "Ratio", "Peak memory")
	for _, m := range r.matrices {
		t.add(fmt.Sprintf("check %d locks", m.locks), showTime(m.ours.wall()), showTime(m.peer.wall()),
			showRatio(m.ratio()), showMemory(m.ours.peak()))
	}
	return t
}
