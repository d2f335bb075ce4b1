package audit

import (
	"cmp"
	"slices"

	"depsolve/internal/advisory"
	"depsolve/internal/graph"
)

// Report is the result of an audit. Its lists are never nil.
type Report struct {
	// Findings are sorted by package, the worst first. After a fix they are those that remain.
	Findings []Finding `json:"findings"`
	// Ignored are left out of Findings by a setting or a flag.
	Ignored    []Finding    `json:"ignored"`
	Checked    []Checked    `json:"checked"`
	NotChecked []NotChecked `json:"not_checked"`
	// Plans say what a fix does or did, for each lock that it changes.
	Plans []Plan `json:"plans"`
	// Applied says that the Plans were written.
	Applied bool `json:"applied"`

	options Options
}

// Kind says what sort of thing a finding is about.
type Kind string

// The kinds of finding.
const (
	KindPackage Kind = "package"
	KindRuntime Kind = "runtime"
	KindTool    Kind = "tool"
)

// Finding is one advisory that affects one version of one package, whatever the platform.
type Finding struct {
	Ecosystem string            `json:"ecosystem"`
	Kind      Kind              `json:"kind"`
	Name      string            `json:"name"`
	Version   string            `json:"version"`
	ID        string            `json:"id"`
	Aliases   []string          `json:"aliases"`
	Severity  advisory.Severity `json:"severity"`
	Score     float64           `json:"score,omitempty"`
	Title     string            `json:"title"`
	URL       string            `json:"url,omitempty"`
	// Platform is set if the advisory says that only one platform is at risk.
	Platform string `json:"platform,omitempty"`
	// Affected, Patched and Unaffected are ranges as the database words them.
	Affected   []string `json:"affected"`
	Patched    []string `json:"patched"`
	Unaffected []string `json:"unaffected"`

	Groups   []string     `json:"groups"`
	Manifest string       `json:"manifest"`
	Path     []graph.Step `json:"path"`
	// Origin says where the version of a runtime or a tool is from, or names a package's source if that is no registry.
	Origin string `json:"origin,omitempty"`
	// File is the lock's name, and LockPath its absolute path.
	File     string `json:"file"`
	LockPath string `json:"-"`
	Line     int    `json:"line"`

	Fix Fix `json:"fix"`
	// Reason is why the finding is ignored, if it is.
	Reason string `json:"reason,omitempty"`
}

// Status says what stands between a finding and its end.
type Status string

// The statuses of a fix.
const (
	Available Status = "available" // `audit --fix` clears it
	Blocked   Status = "blocked"   // a release clears it, but the project cannot have that as things are
	None      Status = "none"      // no release clears it
	Manual    Status = "manual"    // it is not in the lock's power: a runtime, a tool or a local folder
	Unsolved  Status = "unknown"   // no way out was looked for, or a source failed
)

// Fix is the fix for a finding.
type Fix struct {
	Status Status `json:"status"`
	// Summary says it all in a sentence or two.
	Summary string `json:"summary"`
	// Version is the release that clears the finding. It is empty if the package would leave the lock.
	Version string `json:"version,omitempty"`
	// Changes are all that moves for this package's sake, once any Blockers are changed as they say.
	Changes  []graph.Change `json:"changes"`
	Blockers []Blocker      `json:"blockers"`
	// Derivation proves that no change of the manifest's versions would do.
	Derivation []string `json:"derivation,omitempty"`

	// proof is the Derivation, if the text report needs it because the Summary cannot name the cause.
	proof []string
}

// Blocker is a line of the manifest, or else a locked package, whose requirement keeps a fix out.
type Blocker struct {
	// Name is what the line requires, or the package that makes the requirement.
	Name        string `json:"name"`
	Version     string `json:"version,omitempty"`
	Requirement string `json:"requirement"`
	File        string `json:"file,omitempty"`
	Line        int    `json:"line,omitempty"`
	// ChangeTo is a requirement for the line, with which the fix was solved.
	ChangeTo string `json:"change_to,omitempty"`
}

// Checked is a lock that was held against advisories.
type Checked struct {
	Ecosystem string     `json:"ecosystem"`
	Lock      string     `json:"lock"`
	Packages  int        `json:"packages"`
	Targets   []string   `json:"targets"` // such as "ruby 3.4.7"
	Databases []Database `json:"databases"`
}

// Database is a source of advisories.
type Database struct {
	Name       string `json:"name"`
	Origin     string `json:"origin"`
	Date       string `json:"date,omitempty"` // YYYY-MM-DD
	Advisories int    `json:"advisories"`
}

// NotChecked is something of which the audit can say nothing.
type NotChecked struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	Reason    string `json:"reason"`
}

// Plan is the change of one lock that clears all that the manifest allows.
type Plan struct {
	Ecosystem string         `json:"ecosystem"`
	Lock      string         `json:"lock"`
	Changes   []graph.Change `json:"changes"`
	Clears    []Cleared      `json:"clears"`
}

// Cleared names a finding that a Plan ends.
type Cleared struct {
	Name    string `json:"name"`
	Version string `json:"version"`
	ID      string `json:"id"`
}

func compareSubjects(a, b Finding) int {
	return cmp.Or(cmp.Compare(a.Name, b.Name), cmp.Compare(a.Ecosystem, b.Ecosystem),
		cmp.Compare(a.Kind, b.Kind), cmp.Compare(a.Version, b.Version))
}

func worstFirst(a, b Finding) int {
	return cmp.Or(cmp.Compare(b.Severity, a.Severity), cmp.Compare(b.Score, a.Score))
}

// byPackage splits findings, in which those of a package are neighbours, into a part for each version of each package.
func byPackage(findings []Finding) (parts [][]Finding) {
	for len(findings) > 0 {
		n := 1
		for n < len(findings) && compareSubjects(findings[0], findings[n]) == 0 {
			n++
		}
		parts, findings = append(parts, findings[:n]), findings[n:]
	}
	return parts
}

// sorted orders packages by their worst findings, and each package's findings likewise.
func sorted(findings []Finding) []Finding {
	slices.SortFunc(findings, func(a, b Finding) int {
		return cmp.Or(compareSubjects(a, b), worstFirst(a, b), cmp.Compare(a.ID, b.ID))
	})
	parts := byPackage(findings)
	slices.SortStableFunc(parts, func(a, b []Finding) int { return worstFirst(a[0], b[0]) })
	return list(slices.Concat(parts...))
}

// list makes a nil list print as [] in JSON.
func list[T any](items []T) []T {
	if items == nil {
		return []T{}
	}
	return items
}
