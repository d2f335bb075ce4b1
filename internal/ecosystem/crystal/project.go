package crystal

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/host/crystalhost"
	"depsolve/internal/install/shards"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/forge"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// Project is a folder with a shard.yml. It implements ecosystem.Project and ecosystem.Builder.
type Project struct {
	*shards.Installer
	manifest model.Manifest
	spec     *shardyml.Spec
	roots    []root
	// overrideFile is named as shard.lock names it. Overrides is by shard.
	overrideFile string
	overrides    map[string]shardyml.Dependency
	frozen       bool
}

// root is a dependency of the manifest, as it was written but for its credentials.
type root struct {
	shardyml.Dependency
	group string
	// address is the source's location with the credentials that shard.yml gives it.
	address string
}

func open(e *env.Env, manifest string, settings Settings, opts ecosystem.Options) (*Project, error) {
	if settings.Local {
		e = e.WithOffline()
	}
	scope := e.In(filepath.Dir(manifest))
	libDir := e.Vars.Get("SHARDS_INSTALL_PATH")
	if opts.Path != nil {
		libDir = *opts.Path
	}
	without := settings.WithoutDevelopment || settings.Production ||
		slices.Contains(opts.Without, shards.GroupDevelopment)
	p := &Project{frozen: settings.Frozen || settings.Production, Installer: &shards.Installer{
		Env:        e,
		ProjectDir: scope.Dir,
		Dir:        scope.Abs(cmp.Or(libDir, "lib")),
		BinDir:     scope.Abs(cmp.Or(e.Vars.Get("SHARDS_BIN_PATH"), "bin")),
		Sources:    shardsource.New(e, scope.Dir, cmp.Or(opts.Jobs, settings.Jobs)),
		Compiler:   crystalhost.New(e.Cache, e.Scope, scope.Dir),

		WithoutDevelopment: without && !slices.Contains(opts.With, shards.GroupDevelopment),
		SkipPostinstall:    settings.SkipPostinstall,
		SkipExecutables:    settings.SkipExecutables,
	}}
	// The overrides come first, so that their credentials win.
	if err := p.readOverrides(); err != nil {
		return nil, err
	}
	if err := p.readManifest(manifest); err != nil {
		return nil, err
	}
	return p, nil
}

func (p *Project) readManifest(path string) error {
	text, _, err := textfile.Read(path)
	if err != nil {
		return err
	}
	if p.spec, err = shardyml.Parse(path, text); err != nil {
		return err
	}
	for _, warning := range p.spec.Warnings {
		p.Env.Report.Warnf("%s:%d: %s", shardyml.FileName, warning.Line, warning.Message)
	}
	p.manifest.Path, p.manifest.Libraries = path, p.spec.Libraries
	p.declare(p.spec.Dependencies, shards.GroupDefault)
	p.declare(p.spec.DevelopmentDependencies, shards.GroupDevelopment)
	return nil
}

func (p *Project) declare(dependencies []shardyml.Dependency, group string) {
	for _, d := range dependencies {
		address := forge.Expand(d.Source).Location
		d.Source = p.Sources.Admit(d.Source)
		p.roots = append(p.roots, root{d, group, address})
		p.Declared = append(p.Declared, d.Name)
		p.manifest.Requirements = append(p.manifest.Requirements, model.Requirement{
			Name: d.Name, Constraints: shardver.ParseRequirement(d.Version).Clauses(), Groups: []string{group},
			Source: d.Source, File: shardyml.FileName, Line: d.Line,
		})
	}
}

func (p *Project) readOverrides() error {
	named := p.Env.Vars.Get("SHARDS_OVERRIDE")
	path := p.Env.In(p.ProjectDir).Abs(cmp.Or(named, shardyml.OverrideFileName))
	if textfile.IsDir(path) {
		path = filepath.Join(path, shardyml.OverrideFileName)
	}
	text, _, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		if named == "" {
			return nil
		}
		return fault.Input("$SHARDS_OVERRIDE names %s, which does not exist", path)
	} else if err != nil {
		return err
	}
	overrides, err := shardyml.ParseOverride(path, text)
	p.overrideFile = path
	if filepath.Dir(path) == p.ProjectDir {
		p.overrideFile = filepath.Base(path)
	}
	p.overrides = map[string]shardyml.Dependency{}
	for _, d := range overrides {
		d.Source = p.Sources.Admit(d.Source)
		p.overrides[d.Name] = d
	}
	return err
}

// root returns the manifest's first dependency on a shard, or nil.
func (p *Project) root(name string) *root {
	if i := slices.IndexFunc(p.roots, func(r root) bool { return r.Name == name }); i >= 0 {
		return &p.roots[i]
	}
	return nil
}

// effective returns what stands for d once the overrides are applied.
func (p *Project) effective(d shardyml.Dependency) shardyml.Dependency {
	if override, ok := p.overrides[d.Name]; ok {
		return override
	}
	return d
}

// overrideOf describes the override of a shard, if it has one.
func (p *Project) overrideOf(name string) string {
	d, ok := p.overrides[name]
	if !ok {
		return ""
	}
	return cmp.Or(d.Constraint(), "*") + " in " + filepath.Base(p.overrideFile)
}

// Info implements ecosystem.Project.
func (p *Project) Info() ecosystem.Info {
	return ecosystem.Info{
		Manifest:  &p.manifest,
		LockPath:  filepath.Join(p.ProjectDir, shardlock.FileName),
		Frozen:    p.frozen,
		Compare:   shardver.Compare,
		Recommend: recommend,
	}
}

// recommend lets the last number of a release go up. A repository with no release gets no requirement.
func recommend(pkg *model.Package, _ string) string {
	if shardver.Commit(pkg.Version) != "" {
		return ""
	}
	return "~> " + pkg.Version
}

// Validate implements ecosystem.Project.
func (p *Project) Validate(context.Context) ([]ecosystem.Problem, error) {
	var problems []ecosystem.Problem
	for _, found := range p.spec.Validate() {
		problems = append(problems, ecosystem.Problem{
			File: p.manifest.Path, Line: found.Line, Message: found.Message, Warning: found.Warning,
		})
	}
	return problems, nil
}
