package model

import (
	"strings"
	"time"
)

// Request says what a resolution should keep and what it may move.
type Request struct {
	// Locked holds the pins, or is nil. Resolvers do not modify it.
	Locked *Graph
	// Theirs is the other side of a lock with conflict markers. Its versions are preferred
	// too (the newer of the two first), and Locked is not to be taken as it stands.
	Theirs *Graph
	// FormerRoots are the manifest's edges as depsolve.lock has them, for a native lock that has none.
	FormerRoots []Root
	// Frozen forbids solving: if Locked does not satisfy the manifest, or has orphan,
	// duplicate or missing entries or lacks checksums, the result is a *Stale.
	Frozen bool

	Update   Update
	Strategy Strategy
	Cooldown Cooldown

	// Force adds requirements that the manifest does not have. A resolution that has
	// Force or Relax is a trial: its result is never written and it prints no warnings.
	Force []Pin
	// Relax names root requirements whose version constraints are ignored.
	Relax []string
	// WhatIf makes a trial of a request that has neither.
	WhatIf bool
}

// Trial reports whether the request only asks "what if".
func (r Request) Trial() bool { return r.WhatIf || len(r.Force) > 0 || len(r.Relax) > 0 }

// MustSolve reports whether a lock that satisfies the manifest is still not the answer.
func (r Request) MustSolve() bool {
	return r.Locked == nil || r.Theirs != nil || r.Trial() || r.Update.All || len(r.Update.Names) > 0 || r.Strategy != Newest
}

// Pin is one version of one package.
type Pin struct {
	Name    string
	Version string
}

// Update names the packages that should leave their locked versions.
// All others move only if they are forced to.
type Update struct {
	All   bool
	Names []string // package names, as in the Graph
	Level Level
}

// Level bounds how far a locked package may move.
type Level int

// The levels of an update.
const (
	Major Level = iota // any distance
	Minor              // keeps the first number
	Patch              // keeps the first two numbers
)

// Strategy says which end of a range is tried first.
type Strategy int

// The strategies. With Lowest and LowestDirect the lock gives no preference to the packages they cover.
const (
	Newest Strategy = iota
	Lowest
	LowestDirect
)

// Cooldown keeps recent releases out. Locked versions are exempt unless they are being updated by name.
type Cooldown struct {
	// Days, when Set, overrides the ecosystem's own settings. Zero turns the cooldown off.
	Days int
	Set  bool
	// Exempt holds "name" and "name@version" entries.
	Exempt []string
	Now    time.Time
}

// Release is a version that a package's source offers.
type Release struct {
	Version    string
	Prerelease bool
	Published  time.Time // zero when the source has no dates
	// Unusable says why the target cannot have it ("requires Ruby >= 3.4"), if it cannot.
	Unusable string
	// Satisfies reports whether the release meets an edge that points at its package.
	Satisfies func(Dependency) bool
}

// Conflict is a resolution that has no solution. Resolvers wrap it in a fault.No.
type Conflict struct {
	// Steps is the derivation, a sentence each, in the manifest's terms.
	Steps []string
	// Roots names the manifest's requirements that take part, as Request.Relax takes them.
	Roots []string
}

func (c *Conflict) Error() string {
	return "no set of versions satisfies every requirement:\n  " + strings.Join(c.Steps, "\n  ")
}

// Stale is a lock that needs changing but may not be changed. Resolvers wrap it in a fault.No.
type Stale struct {
	Lock    string   // the file's name
	Reasons []string // a difference each
	// Known is set by a trial on a lock that records no edges: the lock with those that were found.
	Known *Graph
}

func (s *Stale) Error() string {
	return s.Lock + " is out of date:\n  " + strings.Join(s.Reasons, "\n  ")
}

// Withdrawn is a locked release that its source no longer has. Sources wrap it in a fault.No.
type Withdrawn struct {
	Pin
	Cause error
}

func (w *Withdrawn) Error() string {
	return w.Name + " is locked at " + w.Version + ", but " + w.Cause.Error()
}

func (w *Withdrawn) Unwrap() error { return w.Cause }
