package shards

import (
	"context"
	"os"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/paths"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// Clean implements install.Installer. It removes only shards, since lib may hold a project's own code too.
func (in *Installer) Clean(_ context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	entries, err := os.ReadDir(in.Dir)
	if os.IsNotExist(err) {
		return nil, nil
	} else if err != nil {
		return nil, fault.Outside("cannot read %s: %w", in.Dir, err)
	}
	if !paths.Inside(in.ProjectDir, in.Dir) || textfile.SameFile(in.ProjectDir, in.Dir) {
		return nil, fault.Unmet("%s is outside the project, so other projects may use what it holds", in.Dir).
			WithHint("delete the shards that you do not need yourself")
	}
	tree, locked := ReadTree(in.Dir), g.ByName()
	var removed []install.Item
	for _, entry := range entries {
		name := entry.Name()
		if locked[name] != nil || checkName(name) != nil {
			continue
		}
		dir := filepath.Join(in.Dir, name)
		if tree.isShard(name) {
			removed = append(removed, install.Item{Name: name, Version: shardver.Short(tree.shards[name].Version)})
		} else if content, _ := os.ReadDir(dir); len(content) > 0 {
			in.Env.Report.Notef("Kept %s, which is not a shard", paths.Short(in.ProjectDir, dir))
		}
	}
	if dryRun || len(removed) == 0 {
		return removed, nil
	}
	for _, gone := range removed {
		if err := link.Remove(filepath.Join(in.Dir, gone.Name)); err != nil {
			return nil, err
		}
		tree.forget(gone.Name)
	}
	return removed, tree.save()
}

// RemoveEmptyFolders takes them out of lib. One that stays does no harm.
func (in *Installer) RemoveEmptyFolders() {
	entries, _ := os.ReadDir(in.Dir)
	for _, entry := range entries {
		if entry.IsDir() {
			_ = os.Remove(filepath.Join(in.Dir, entry.Name()))
		}
	}
}
