// Package pipeline runs the steps of a command, for every ecosystem of a folder:
// read manifests and locks, verify or solve, install, and only then write the locks.
//
// Each step returns a new value that holds the one before it: a project, then a project with its
// locks, then one with a resolution. None of them is changed afterwards.
package pipeline

import (
	"context"
	"slices"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/phrase"
	"depsolve/internal/settings"
)

// Config says which projects to open, and how.
type Config struct {
	Ecosystems []ecosystem.Ecosystem
	// Manifests, if not nil, are opened in place of those that a search would find.
	Manifests []Manifest
	// Batch has all the manifests of a recursive run, each of which the caller opens in its own turn.
	// A leader does not update a follower that is among them.
	Batch map[string]bool
	// Leader, if not nil, stands in for the leader's lock. A recursive dry run sets it to what it would have written.
	Leader *model.Graph
	// Only limits the run to the named ecosystems.
	Only    []string
	Options ecosystem.Options
	// Exclusive keeps other runs that change the folder out until Close.
	Exclusive bool
	// NativeLockDecides is for a run that stands in for the native tool. It keeps a depsolve.lock current but
	// creates none, and takes no versions from it once the native lock has been deleted.
	NativeLockDecides bool
	// Cooldown is from the command line, and so outranks the settings.
	Cooldown model.Cooldown
}

// Workspace is the projects of one folder, one for each ecosystem that has a manifest there.
// It does not change once it is open, and each of its methods reads the locks anew.
type Workspace struct {
	env      *env.Env
	config   Config
	projects []*project
	unlock   func()
}

// project is one ecosystem's open manifest, with depsolve's own settings for it.
type project struct {
	ecosystem.Project
	location
	env      *env.Env
	info     ecosystem.Info
	options  ecosystem.Options
	settings settings.Settings
	config   *Config // the Workspace's, whose Options are not this project's
}

// Open finds the manifests, from the Env's folder upward, and reads them. The caller must Close the result.
func Open(ctx context.Context, e *env.Env, config Config) (*Workspace, error) {
	locations, err := find(e, config)
	if err != nil {
		return nil, err
	}
	w := &Workspace{env: e, config: config, unlock: func() {}}
	if config.Exclusive {
		manifests := make([]string, len(locations))
		for i, at := range locations {
			manifests[i] = at.manifest
		}
		if w.unlock, err = LockFolders(ctx, e, manifests); err != nil {
			return nil, err
		}
	}
	for i, at := range locations {
		p, err := openProject(ctx, e, at, w.optionsFor(locations, i), &w.config)
		if err != nil {
			w.Close()
			return nil, err
		}
		w.projects = append(w.projects, p)
	}
	return w, nil
}

// optionsFor gives Path to the first project alone. Two layouts cannot share a folder, and
// the commands that follow would look for the others' packages in their usual places.
func (w *Workspace) optionsFor(locations []location, i int) ecosystem.Options {
	options := w.config.Options
	if i > 0 && options.Path != nil {
		options.Path = nil
		w.env.Report.Notef("--path applies only to %s; the packages of %s stay in their usual place",
			locations[0].manifestName(), locations[i].manifestName())
	}
	return options
}

func openProject(
	ctx context.Context, e *env.Env, at location, options ecosystem.Options, config *Config,
) (*project, error) {
	own, err := settings.Load(e.Vars, at.root, at.dir())
	if err != nil {
		return nil, err
	}
	if flags := config.Cooldown; flags.Set {
		own.Cooldown.Days, own.Cooldown.Set = flags.Days, true
	}
	own.Cooldown.Exempt = slices.Concat(own.Cooldown.Exempt, config.Cooldown.Exempt)
	own.Cooldown.Now = e.Now
	return (&project{location: at, env: e, options: options, settings: own, config: config}).reopen(ctx)
}

// reopen returns a project like p that has read the manifest as it now is.
func (p *project) reopen(ctx context.Context) (*project, error) {
	opened, err := p.ecosystem.Open(ctx, p.env, p.manifest, p.options)
	if err != nil {
		return nil, err
	}
	next := *p
	next.Project, next.info = opened, opened.Info()
	return &next, nil
}

// Close lets other runs into the folder. It may be called more than once.
func (w *Workspace) Close() { w.unlock() }

// Project returns the open project of an ecosystem, or nil.
func (w *Workspace) Project(ecosystemName string) ecosystem.Project {
	for _, p := range w.projects {
		if p.name() == ecosystemName {
			return p.Project
		}
	}
	return nil
}

func (p *project) index(g *model.Graph) *graph.Index {
	return graph.NewIndex(g, graph.Names{Manifest: p.manifestName(), AnyPlatform: p.info.AnyPlatform})
}

func (p *project) diff(before, after *model.Graph) []graph.Change {
	return graph.Diff(before, after, p.info.Compare, p.info.AnyPlatform)
}

// show passes a step's notes on to the user.
func (p *project) show(notes model.Notes) {
	for _, note := range notes {
		if note.Warning {
			p.env.Report.Warnf("%s", note.Text)
		} else {
			p.env.Report.Notef("%s", note.Text)
		}
	}
}

// anyManifestOf names the projects' manifests as alternatives: "Gemfile or cpanfile".
func anyManifestOf(projects []*project) string {
	names := make([]string, len(projects))
	for i, p := range projects {
		names[i] = p.manifestName()
	}
	return phrase.List(names, "or")
}
