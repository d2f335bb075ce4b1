package vcs

import (
	"context"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/web"
)

// terminal is held by the one login that may prompt. It belongs to the process, as the terminal does.
// Two prompts at once undo each other's hiding of what is typed, which shows a passphrase in clear.
var terminal = make(chan struct{}, 1)

// Logins lets the transfers that may ask for a password take turns. The zero value is ready for use.
//
// An account logs in one at a time until one login has succeeded without a prompt. A wrong key then costs one failed
// login at a time, and a key whose passphrase no agent keeps is asked for in turn, as with Bundler.
type Logins struct {
	accounts sync.Map // name to *account
	// find replaces findTerminal in tests.
	find func() watcher
}

type account struct {
	turn   chan struct{}
	silent atomic.Bool
}

// Do runs a transfer in its turn, unless ctx ends first. The transfer reports whether it got past the login.
func (l *Logins) Do(ctx context.Context, name string, transfer func() (loggedIn bool)) error {
	known, _ := l.accounts.LoadOrStore(name, &account{turn: make(chan struct{}, 1)})
	a := known.(*account)
	release, err := take(ctx, a.turn)
	if err != nil {
		return err
	}
	defer release()
	if a.silent.Load() {
		release()
		transfer()
		return nil
	}
	prompted := func() bool { return false }
	if screen := l.terminal(); screen != nil {
		release, err := take(ctx, terminal)
		if err != nil {
			return err
		}
		defer release()
		prompted = screen()
	}
	loggedIn := transfer()
	a.silent.Store(!prompted() && loggedIn)
	return nil
}

func (l *Logins) terminal() watcher {
	if l.find != nil {
		return l.find()
	}
	return findTerminal()
}

// watcher starts to watch the terminal. The function that it returns stops that, and says whether there was a prompt.
type watcher func() (prompted func() bool)

func take(ctx context.Context, turn chan struct{}) (release func(), err error) {
	select {
	case turn <- struct{}{}:
		return sync.OnceFunc(func() { <-turn }), nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// Server says who is asked for a repository.
type Server struct {
	// Name identifies the host and port. It is empty for a repository on this machine.
	Name string
	// Account is the user and host of an SSH login, or empty for any other protocol.
	Account string
}

// ServerOf reads a URL, or an address of the form user@host:path.
func ServerOf(address string) Server {
	if IsLocal(address) {
		return Server{}
	}
	if !strings.Contains(address, "://") {
		login, _, _ := strings.Cut(address, ":")
		address = "ssh://" + login
	}
	u, err := url.Parse(address)
	switch {
	case err != nil:
		return Server{Name: "unknown", Account: "unknown"}
	case strings.Contains(u.Scheme, "ssh"):
		host := strings.ToLower(u.Host)
		return Server{Name: "ssh " + host, Account: u.User.Username() + "@" + host}
	}
	return Server{Name: "repositories " + web.ServerName(u)}
}
