package crystal

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/host/crystalhost"
	"depsolve/internal/install"
	"depsolve/internal/install/shards"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/progress"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// Project is a folder with a shard.yml. It implements ecosystem.Project and ecosystem.Builder.
type Project struct {
	dir      string
	manifest model.Manifest
	spec     *shardyml.Spec
	roots    []root
	// overrideFile is named as shard.lock names it. Overrides is by shard.
	overrideFile string
	overrides    map[string]shardyml.Dependency

	frozen    bool
	asShards  bool
	report    progress.Reporter
	sources   *shardsource.Sources
	installer *shards.Installer
	// heads has the versions that Releases found at the heads of branches.
	heads sync.Map
}

// root is a dependency of the manifest, as it was written but for its credentials.
type root struct {
	shardyml.Dependency
	group string
}

func open(manifest string, settings Settings, opts *ecosystem.Options) (*Project, error) {
	p := &Project{dir: filepath.Dir(manifest), report: opts.Report, frozen: settings.Frozen || settings.Production}
	offline := opts.Offline || settings.Local
	p.sources = shardsource.New(shardsource.Options{
		Dir: p.dir, Cache: opts.Cache, Report: opts.Report, Offline: offline, Jobs: cmp.Or(opts.Jobs, settings.Jobs),
	})
	// The overrides come first, so that their credentials win.
	if err := p.readOverrides(); err != nil {
		return nil, err
	}
	if err := p.readManifest(manifest); err != nil {
		return nil, err
	}
	libDir := os.Getenv("SHARDS_INSTALL_PATH")
	if opts.Path != nil {
		libDir = *opts.Path
	}
	without := settings.WithoutDevelopment || settings.Production || slices.Contains(opts.Without, shards.GroupDevelopment)
	p.installer = &shards.Installer{
		ProjectDir: p.dir,
		Dir:        p.absolute(cmp.Or(libDir, "lib")),
		BinDir:     p.absolute(cmp.Or(os.Getenv("SHARDS_BIN_PATH"), "bin")),
		Sources:    p.sources, Compiler: crystalhost.New(opts.Cache, p.dir), Cache: opts.Cache, Report: opts.Report,

		WithoutDevelopment: without && !slices.Contains(opts.With, shards.GroupDevelopment),
		SkipPostinstall:    settings.SkipPostinstall,
		SkipExecutables:    settings.SkipExecutables,
		NoExec:             opts.NoExec,
		Offline:            offline,
	}
	for _, r := range p.roots {
		p.installer.Declared = append(p.installer.Declared, r.Name)
	}
	return p, nil
}

func (p *Project) absolute(path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(p.dir, path)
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
		p.report.Warnf("%s:%d: %s", shardyml.FileName, warning.Line, warning.Message)
	}
	p.manifest.Path, p.manifest.Libraries = path, p.spec.Libraries
	p.declare(p.spec.Dependencies, shards.GroupDefault)
	p.declare(p.spec.DevelopmentDependencies, shards.GroupDevelopment)
	return nil
}

func (p *Project) declare(dependencies []shardyml.Dependency, group string) {
	for _, d := range dependencies {
		d.Source = p.sources.Admit(d.Source)
		p.roots = append(p.roots, root{d, group})
		p.manifest.Requirements = append(p.manifest.Requirements, model.Requirement{
			Name: d.Name, Constraints: shardver.ParseRequirement(d.Version).Clauses(), Groups: []string{group},
			Source: d.Source, File: shardyml.FileName, Line: d.Line,
		})
	}
}

func (p *Project) readOverrides() error {
	named := os.Getenv("SHARDS_OVERRIDE")
	path := p.absolute(cmp.Or(named, shardyml.OverrideFileName))
	if info, err := os.Stat(path); err == nil && info.IsDir() {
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
	if p.overrideFile = path; filepath.Dir(path) == p.dir {
		p.overrideFile = filepath.Base(path)
	}
	p.overrides = map[string]shardyml.Dependency{}
	for _, d := range overrides {
		d.Source = p.sources.Admit(d.Source)
		p.overrides[d.Name] = d
	}
	return err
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

func (p *Project) Info() ecosystem.Info {
	return ecosystem.Info{
		Manifest:  &p.manifest,
		LockPath:  filepath.Join(p.dir, shardlock.FileName),
		Frozen:    p.frozen,
		Compare:   p.compare,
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

func (p *Project) Installer(context.Context) (install.Installer, error) { return p.installer, nil }

func (p *Project) Edit(text []byte, edit ecosystem.Edit) ([]byte, error) {
	if edit.Remove {
		return shardyml.Remove(text, edit.Name)
	}
	source, ok := shardyml.ParseSource(string(edit.Source.Kind), edit.Source.Location)
	if i := slices.IndexFunc(p.roots, func(r root) bool { return r.Name == edit.Name }); i >= 0 {
		return nil, shardyml.Repeated(edit.Name, p.roots[i].Line)
	}
	if !ok || source.Location == "" {
		return nil, fault.Input("%s needs a source, since shards have no registry", edit.Name).
			WithHint("add --github OWNER/REPO, --git URL or --path DIR")
	}
	source.Branch, source.Tag, source.Ref, source.Bookmark = edit.Source.Branch, edit.Source.Tag, edit.Source.Ref, edit.Source.Bookmark
	if attribute, _ := shardyml.RefOf(source); attribute != "" && edit.Constraint != "" {
		return nil, fault.Input("%s can have a version or a %s, but not both", edit.Name, attribute)
	}
	for _, group := range edit.Groups {
		if group != shards.GroupDefault && group != shards.GroupDevelopment {
			return nil, fault.Input("%s has no group %q", shardyml.FileName, group).WithHint("the only group is %s", shards.GroupDevelopment)
		}
	}
	d := shardyml.Dependency{Name: edit.Name, Source: source, Version: shardver.ParseRequirement(edit.Constraint).String()}
	return shardyml.Add(text, d, slices.Contains(edit.Groups, shards.GroupDevelopment))
}

func (p *Project) Validate(context.Context) ([]ecosystem.Problem, error) {
	var problems []ecosystem.Problem
	for _, found := range p.spec.Validate() {
		problems = append(problems, ecosystem.Problem{File: p.manifest.Path, Line: found.Line, Message: found.Message, Warning: found.Warning})
	}
	return problems, nil
}

// Build implements ecosystem.Builder.
func (p *Project) Build(ctx context.Context, names, args []string) error {
	targets, err := ChooseTargets(p.spec, names)
	if err != nil {
		return err
	}
	if p.installer.NoExec {
		return fault.Input("building runs the macros of the shards, which --no-exec forbids")
	}
	for _, target := range targets {
		if err := p.installer.Compile(ctx, target.Name, target.Main, args); err != nil {
			return err
		}
	}
	return nil
}

// ChooseTargets returns the named targets of spec, or with no names all of them.
func ChooseTargets(spec *shardyml.Spec, names []string) ([]shardyml.Target, error) {
	if len(spec.Targets) == 0 {
		return nil, fault.No("%s has no targets", shardyml.FileName)
	}
	if len(names) == 0 {
		return spec.Targets, nil
	}
	var known []string
	for _, target := range spec.Targets {
		known = append(known, target.Name)
	}
	var chosen []shardyml.Target
	for _, name := range names {
		i := slices.Index(known, name)
		if i < 0 {
			return nil, fault.No("%s has no target %s", shardyml.FileName, name).WithHint("its targets are %s", strings.Join(known, ", "))
		}
		chosen = append(chosen, spec.Targets[i])
	}
	return chosen, nil
}
