package model

import (
	"slices"
	"time"
)

// Locks is what a project's lockfiles say together. No step changes the graphs in it.
type Locks struct {
	// Locked holds the pins. It is nil when there is no lock.
	Locked *Graph
	// Theirs is the other side of a lock with conflict markers. Its versions are preferred
	// too (the newer of the two first), and Locked is not to be taken as it stands.
	Theirs *Graph
	// FormerRoots are the manifest's edges as depsolve.lock has them, for a native lock that has none.
	FormerRoots []Root
	// Removed names the requirements that this run has just taken out of the manifest.
	Removed []string
	// Added names the requirements that this run has just put in the manifest, in the order given.
	Added []string
	// Revealed says that Locked comes from an install, which found that packages need more than the lock said.
	Revealed bool
	// Leader is the lock of a manifest that this one follows. Wherever a version is chosen, the leader's comes first.
	Leader *Graph
	// Drifted says that the packages of Locked, too, are to take the leader's versions if they can.
	Drifted bool
	// SameTargets says that the lock is to be for the Leader's platforms, runtime and tool too.
	SameTargets bool
}

// Request says what solving should keep and what it may move.
type Request struct {
	Locks
	Update   Update
	Strategy Strategy
	Cooldown Cooldown
	// KeepLocked makes a new or changed requirement take an older version rather than move a locked package,
	// even where the native tool would move it.
	KeepLocked bool

	// Force adds requirements that the manifest does not have.
	Force []Pin
	// Relax names root requirements whose version constraints are ignored.
	Relax []string
	// Repair, if set, asks for the smallest change of the lock that leaves no refused release in it.
	Repair *Repair
	// Trial says that the result will not be written, so that what only a lock needs may be left out.
	Trial bool
	// Installing says that an install follows, which finds out what solving can only guess at.
	Installing bool
}

// MustSolve reports whether a lock that satisfies the manifest is still not the answer.
func (r Request) MustSolve() bool {
	lockWillNotDo := r.Locked == nil || r.Theirs != nil || r.Drifted
	return lockWillNotDo || len(r.Force) > 0 || len(r.Relax) > 0 || r.Repair != nil || r.Moves()
}

// Moves reports whether the request asks for packages to leave their locked versions.
func (r Request) Moves() bool { return r.Update.All || len(r.Update.Names) > 0 || r.Strategy != Newest }

// Repair keeps releases out of a lock. No package is lowered, and none becomes a prerelease unasked.
type Repair struct {
	// Refuse says why a release may not be had, as words that follow its name and version, or returns "".
	// It must be safe for concurrent use.
	Refuse func(name, version string) string
	// Urgent names the packages that may pass the cooldown. The Resolution has a note for each one that did.
	Urgent []string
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
	// PreferLevel makes the Level a preference and not a bound, as it is in Bundler without --strict.
	PreferLevel bool
	// Implied says that All is set only because no package was named. An ecosystem's settings may forbid that.
	Implied bool
	// WithDependencies also frees the packages that the named ones lead to, as the native tools do.
	WithDependencies bool
	// Dependencies are those packages, as far as the locks show them. The pipeline fills them in.
	Dependencies []string
	// Prereleases lets the update take a prerelease like any other release.
	Prereleases bool
}

// Frees reports whether the update takes a package off its locked version.
func (u *Update) Frees(name string) bool {
	return u.All || slices.Contains(u.Names, name) || slices.Contains(u.Dependencies, name)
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
	// Head marks the tip of a branch that the project follows, which is newer than other commits of its version.
	Head bool
	// Unusable says why the target cannot have it, such as the interpreter that it requires, if it cannot.
	Unusable string
	// Satisfies reports whether the release meets an edge that points at its package.
	Satisfies func(Dependency) bool
}
