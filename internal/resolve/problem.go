// Package resolve chooses one version of each package that a manifest leads to. An ecosystem
// supplies candidates and requirements by name; this package applies the policy that all
// ecosystems share (a model.Request), runs the solver, and words a failure.
//
// With no lock, packages are decided in Bundler's order, so that where several solutions
// exist both find the same one. That order depends on the order of requirements: give the
// roots as the manifest declares them, and a gem's requirements sorted by name.
package resolve

import (
	"context"
	"time"

	"depsolve/internal/model"
)

// Problem is one resolution. Its Source and hooks are called from one goroutine.
type Problem struct {
	// Manifest is the subject of sentences about the roots: "Gemfile".
	Manifest string
	Roots    []Requirement
	Source   Source
	// Request is honoured in full. Locked versions are found by Version
	// text, and only the names and versions of Locked and Theirs are read. A locked version
	// that is no candidate gives no preference.
	Request model.Request

	// LockedInTurn decides a locked package when its turn comes in the usual order, as Bundler does, and not
	// before all others. A new requirement can then raise it. It has no effect once a package must go down.
	LockedInTurn bool

	// Compare, if set, lets Force and cooldown exemptions spell a version another way (1.0 for 1.0.0).
	Compare func(a, b string) int
	// Segments, if set, gives the first two numbers of a version, for --minor and --patch.
	// By default they are the first two runs of digits.
	Segments func(version string) (major, minor string)
	// Prefetch, if set, is told of requirements just before they are matched one by one.
	Prefetch func([]Requirement)
	// Widen, if set, is told the packages that take part in a conflict. If it reports that
	// one of them now has more candidates, solving starts again.
	Widen func(ctx context.Context, names []string) (bool, error)
}

// Source supplies the packages. Any error ends the resolution and is returned as it is.
type Source interface {
	// Match says which candidates meet a requirement. It is called once for each distinct
	// requirement that the solver needs, and again if the candidates have grown.
	//
	// A requirement on a package has one Option. One on a module has an Option for each
	// package that may provide it, best first, or none if nothing does.
	Match(ctx context.Context, req Requirement) ([]Option, error)
	// Package describes a package that Match or Request.Force named; an unknown one has no
	// candidates. It is asked again after every Match, so keep the answer. Match may add
	// candidates (an older release, a git ref): when their number changes, solving starts again.
	Package(ctx context.Context, name string) (*Package, error)
}

// Requirement is an edge as it was written. Equal values must mean the same.
type Requirement struct {
	// Name is a package or a module.
	Name string
	// Constraint is shown to the user. Empty allows any version.
	Constraint string
	// Key tells apart requirements that read alike but match differently. It is never shown.
	// A root named by Request.Relax is matched with Constraint emptied and Key kept.
	Key string
	// IfPresent makes the edge a constraint only: it brings nothing in, but a package that
	// is there for another reason must be at a version that the Option allows.
	IfPresent bool
	// Phrase, if set, replaces "requires NAME (CONSTRAINT)" in explanations:
	// "conflicts with Moose (< 2.0)".
	Phrase string
}

// Option is one way to meet a requirement.
type Option struct {
	// Package is empty when the runtime meets the requirement (a core module).
	Package string
	// Allows is given an index into the package's Candidates as they are once Match has returned.
	// If it is nil, all candidates are allowed.
	Allows func(candidate int) bool
	// Within, if set, leaves out the candidates outside it without asking Allows. Found by binary
	// search, it keeps many requirements on a package of many versions from taking quadratic time.
	Within *Span
	// Prerelease says that the requirement names a prerelease. See Prereleases.
	Prerelease bool
}

// Accepts reports whether a candidate meets the requirement, by Within and Allows together.
func (o Option) Accepts(candidate int) bool {
	return (o.Within == nil || o.Within.From <= candidate && candidate < o.Within.To) &&
		(o.Allows == nil || o.Allows(candidate))
}

// Span is the candidates from From up to, but not including, To.
type Span struct{ From, To int }

// Package is a name's candidates. The functions take an index into Candidates.
type Package struct {
	// Candidates are sorted, oldest first. Neighbours may have the same Version (a source gem,
	// then its precompiled variants); the later one is then preferred.
	Candidates []Candidate
	// Requirements is called at most once for a candidate in one Resolve, unless the list grows.
	Requirements func(ctx context.Context, candidate int) ([]Requirement, error)
	// Unusable, if set, says why the target cannot have a candidate, as words that follow its
	// name and version: "requires Ruby >= 3.4, but the target is Ruby 3.1.2". It is asked
	// only after Requirements. Unusable candidates still count towards the order of deciding.
	Unusable func(candidate int) string
	// Costly says that Requirements needs a fetch, so that it is called only for candidates
	// that are tried. Otherwise neighbours are read too, and ruled out together.
	Costly bool

	Prereleases Prereleases
	// Preference, if set, lists candidates to try before the newest, after any locked one.
	Preference []int
	// Rank overrides the order of deciding among packages that policy treats alike: lower goes first.
	Rank int
	// CooldownDays is the ecosystem's own setting for this package. Request.Cooldown overrides it.
	CooldownDays int
	// Local marks a package that has no publication to wait for and that follows the
	// manifest (path, git, the tool itself): cooldown, --minor and --patch leave it alone.
	Local bool
	// Origin says where candidates were looked for, without credentials: "https://rubygems.org/".
	Origin string
}

// Candidate is one version of a package.
type Candidate struct {
	Version    string
	Prerelease bool
	Published  time.Time // zero when unknown
	// Excluded, if set, takes the candidate out of the list, except to explain a failure.
	// It is worded like Unusable: "has no build for x86_64-linux".
	Excluded string
}

// Prereleases says when a package's prereleases are candidates. They always are, like any
// other version, when one is locked or forced or a root's Option has Prerelease set.
type Prereleases int

// The rules for prereleases.
const (
	// AsLastResort admits them, after the releases, once there is no solution without (Bundler).
	AsLastResort Prereleases = iota
	// WhenAsked admits them once any requirement met has Option.Prerelease set (Shards).
	WhenAsked
	// Always treats them like releases.
	Always
)

// Solution is a version for every package that the roots lead to.
type Solution struct {
	Choices []Choice // sorted by name
	// Notes are for the user, unless the request is a trial: a cooldown that had no dates to go by.
	Notes []string

	providers map[Requirement]string
}

// Choice is one package's version.
type Choice struct {
	Name string
	// Candidate indexes the Candidates that the Source last gave for the package.
	Candidate int
	Version   string
}

// Provider returns the package that meets a requirement of a root or of a chosen candidate.
// It is empty when the runtime meets it, and for a requirement that is IfPresent.
func (s *Solution) Provider(req Requirement) string { return s.providers[req] }
