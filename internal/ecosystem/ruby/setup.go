package ruby

import (
	"context"

	"depsolve/internal/setup"
)

// Setup implements setup.Describer.
func (p *project) Setup(ctx context.Context) (setup.Setup, error) {
	ruby, err := p.host.Ruby(ctx)
	programs := []setup.Program{{Name: "ruby", Err: err}}
	if err == nil {
		programs[0].Path, programs[0].Version = ruby.Executable, ruby.Version
		programs = append(programs, setup.BuildTools(p.env.Scope, ruby.Config["CC"], p.env.Vars.Get("MAKE"))...)
	}
	remotes, err := p.sources.Describe(ctx)
	return setup.Setup{Remotes: remotes, Programs: programs}, err
}
