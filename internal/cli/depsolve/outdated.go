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
	"depsolve/internal/pipeline"
)

func (a *app) outdatedCommand() *cobra.Command {
	var groups graph.Groups
	var direct, failIfAny bool
	cmd := &cobra.Command{
		Use:   "outdated [NAME...]",
		Short: "List packages that have newer releases, and what holds them back",
		Long: `Lists the packages that have newer releases. For each it shows the locked version, the one that
"depsolve update" would choose, the newest, and the requirement that holds it back. It writes nothing. Unlike
"bundle outdated", it exits 0 unless you pass --exit-code.`,
		Example: `  depsolve outdated
  depsolve outdated --direct --exit-code`,
		ValidArgsFunction: a.completeLocked,
		RunE: a.inGroups(&groups, func(ctx context.Context, w *pipeline.Workspace, names []string) error {
			if err := a.narrow(w, &names, nil); err != nil {
				return err
			}
			list, err := w.Outdated(ctx, pipeline.OutdatedQuery{Names: names, Groups: groups, Changelogs: true})
			if err != nil {
				return err
			}
			list = slices.DeleteFunc(list, func(s *graph.Versions) bool { return direct && !s.Direct })
			err = cli.Show(a.Session, packages[*graph.Versions]{cli.OrEmpty(list)}, func(out io.Writer) {
				a.writeOutdated(out, list)
			})
			if err == nil && failIfAny && len(list) > 0 {
				return cli.ExitCode(fault.KindUnmet)
			}
			return err
		}),
	}
	cmd.Flags().BoolVar(&direct, "direct", false, "show only direct dependencies")
	cmd.Flags().BoolVar(&failIfAny, "exit-code", false, "exit 1 if anything is outdated")
	a.markdownFlag(cmd)
	filterFlags(cmd, &groups)
	a.readFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

func (a *app) writeOutdated(out io.Writer, list []*graph.Versions) {
	if len(list) == 0 {
		fmt.Fprintln(out, "Every package is at its newest version")
		return
	}
	const holdersShown = 3
	rows := [][]string{{"Package", "Locked", "Allowed", "Newest", "Held back by", "Changelog"}}
	for _, s := range list {
		held := s.HeldBy(holdersShown)
		if held == "" && s.Allowed != s.Newest {
			held = fmt.Sprintf("its own requirements: see `depsolve why %s@%s`", s.Name, s.Newest)
		}
		rows = append(rows, []string{
			s.Name, graph.ShortVersion(s.Locked), graph.ShortVersion(s.Allowed), graph.ShortVersion(s.Newest),
			held, s.Changelog,
		})
	}
	a.writeLinkedTable(out, rows)
}
