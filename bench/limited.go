package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"depsolve/internal/testenv/daemon"
	"depsolve/internal/testenv/gemrepo"
)

const limitedRate = 50

// limitedLock is a cold lock against nginx with a rate limit.
type limitedLock struct {
	title string
	ours  series
	// served and refused count the requests of one run.
	served, refused int
}

func (b *bench) measureLimited() error {
	if daemon.Find("nginx") == "" {
		b.report.note("`nginx` was not found, and is needed for a rate limit.")
		return nil
	}
	j, err := b.lockJob("whitehall", 340)
	if err != nil {
		return err
	}
	defer j.server.Close()
	ours, dir := b.sides(j)[:1], b.newPath()
	// This run, with no limit, gives the lock that the others must match, and the requests that it needs.
	free, err := ours[0].run(cold, 0)
	if err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o777); err != nil {
		return err
	}
	nginx, err := daemon.Nginx{Root: j.server.handler.(*gemrepo.Host).Dir, Rate: limitedRate}.Start(dir)
	if err != nil {
		return err
	}
	defer nginx.Stop()
	j.env = append(j.env, fmt.Sprint("BUNDLE_MIRROR__ALL=http://127.0.0.1:", nginx.Port))
	p, err := b.measure(ours, cold, 0)
	if err == nil {
		refused := strings.Count(nginx.Log(), " 503 ") / len(p.ours)
		b.report.limited = append(b.report.limited, limitedLock{j.title, p.ours, free.traffic.requests, refused})
	}
	return err
}

func (r *report) limitedTable() *table {
	t := newTable(fmt.Sprintf("Against nginx at %d requests a second", limitedRate),
		"Work", "depsolve", "Requests", "Refused", "Least time", "Ratio")
	for _, l := range r.limited {
		least := time.Duration(l.served) * time.Second / limitedRate
		ratio := float64(l.ours.wall()) / float64(least)
		t.add(l.title, showTime(l.ours.wall()), fmt.Sprint(l.served), fmt.Sprint(l.refused), showTime(least),
			showRatio(ratio))
	}
	return t
}
