package crystal

import (
	"cmp"
	"path/filepath"
	"slices"

	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/redact"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/version/shardver"
)

// newGraph returns a Graph with the manifest's roots and no packages.
func (p *Project) newGraph() *model.Graph {
	g := &model.Graph{Ecosystem: Name}
	for _, r := range p.roots {
		g.Roots = append(g.Roots, model.Root{Dependency: edge(r.Dependency), Groups: []string{r.group}})
	}
	return g
}

// edge records a dependency as it was written. An override shows on the package that it points at.
func edge(d shardyml.Dependency) model.Dependency {
	return model.Dependency{Name: d.Name, Constraint: d.Constraint()}
}

func (p *Project) newPackage(r shardsource.Release) model.Package {
	pkg := model.Package{Name: r.Name, Version: r.Version, Source: r.Source, Override: p.overrideOf(r.Name)}
	if r.Spec != nil {
		pkg.Libraries = r.Spec.Libraries
		for _, d := range r.Spec.Dependencies {
			pkg.Dependencies = append(pkg.Dependencies, edge(d))
		}
	}
	return pkg
}

func (p *Project) parseLock(text []byte) (*shardlock.Lock, error) {
	return shardlock.Parse(filepath.Join(p.ProjectDir, shardlock.FileName), text)
}

// ParseLock implements ecosystem.Project.
func (p *Project) ParseLock(text []byte) (*model.Graph, error) {
	lock, err := p.parseLock(text)
	if err != nil {
		return nil, err
	}
	g := p.newGraph()
	for _, shard := range lock.Shards {
		if shard.Version == "" {
			p.Env.Report.Warnf("%s gives no version for %s, so that entry is ignored", shardlock.FileName, shard.Name)
			continue
		}
		pkg := model.Package{
			Name: shard.Name, Version: shard.Version, EdgesUnknown: true,
			Source:   p.Sources.Admit(model.Source{Kind: shard.Kind, Location: shard.Location}),
			Override: p.overrideOf(shard.Name),
		}
		if id := shardver.Commit(shard.Version); shardsource.IsFullID(id) && shard.Kind != model.SourcePath {
			pkg.Source.Revision = id
		}
		if shard.Overridden && pkg.Override == "" {
			file := cmp.Or(lock.OverrideFile, shardyml.OverrideFileName)
			pkg.Override = "an entry that was in " + filepath.Base(file)
		}
		g.Packages = append(g.Packages, pkg)
	}
	g.Finish()
	return g, nil
}

// FormatLock implements ecosystem.Project.
func (p *Project) FormatLock(g *model.Graph, previous []byte) ([]byte, error) {
	old, err := p.parseLock(previous)
	if err != nil {
		old, previous = &shardlock.Lock{}, nil
	}
	lock := &shardlock.Lock{OverrideFile: cmp.Or(p.overrideFile, shardyml.OverrideFileName)}
	for _, pkg := range g.Packages {
		if shardver.Base(pkg.Version) == "" && previous != nil {
			return previous, nil // The run has not read a commit of a 1.0 lock, and 2.0 needs its version.
		}
		lock.Shards = append(lock.Shards, shardlock.Shard{
			Name: pkg.Name, Kind: pkg.Source.Kind, Location: p.lockedLocation(pkg, old), Version: pkg.Version,
			Overridden: pkg.Override != "",
		})
	}
	if previous != nil && !old.Legacy && old.SamePins(lock) {
		return previous, nil
	}
	return lock.Format(), nil
}

// lockedLocation adds no credentials to a lock. Where Shards has put them there it keeps them, as shard.yml
// now has them, since Shards would otherwise see another source.
func (p *Project) lockedLocation(pkg model.Package, old *shardlock.Lock) string {
	public := pkg.Source.Location
	i := slices.IndexFunc(old.Shards, func(s shardlock.Shard) bool {
		return s.Name == pkg.Name && s.Location != public && redact.URL(s.Location) == public
	})
	if i < 0 {
		return public
	}
	if r := p.root(pkg.Name); r != nil && r.Source.Location == public && pkg.Override == "" {
		return r.address
	}
	return old.Shards[i].Location
}
