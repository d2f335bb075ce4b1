package main

import (
	"fmt"
	"math"
	"strconv"
	"time"
)

// show describes the median run, if there was one.
func (s series) show(describe func(sample) string) string {
	if len(s) == 0 {
		return absent
	}
	return describe(s.median())
}

func showTime(d time.Duration) string {
	switch {
	case d == 0:
		return absent
	case d < 20*time.Millisecond:
		return fmt.Sprintf("%.1f ms", d.Seconds()*1000)
	case d < time.Second:
		return fmt.Sprintf("%d ms", d.Round(time.Millisecond).Milliseconds())
	case d < 10*time.Second:
		return fmt.Sprintf("%.2f s", d.Seconds())
	}
	return fmt.Sprintf("%.1f s", d.Seconds())
}

// showRatio rounds down, so that no gain is overstated.
func showRatio(ratio float64) string {
	switch {
	case ratio == 0:
		return absent
	case ratio < 10:
		return fmt.Sprintf("%.1fx", math.Floor(ratio*10)/10)
	}
	return showCount(int(ratio)) + "x"
}

// showPair gives the ratio, then depsolve's time and the peer's. The chart reads this form.
func showPair(p pair) string {
	if len(p.ours) == 0 || len(p.peer) == 0 {
		return showTime(p.ours.wall())
	}
	return fmt.Sprintf("**%s** (%s vs %s)", showRatio(p.ratio()), showTime(p.ours.wall()), showTime(p.peer.wall()))
}

func showMemory(bytes int64) string {
	if bytes == 0 {
		return absent
	}
	return fmt.Sprintf("%.0f MiB", float64(bytes)/mebibyte)
}

func showTraffic(s sample) string {
	if s.traffic.requests == 0 {
		return "0"
	}
	return fmt.Sprintf("%s; %s kB", showCount(s.traffic.requests), showCount(int(s.traffic.bytes+500)/1000))
}

func showCount(n int) string {
	if n < 1000 {
		return strconv.Itoa(n)
	}
	return fmt.Sprintf("%s,%03d", showCount(n/1000), n%1000)
}
