// Package crystal joins shard.yml, shard.lock, the repositories and the lib folder behind the
// ecosystem interfaces.
package crystal

import (
	"context"
	"path/filepath"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/textfile"
)

// Name is the ecosystem's name.
const Name = "crystal"

type language struct{ settings Settings }

// New returns Crystal with these settings, to which each run's $SHARDS_OPTS adds. Its projects are *Project.
func New(settings Settings) ecosystem.Ecosystem { return language{settings} }

func (language) Name() string { return Name }

func (language) Find(dir string) (string, error) {
	if path := filepath.Join(dir, shardyml.FileName); textfile.IsFile(path) {
		return path, nil
	}
	if found := textfile.WrongCase(dir, shardyml.FileName); found != "" {
		return "", fault.Input("the name must be %s, in lower case", shardyml.FileName).
			At(filepath.Join(dir, found), 0).WithHint("rename the file")
	}
	return "", nil
}

// Named finds nothing, since Shards has no way to name another manifest.
func (language) Named(*env.Env, string) (string, error) { return "", nil }

func (l language) Open(
	_ context.Context, e *env.Env, manifest string, opts ecosystem.Options,
) (ecosystem.Project, error) {
	args, err := EnvironmentArgs(e.Vars)
	if err != nil {
		return nil, err
	}
	settings, _, err := l.settings.With(args)
	if err != nil {
		return nil, fault.Input("cannot read $SHARDS_OPTS: %w", err)
	}
	p, err := open(e, manifest, settings, opts)
	if err != nil {
		return nil, err
	}
	return p, nil
}
