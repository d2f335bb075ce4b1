package pipeline

import (
	"context"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/install"
)

// Environ returns environ changed so that programs see every installed tree.
func (w *Workspace) Environ(ctx context.Context, environ []string) ([]string, error) {
	err := w.eachInstaller(ctx, func(p *part, installer install.Installer) (err error) {
		environ, err = installer.Environ(ctx, p.graph, environ)
		return err
	})
	return environ, err
}

// Removal is what Clean took from one ecosystem's tree.
type Removal struct {
	Ecosystem string
	Items     []install.Item
}

// Clean removes from the installed trees what the locks no longer name.
func (w *Workspace) Clean(ctx context.Context, dryRun bool) ([]Removal, error) {
	var removals []Removal
	err := w.eachInstaller(ctx, func(p *part, installer install.Installer) error {
		items, err := installer.Clean(ctx, p.graph, dryRun)
		removals = append(removals, Removal{p.name(), items})
		return err
	})
	return removals, err
}

// eachInstaller calls use for every part that has a lock, with the lock as it stands for its graph.
func (w *Workspace) eachInstaller(ctx context.Context, use func(*part, install.Installer) error) error {
	parts, err := w.asLocked()
	if err != nil {
		return err
	}
	for _, p := range parts {
		installer, err := p.project.Installer(ctx)
		if err != nil {
			return err
		}
		if err := use(p, installer); err != nil {
			return err
		}
	}
	return nil
}

// Builder returns the project that has targets to compile.
func (w *Workspace) Builder() (ecosystem.Builder, error) {
	for _, p := range w.parts {
		if builder, ok := p.project.(ecosystem.Builder); ok {
			return builder, nil
		}
	}
	return nil, fault.Input("%s has no targets to build", orList(manifestNames(w.parts))).
		WithHint("`depsolve build` compiles the targets of a shard.yml")
}
