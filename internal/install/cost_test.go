package install

import (
	"context"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"depsolve/internal/cache"
)

func TestScheduleStartsWhatHoldsUpTheMost(t *testing.T) {
	costs := map[string]time.Duration{"short": 1, "tool": 2, "middle": 5, "long": 9, "core": 3}
	for _, c := range []struct{ what, names, edges, want string }{
		{"the longest first", "short middle long", "", "long middle short"},
		{"a chain counts as a whole", "middle tool long short", "long>tool", "tool long middle short"},
		{"urgent ones and their needs first", "long middle core short", "core>short", "short core long middle"},
	} {
		var ran []string
		schedule := Schedule{
			Needs: arrows(c.edges), Jobs: 1, Cost: func(name string) time.Duration { return costs[name] },
			Urgent: func(name string) bool { return name == "core" },
		}
		err := schedule.Run(t.Context(), strings.Fields(c.names), func(_ context.Context, name string) error {
			ran = append(ran, name)
			return nil
		})
		if got := strings.Join(ran, " "); err != nil || got != c.want {
			t.Errorf("%s: ran %q with %v, want %q", c.what, got, err, c.want)
		}
	}
}

func TestOnlyShortJobsRunBesideAnUrgentOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		costs := map[string]time.Duration{"short": 4, "middle": 5, "long": 9, "core": 3}
		schedule := Schedule{
			Needs: arrows(""), Jobs: 2, Cost: func(name string) time.Duration { return costs[name] },
			Urgent: func(name string) bool { return name == "core" },
		}
		ended := make(chan string, len(costs))
		err := schedule.Run(t.Context(), strings.Fields("long middle short core"),
			func(_ context.Context, name string) error {
				time.Sleep(costs[name])
				ended <- name
				return nil
			})
		got := []string{<-ended, <-ended, <-ended, <-ended}
		if want := strings.Fields("core short middle long"); err != nil || !slices.Equal(got, want) {
			t.Errorf("they ended as %q with %v, want %q", got, err, want)
		}
	})
}

func TestSlotsAdmitTheLongest(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		slots, release := NewSlots(1), make(chan struct{})
		var ran []time.Duration
		for _, cost := range []time.Duration{1, 2, 9, 5} {
			go func() {
				_ = slots.Do(t.Context(), cost, func() error {
					<-release
					ran = append(ran, cost)
					return nil
				})
			}()
			synctest.Wait()
		}
		close(release)
		synctest.Wait()
		if want := []time.Duration{1, 9, 5, 2}; !slices.Equal(ran, want) {
			t.Errorf("ran %v, want %v", ran, want)
		}
	})
}

func TestBuildTimesGuessUntilTheyKnow(t *testing.T) {
	store := cache.Open(t.TempDir(), t.TempDir())
	defer store.Close()
	times := BuildTimes{store, "ruby"}
	guess := func(file string) time.Duration {
		return times.Expect("native", &cache.Tree{Entries: []cache.Entry{{Path: file, Size: 1000}}})
	}
	if plain := times.Expect("native", nil); guess("t/a.c") != plain || guess("a.c") <= plain {
		t.Errorf("no sources give %v, a test's %v, and C %v", plain, guess("t/a.c"), guess("a.c"))
	}
	times.Note("native", time.Now().Add(-time.Hour))
	got, other := guess("a.c"), BuildTimes{store, "perl"}.Expect("native", nil)
	if got < time.Hour || other > time.Minute {
		t.Errorf("got %v, and %v for another language", got, other)
	}
}
