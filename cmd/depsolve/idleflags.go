package main

import (
	"slices"

	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/pipeline"
)

// warnOfIdleFlags names each given flag that only an ecosystem with no part in this run takes,
// such as --production in a Perl project.
func (a *app) warnOfIdleFlags(given *pflag.FlagSet, w *pipeline.Workspace) {
	if given.NFlag() == 0 {
		return
	}
	owners, used := map[string]string{}, map[string]bool{}
	// These are new values, since registering a flag again would reset this run's.
	for _, e := range pipeline.Ecosystems() {
		present := slices.ContainsFunc(w.Declared(), func(d pipeline.Declared) bool { return d.Ecosystem == e.Name() })
		own := pflag.NewFlagSet("", pflag.ContinueOnError)
		for _, stage := range []ecosystem.Stage{ecosystem.StageRead, ecosystem.StageLock, ecosystem.StageInstall} {
			e.Flags(stage, own)
		}
		own.VisitAll(func(f *pflag.Flag) { owners[f.Name], used[f.Name] = e.Name(), used[f.Name] || present })
	}
	given.Visit(func(f *pflag.Flag) {
		if owner := owners[f.Name]; owner != "" && !used[f.Name] {
			a.console.Warnf("--%s has no effect here: it is for %s projects", f.Name, owner)
		}
	})
}
