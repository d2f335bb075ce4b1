package cpan

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/model"
	"depsolve/internal/parse/buildscript"
	"depsolve/internal/parse/cpanmeta"
)

// Forecast is a buildscript.Forecast as edges, whose Names are empty. Callers do not modify it.
type Forecast struct {
	// Certain and Possible are for the build and runtime phases.
	Certain, Possible []model.Dependency
	// Test has all that the tests may need.
	Test   []model.Dependency
	Unread string
}

// LockedSystems are the values of $^O that a lock allows for.
func LockedSystems() []string {
	systems := []string{"linux", "darwin"}
	if !slices.Contains(systems, perlhost.OwnSystem()) {
		systems = append(systems, perlhost.OwnSystem())
	}
	return systems
}

// Forecast follows a release's build script, as that perl would run it on those systems. It runs no code.
func (s *Source) Forecast(
	ctx context.Context, pkg *model.Package, core *perlhost.Core, systems []string,
) (*Forecast, error) {
	setting := fmt.Sprint(" ", core.Perl, systems, buildscript.Rules)
	return s.forecasts.Do(ctx, s.identity(pkg)+pkg.Checksum+pkg.Source.Revision+setting, func() (*Forecast, error) {
		key := cache.Key{Kind: "cpan-forecasts", Name: pkg.Checksum + setting}
		if forecast, ok := cache.ReadJSON[Forecast](s.env.Cache, key); ok && pkg.Checksum != "" {
			return &forecast, nil
		}
		tree, digest, err := s.Unpacked(ctx, pkg)
		if err != nil {
			return nil, err
		}
		files := os.DirFS(tree.Dir)
		meta, _ := cpanmeta.Load(files, "META") // Describe warns of one that cannot be read.
		read := buildscript.Read(files, buildscript.Options{
			Meta: meta, PerlVersion: core.Perl.Numify(), Systems: systems, Core: core.Modules,
		})
		forecast := &Forecast{
			Certain:  Edges(read.Certain, cpanmeta.Build, cpanmeta.Runtime),
			Possible: Edges(read.Possible, cpanmeta.Build, cpanmeta.Runtime),
			Test:     Edges(slices.Concat(read.Certain, read.Possible), cpanmeta.Test),
			Unread:   read.Unread,
		}
		key.Name = digest + setting
		cache.WriteJSON(s.env.Cache, key, forecast)
		return forecast, nil
	})
}

// Edges returns the hard requirements of some phases as a Package holds them.
func Edges(prereqs []cpanmeta.Prereq, phases ...string) (edges []model.Dependency) {
	for _, p := range (&cpanmeta.Meta{Prereqs: prereqs}).Requires(phases...) {
		d := model.Dependency{Module: p.Module, Constraint: Constraint(p.Range)}
		if p.Phase != cpanmeta.Runtime {
			d.Phase = p.Phase
		}
		edges = append(edges, d)
	}
	return edges
}

// isFinal reports whether a META file already has the requirements that configuring will write, so that the build
// script need not be read. Two kinds of static file do not. One of a specification before 2 counts the tests'
// requirements as the build's, and so does the script that Dist::Zilla wrote before its version 5.
func isFinal(meta *cpanmeta.Meta) bool {
	_, zilla, _ := strings.Cut(meta.Generator, "Dist::Zilla version ")
	oldZilla := len(zilla) > 1 && zilla[0] < '5' && zilla[1] == '.'
	return meta.StaticInstall || !meta.Dynamic && !meta.OldSpec && !oldZilla
}
