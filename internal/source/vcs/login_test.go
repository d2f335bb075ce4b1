package vcs

import (
	"context"
	"sync"
	"testing"
	"time"
)

func TestLoginsTakeTurns(t *testing.T) {
	prompts := func(prompted bool) watcher { return func() func() bool { return func() bool { return prompted } } }
	for name, test := range map[string]struct {
		terminal   watcher
		firstWorks bool
		others     [2]string
		together   bool
	}{
		"no terminal":                {nil, true, [2]string{"a", "a"}, true},
		"no terminal, a wrong key":   {nil, false, [2]string{"a", "a"}, false},
		"no terminal, two hosts":     {nil, true, [2]string{"b", "c"}, true},
		"an agent has the key":       {prompts(false), true, [2]string{"a", "a"}, true},
		"a passphrase each time":     {prompts(true), true, [2]string{"a", "a"}, false},
		"a terminal, two more hosts": {prompts(false), true, [2]string{"b", "c"}, false},
	} {
		logins := &Logins{find: func() watcher { return test.terminal }}
		if err := logins.Do(t.Context(), "a", func() bool { return test.firstWorks }); err != nil {
			t.Fatal(err)
		}
		started, finish := make(chan struct{}), make(chan struct{})
		var second sync.WaitGroup
		second.Go(func() {
			_ = logins.Do(t.Context(), test.others[0], func() bool { close(started); <-finish; return true })
		})
		<-started
		wait := time.Minute
		if !test.together {
			wait = 10 * time.Millisecond
		}
		ctx, cancel := context.WithTimeout(t.Context(), wait)
		if err := logins.Do(ctx, test.others[1], func() bool { return true }); (err == nil) != test.together {
			t.Errorf("%s: a login beside another gave %v", name, err)
		}
		cancel()
		close(finish)
		second.Wait()
	}
}

func TestServerOf(t *testing.T) {
	for address, want := range map[string]Server{
		"/srv/a":                       {},
		"file:///srv/a":                {},
		"git@Forge.test:a/b":           {"ssh forge.test", "git@forge.test"},
		"git+ssh://me@forge.test:22/a": {"ssh forge.test:22", "me@forge.test:22"},
		"https://token@forge.test/a":   {Name: "repositories https forge.test 443"},
	} {
		if got := ServerOf(address); got != want {
			t.Errorf("%s: %+v", address, got)
		}
	}
}
