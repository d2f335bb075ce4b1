package depsolve

import (
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
	"depsolve/internal/ui"
)

func (a *app) completeEcosystems(*cobra.Command, []string, string) ([]string, cobra.ShellCompDirective) {
	var names []string
	for _, e := range a.ecosystems() {
		names = append(names, e.Name())
	}
	return names, cobra.ShellCompDirectiveNoFileComp
}

func (a *app) completeLocked(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return a.complete(cmd, args, prefix, (*pipeline.Workspace).LockedNames)
}

func (a *app) completeDeclared(cmd *cobra.Command, args []string, prefix string) ([]string, cobra.ShellCompDirective) {
	return a.complete(cmd, args, prefix, (*pipeline.Workspace).DeclaredNames)
}

// complete offers names. Pressing Tab must not run a project's code, use the network or print.
func (a *app) complete(
	cmd *cobra.Command, given []string, prefix string, list func(*pipeline.Workspace) []string,
) ([]string, cobra.ShellCompDirective) {
	a.NoExec, a.Offline, a.Console = true, true, ui.NewConsole(io.Discard, a.Scope)
	if a.Start(a.dir) != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	w, err := a.open(cmd.Context(), reads)
	if err != nil {
		return nil, cobra.ShellCompDirectiveNoFileComp
	}
	return slices.DeleteFunc(list(w), func(name string) bool {
		return !strings.HasPrefix(name, prefix) || slices.Contains(given, name) || redact.Line(name) != name
	}), cobra.ShellCompDirectiveNoFileComp
}
