package perl

import (
	"context"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/setup"
)

// Setup implements setup.Describer.
func (p *project) Setup(ctx context.Context) (setup.Setup, error) {
	perl, err := p.host()
	needs := setup.Setup{
		Remotes: p.source.Mirrors(p.mirrorOrigin), Programs: []setup.Program{{Name: perlName, Err: err}},
	}
	if err == nil {
		needs.Programs[0].Path, needs.Programs[0].Version = perl.Path, perl.Config("version")
		needs.Programs = append(needs.Programs,
			setup.BuildTools(p.env.Scope, perl.Config("cc"), perl.Config("make"))...)
	}
	for _, module := range slices.Sorted(maps.Keys(p.pins)) {
		if pin := p.pins[module]; pin.source.Location != "" {
			needs.Remotes = append(needs.Remotes, p.source.Remote(ctx, pin.source, pin.archive))
		}
	}
	return needs, nil
}

// mirrorOrigin names the setting that chose a mirror, or nothing for the default.
func (p *project) mirrorOrigin(mirror string) string {
	lists := func(base string, values ...string) bool {
		return slices.ContainsFunc(values, func(value string) bool {
			url, _ := hostURL("", base, strings.TrimSpace(value))
			return value != "" && strings.TrimRight(url, "/") == mirror
		})
	}
	if lists(p.env.Dir, p.settings.Mirrors...) {
		return "--mirror"
	}
	for _, name := range [...]string{"PERL_CARTON_MIRROR", "DEPSOLVE_CPAN_MIRROR"} {
		if lists(p.env.Dir, p.env.Vars.Get(name)) {
			return "$" + name
		}
	}
	if lists(p.dir, p.file.Mirrors...) {
		return "the cpanfile"
	}
	return ""
}
