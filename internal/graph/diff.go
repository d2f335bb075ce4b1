package graph

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/model"
)

// ChangeKind says what happened to a package.
type ChangeKind string

// The kinds of change. A package has the first that applies.
const (
	Added            ChangeKind = "added"
	Removed          ChangeKind = "removed"
	Raised           ChangeKind = "raised"
	Lowered          ChangeKind = "lowered"
	SourceChanged    ChangeKind = "source"
	RevisionChanged  ChangeKind = "revision"
	PlatformsChanged ChangeKind = "platforms"
)

// Change is one difference between two graphs.
type Change struct {
	Ecosystem string     `json:"ecosystem"`
	Kind      ChangeKind `json:"change"`
	// Name is empty when the platforms of the lock itself changed.
	Name string `json:"name"`
	// From and To are versions, or else what Kind says has changed.
	From string `json:"from,omitempty"`
	To   string `json:"to,omitempty"`
	// Source is the new source of a package whose version changed too.
	Source string `json:"source,omitempty"`
	// Changelog is the link that the new release gives, if it was asked for.
	Changelog string `json:"changelog,omitempty"`
}

func (c Change) String() string {
	switch c.Kind {
	case Added, Removed:
		return string(c.Kind) + " " + label(c.Name, ShortVersion(c.From+c.To), "")
	case Raised, Lowered:
		text := string(c.Kind) + " " + c.Name + " " + ShortVersion(c.From) + " -> " + ShortVersion(c.To)
		if c.Source != "" {
			text += ", now from " + c.Source
		}
		return text
	case PlatformsChanged:
		before, after := strings.Fields(c.From), strings.Fields(c.To)
		text := "changed the platforms of " + cmp.Or(c.Name, "the lock") + ":"
		for _, p := range without(after, before) {
			text += " +" + p
		}
		for _, p := range without(before, after) {
			text += " -" + p
		}
		return text
	}
	return "changed the " + string(c.Kind) + " of " + c.Name + ": " + c.From + " -> " + c.To
}

func without(items, others []string) []string {
	return slices.DeleteFunc(slices.Clone(items), func(item string) bool { return slices.Contains(others, item) })
}

// Diff lists how the pins of after differ from those of before, sorted by name. It ignores
// what a native lock may lack: checksums, edges, groups, and a commit or a ref that only one side has.
func Diff(before, after *model.Graph, compare func(a, b string) int, anyPlatform string) []Change {
	changes := []Change{}
	from, to := sortedSet(slices.Clone(before.Platforms)), sortedSet(slices.Clone(after.Platforms))
	if !slices.Equal(from, to) {
		changes = append(changes, platformsChange(from, to))
	}
	old, current := before.ByName(), after.ByName()
	for _, name := range sortedSet(slices.AppendSeq(slices.Collect(maps.Keys(old)), maps.Keys(current))) {
		if c := change(old[name], current[name], compare, anyPlatform); c.Kind != "" {
			c.Name = name
			changes = append(changes, c)
		}
	}
	for i := range changes {
		changes[i].Ecosystem = after.Ecosystem
	}
	return changes
}

func change(before, after []*model.Package, compare func(a, b string) int, anyPlatform string) Change {
	old, current := versions(before), versions(after)
	from, to := strings.Join(old, ", "), strings.Join(current, ", ")
	switch {
	case len(before) == 0:
		return Change{Kind: Added, To: to}
	case len(after) == 0:
		return Change{Kind: Removed, From: from}
	}
	a, b := before[0], after[0]
	moved := !sameSource(a.Source, b.Source)
	order := compare(slices.MaxFunc(old, compare), slices.MaxFunc(current, compare))
	if from != to && order != 0 {
		c := Change{Kind: Raised, From: from, To: to}
		if order > 0 {
			c.Kind = Lowered
		}
		if moved {
			c.Source = Source(b.Source).String()
		}
		return c
	}
	switch {
	case moved:
		return Change{Kind: SourceChanged, From: Source(a.Source).String(), To: Source(b.Source).String()}
	case differ(a.Archive, b.Archive):
		return Change{Kind: SourceChanged, From: a.Archive, To: b.Archive}
	case differ(a.Source.Revision, b.Source.Revision):
		return Change{Kind: RevisionChanged, From: a.Source.ShortRevision(), To: b.Source.ShortRevision()}
	case from != to:
		return Change{Kind: RevisionChanged, From: from, To: to}
	}
	if old, current := platforms(before, anyPlatform), platforms(after, anyPlatform); !slices.Equal(old, current) {
		return platformsChange(old, current)
	}
	return Change{}
}

func platformsChange(from, to []string) Change {
	return Change{Kind: PlatformsChanged, From: strings.Join(from, " "), To: strings.Join(to, " ")}
}

// differ reports whether both sides know a value, and disagree.
func differ(a, b string) bool { return a != "" && b != "" && a != b }

func sameSource(a, b model.Source) bool {
	// A native lock need not say which of a registry's mirrors a release came from.
	mirrorUnknown := a.Kind.Registry() && !differ(a.Location, b.Location)
	if a.Kind != b.Kind || a.Location != b.Location && !mirrorUnknown {
		return false
	}
	otherRef := differ(a.Branch, b.Branch) || differ(a.Tag, b.Tag) ||
		differ(a.Bookmark, b.Bookmark) || differ(a.Ref, b.Ref)
	return !otherRef
}
