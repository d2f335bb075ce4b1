package crystal

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// explain returns a conflict with the remedies that only this ecosystem knows of.
func (c *catalog) explain(ctx context.Context, conflict model.Conflict) *model.Conflict {
	hints := []string{conflict.Hint}
	for _, name := range conflict.Packages {
		if override, ok := c.overrides[name]; ok {
			hints = append(hints, fmt.Sprintf("the requirement on %s that counts is the one at %s:%d",
				name, filepath.Base(c.overrideFile), override.Line))
		}
		if e := c.entries[name]; e != nil {
			hints = append(hints, c.tagHint(ctx, e))
		}
	}
	// Changing an overridden requirement in shard.yml would have no effect, so it must not be suggested.
	conflict.Roots = slices.DeleteFunc(slices.Clone(conflict.Roots), func(name string) bool {
		return c.overrideOf(name) != ""
	})
	conflict.Hint = strings.Join(slices.DeleteFunc(hints, func(hint string) bool { return hint == "" }), "\n")
	return &conflict
}

// tagHint says so if a version range is unmet because the repository does not tag its releases as Shards expects.
func (c *catalog) tagHint(ctx context.Context, e *entry) string {
	if e.source.Kind == model.SourcePath {
		return ""
	}
	place := "in " + shardyml.FileName
	if c.root(e.name) == nil || c.overrideOf(e.name) != "" {
		place = "for it in " + shardyml.OverrideFileName
	}
	for _, text := range e.unmetRanges {
		wanted := shardver.ParseRequirement(text)
		for _, tag := range slices.Backward(c.Sources.MisspeltTags(ctx, e.name, e.source)) {
			if version := strings.TrimLeft(tag, "V"); wanted.Matches(version) {
				return fmt.Sprintf("%s has the tag %s, but only a tag such as %s is a release; "+
					"write `tag: %[2]s` and no `version:` %[4]s", e.name, tag, shardver.Tag(version), place)
			}
		}
	}
	if len(e.unmetRanges) > 0 && !e.hasTags {
		return fmt.Sprintf("%s has no release, which is a tag such as v1.0.0; "+
			"write a `branch:` or a `commit:` and no `version:` %s", e.name, place)
	}
	return ""
}

// remarks says what is odd about a solution. Former is the lock that it replaces, or nil.
func (c *catalog) remarks(ctx context.Context, found solution, former *model.Graph) model.Notes {
	var notes model.Notes
	if c.refsInRanges {
		notes.Notef("A branch, tag or commit was used to satisfy a version range; " +
			"Shards accepts that in a lock, but would not have chosen it")
	}
	for _, edge := range found.cuts {
		notes.Notef("Skipped newer versions, which would form the cycle %s", edge.cycle)
	}
	var locked map[string][]*model.Package
	if former != nil {
		locked = former.ByName()
	}
	for _, r := range found.releases {
		if old := locked[r.Name]; old != nil {
			noteMove(&notes, old[0], r)
		} else if c.Sources.HasCredentials(r.Source) {
			notes.Warnf("the credentials for %s are left out of the lock, so Shards' own --frozen will see another "+
				"source; give them to git through a credential helper instead", r.Name)
		}
		c.noteRefusalByShards(&notes, r)
		c.noteSpec(ctx, &notes, r)
	}
	return notes
}

// noteMove warns if a shard's code has changed in a way that its version does not show.
func noteMove(notes *model.Notes, old *model.Package, r shardsource.Release) {
	from, to := shardsource.Origin(old.Source), shardsource.Origin(r.Source)
	otherCommit := old.Source.Revision != "" && old.Source.Revision != r.Source.Revision
	if from != to {
		notes.Warnf("%s now comes from %s, in place of %s", r.Name, to, from)
	} else if old.Version == r.Version && otherCommit {
		notes.Warnf("the tag of %s %s has moved from commit %.12s to %.12s",
			r.Name, shardver.Short(r.Version), old.Source.Revision, r.Source.Revision)
	}
}

// noteRefusalByShards says where a teammate who solves with Shards would get an error instead.
func (c *catalog) noteRefusalByShards(notes *model.Notes, r shardsource.Release) {
	if other, ok := c.otherSources[r.Name]; ok {
		notes.Notef("A version that was not chosen takes %s from %s; Shards would fail because of the two sources",
			r.Name, other)
	}
	asked := c.entries[r.Name] != nil && c.entries[r.Name].prereleaseAsked
	if r.Source.Kind == model.SourcePath && shardver.Prerelease(r.Version) && !asked {
		notes.Notef("The folder of %s has the prerelease %s; Shards takes it only with `version: %[2]s`",
			r.Name, r.Version)
	}
}

func (c *catalog) noteSpec(ctx context.Context, notes *model.Notes, r shardsource.Release) {
	name := r.Name + " " + shardver.Short(r.Version)
	if r.Spec == nil {
		notes.Warnf("%s has no %s", name, shardyml.FileName)
		return
	}
	if shardver.Compare(r.Version, r.Spec.Version) != 0 {
		notes.Warnf("%s calls itself version %s in its %s", name, r.Spec.Version, shardyml.FileName)
	}
	if warning := c.Compiler.Mismatch(ctx, name, r.Spec.Crystal); warning != "" {
		notes.Warnf("%s", warning)
	}
}
