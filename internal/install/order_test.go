package install

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/fault"
)

// arrows reads edges written as "a>b b>c".
func arrows(text string) Needs {
	return func(name string) (needs []string) {
		for edge := range strings.FieldsSeq(text) {
			if to, ok := strings.CutPrefix(edge, name+">"); ok {
				needs = append(needs, to)
			}
		}
		return needs
	}
}

func TestOrder(t *testing.T) {
	for _, c := range []struct{ what, names, edges, want string }{
		{"chain", "a b c", "a>b b>c", "c b a"},
		{"through a package that is not listed", "a c", "a>b b>c", "c a"},
		{"self and duplicates", "a a b", "a>a a>b a>b", "b a"},
		{"a cycle is whole before its dependents", "a y b z", "a>b b>a y>b a>z", "z b a y"},
	} {
		names := strings.Fields(c.names)
		if got := strings.Join(Order(names, arrows(c.edges)), " "); got != c.want {
			t.Errorf("%s: Order gives %q, want %q", c.what, got, c.want)
		}
		var mu sync.Mutex
		var ran []string
		err := Run(t.Context(), names, arrows(c.edges), 4, func(_ context.Context, name string) error {
			mu.Lock()
			defer mu.Unlock()
			ran = append(ran, name)
			return nil
		})
		if got := strings.Join(ran, " "); err != nil || got != c.want {
			t.Errorf("%s: Run gives %q and %v, want %q", c.what, got, err, c.want)
		}
	}
}

func TestRunStopsAtTheFirstError(t *testing.T) {
	broken := errors.New("broken")
	started := make(chan struct{})
	err := Run(t.Context(), []string{"slow", "bad", "after"}, arrows("after>bad"), 2, func(ctx context.Context, name string) error {
		switch name {
		case "slow":
			close(started)
			<-ctx.Done()
			return ctx.Err()
		case "bad":
			<-started
			return broken
		}
		t.Error("a job ran although its dependency failed")
		return nil
	})
	if !errors.Is(err, broken) {
		t.Errorf("got %v, want the first error", err)
	}
}

func TestRunSkipsDependents(t *testing.T) {
	var ran []string
	names := strings.Fields("held direct far free after")
	edges := arrows("direct>held far>unlisted unlisted>direct far>free after>free")
	err := Run(t.Context(), names, edges, 1, func(_ context.Context, name string) error {
		ran = append(ran, name)
		if name == "held" {
			return SkipDependents
		}
		return nil
	})
	if got := strings.Join(ran, " "); err != nil || got != "held free after" {
		t.Errorf("ran %q, with %v", got, err)
	}
}

func TestRunRecoversPanics(t *testing.T) {
	err := Run(t.Context(), []string{"a"}, arrows(""), 0, func(context.Context, string) error { panic("oops") })
	if bug := (*fault.Bug)(nil); !errors.As(err, &bug) {
		t.Errorf("got %v, want a recovered panic", err)
	}
}
