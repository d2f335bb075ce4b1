package depsolve

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

func (a *app) whyCommand() *cobra.Command {
	var all bool
	cmd := &cobra.Command{
		Use:   "why NAME[@VERSION]",
		Short: "Explain why a package is locked, or what blocks a version of it",
		Long: `Shows why a package is in the lock: the paths that lead to it from the manifest, its groups and
source, and what keeps it below the newest version in the cache. A Perl name may be a module or a distribution.
It writes nothing.

With "NAME@VERSION", it shows what else would have to change to use that version. If no change of the lock
allows it, it explains why and exits 1. If the manifest's own line is what forbids it, it goes on to show what
would change, or what would still be in the way, once that line allowed it.`,
		Example: `  depsolve why rack
  depsolve why rack@3.1.0`,
		Args:              takes(1, 1, "the name of one package"),
		ValidArgsFunction: a.completeLocked,
		RunE: a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, args []string) error {
			pin, err := parsePin(args[0])
			if err == nil {
				err = a.narrow(w, &args, nil)
			}
			if err != nil {
				return err
			}
			if pin.Version != "" {
				return a.whyNot(ctx, w, pin)
			}
			answers, err := w.Why(ctx, args[0])
			if err != nil {
				return err
			}
			for _, answer := range answers {
				a.count(answer.Listed)
			}
			return cli.Show(a.Session, packages[*graph.Why]{answers}, func(out io.Writer) {
				for i, answer := range answers {
					if a.recursive && !all {
						answer.WriteLine(out)
						continue
					}
					if i > 0 {
						fmt.Fprintln(out)
					}
					answer.Write(out, all)
				}
			})
		}),
	}
	cmd.Flags().BoolVar(&all, "all", false, "show every path in full, even with --recursive")
	a.readFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

func (a *app) whyNot(ctx context.Context, w *pipeline.Workspace, pin model.Pin) error {
	trials, err := w.Try(ctx, pin)
	if err != nil {
		return err
	}
	err = cli.ShowProse(a.Session, packages[pipeline.Trial]{trials}, func(out io.Writer) {
		for _, t := range trials {
			writeTrial(out, t)
		}
	})
	if err == nil && !slices.ContainsFunc(trials, func(t pipeline.Trial) bool { return t.Possible }) {
		return cli.ExitCode(fault.KindUnmet)
	}
	return err
}

func writeTrial(out io.Writer, t pipeline.Trial) {
	switch {
	case !t.Possible:
		fmt.Fprintf(out, "%s %s cannot be used:\n", t.Name, t.Version)
	case len(t.Changes) == 0:
		fmt.Fprintf(out, "%s %s is the locked version\n", t.Name, t.Version)
	default:
		fmt.Fprintf(out, "%s %s can be used without editing the manifest. The lock would change:\n", t.Name, t.Version)
	}
	writeProspect(out, t.Prospect)
	if further := t.IfAllowed; further != nil {
		if further.Possible {
			fmt.Fprintln(out, "If the manifest allowed it, the lock would change:")
		} else {
			fmt.Fprintln(out, "Even if the manifest allowed it, this would still block it:")
		}
		writeProspect(out, *further)
	}
}

func writeProspect(out io.Writer, t pipeline.Prospect) {
	for _, change := range t.Changes {
		fmt.Fprintf(out, "  %s\n", change)
	}
	for _, step := range t.Derivation {
		fmt.Fprintf(out, "  %s\n", step)
	}
	for _, suggestion := range t.Suggestions {
		fmt.Fprintf(out, "hint: %s\n", suggestion)
	}
}
