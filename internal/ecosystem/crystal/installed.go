package crystal

import (
	"os"
	"path/filepath"
	"slices"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/install/shards"
	"depsolve/internal/model"
	"depsolve/internal/version/shardver"
)

// maxListed bounds a listing, which repeats a shard for each path that leads to it.
const maxListed = 100_000

// HasDependencies reports whether this run has anything to install.
func (p *Project) HasDependencies() bool { return len(p.wantedRoots()) > 0 }

// Installed is one line of `shards list`.
type Installed struct {
	Name    string
	Version string // as it is shown
	Depth   int    // 0 for the manifest's own dependencies
}

// Installed walks the tree as it is, depth first, whatever the lock says.
func (p *Project) Installed() ([]Installed, error) {
	tree := shards.ReadTree(p.Dir)
	var list []Installed
	var visit func(name string, above []string) error
	visit = func(name string, above []string) error {
		shard, ok := tree.Shard(name)
		if !ok {
			return fault.Unmet("%s is not installed", name).WithHint("run `shards install`")
		}
		if len(list) == maxListed {
			return fault.Unmet("the list would have more than %d lines", maxListed).WithHint("use `depsolve tree`")
		}
		version := shardver.Short(shard.Version)
		if shard.Kind == model.SourcePath {
			version += " at " + shard.Location
		}
		list = append(list, Installed{name, version, len(above)})
		spec, err := p.Sources.SpecIn(filepath.Join(p.Dir, name))
		if spec == nil || slices.Contains(above, name) {
			return err
		}
		for _, d := range spec.Dependencies {
			if err := visit(d.Name, append(above, name)); err != nil {
				return err
			}
		}
		return nil
	}
	for _, r := range p.wantedRoots() {
		if err := visit(r.Name, nil); err != nil {
			return nil, err
		}
	}
	return list, nil
}

// Touch makes shard.lock newer than shard.yml and lib newer than both, as Makefiles written for Shards expect.
func (p *Project) Touch() {
	if now := time.Now(); !p.frozen {
		_ = os.Chtimes(p.Info().LockPath, now, now)
	}
	now := time.Now()
	_ = os.Chtimes(p.Dir, now, now)
}
