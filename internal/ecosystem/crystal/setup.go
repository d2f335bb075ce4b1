package crystal

import (
	"context"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/setup"
	"depsolve/internal/source/shardsource"
	"depsolve/internal/textfile"
)

// Setup implements setup.Describer. Only the lock knows the repositories of the dependencies' own dependencies.
func (p *Project) Setup(ctx context.Context) (setup.Setup, error) {
	compiler := setup.Program{Name: "crystal", Optional: true}
	compiler.Path, compiler.Err = p.Compiler.Path()
	if compiler.Err == nil {
		compiler.Version = p.Compiler.Version(ctx)
	}
	needs := setup.Setup{Programs: []setup.Program{compiler}}
	var seen []model.Source
	add := func(source model.Source) {
		if origin := shardsource.Origin(source); source.Kind.Repository() && !slices.Contains(seen, origin) {
			seen = append(seen, origin)
			needs.Remotes = append(needs.Remotes, p.Sources.Remote(ctx, origin))
		}
	}
	for _, r := range p.roots {
		add(p.effective(r.Dependency).Source)
	}
	// A lock that cannot be read is for `check` to report.
	text, _, _ := textfile.Read(p.Info().LockPath)
	if locked, err := p.ParseLock(text); err == nil {
		for _, pkg := range locked.Packages {
			add(pkg.Source)
		}
	}
	return needs, nil
}
