package main

import (
	"encoding/csv"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"depsolve/internal/testenv/gemrepo"
)

// conflict is one of the resolver's hard cases, locked with an empty cache.
type conflict struct {
	name string
	pair
}

func (b *bench) measureConflicts() error {
	if b.shared == "" {
		size := b.scaled(300)
		history := func() []gemrepo.Gem { return longHistory(size) }
		j, err := b.generatedLockJob(fmt.Sprintf("backtrack over %d versions", size), history, longHistoryRoots)
		if err != nil {
			return err
		}
		return b.measureConflict(j)
	}
	dir := filepath.Join(b.shared, "ruby", "conflicts")
	file, err := os.Open(filepath.Join(dir, "RESULTS.tsv"))
	if err != nil {
		return err
	}
	defer file.Close()
	table := csv.NewReader(file)
	table.Comma = '\t'
	rows, err := table.ReadAll()
	if err != nil || len(rows) == 0 || len(rows[0]) < 3 {
		return fmt.Errorf("%s is no table of cases: %w", file.Name(), err)
	}
	for _, row := range rows[1:] {
		name, index, ending := row[0], row[1], row[2]
		j, err := b.recordedLockJob(name, filepath.Join(dir, "indexes", index), filepath.Join(dir, name))
		if err == nil {
			// With its target named in full, depsolve does not start Ruby, which takes longer than most cases.
			j.ours.command, j.refused = append(j.ours.command, "--rubygems-version", "3.6.9"), ending != "lock"
			err = b.measureConflict(j)
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
	}
	return nil
}

func (b *bench) measureConflict(j *job) error {
	defer j.server.Close()
	// There are many cases, so each gets a part of the budget.
	defer func(whole time.Duration) { b.budget = whole }(b.budget)
	b.budget /= 8
	p, err := b.measure(b.sides(j), cold, 0)
	if err == nil {
		b.report.conflicts = append(b.report.conflicts, conflict{j.title, p.against(bundler)})
	}
	return err
}
