package depsolve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/graph"
	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
)

// packages is the JSON of the commands that report on packages.
type packages[T any] struct {
	Packages []T `json:"packages"`
}

func (a *app) listCommand() *cobra.Command {
	var declared, drift bool
	var groups graph.Groups
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the locked packages, or what the manifest declares",
		Long: `Lists the packages in the locks, with their versions. With --declared it lists the manifest's own
requirements instead, which needs neither a lock nor the network.`,
		Example: `  depsolve list --without development,test
  depsolve list --declared --json
  depsolve --recursive list --drift`,
		Args: func(cmd *cobra.Command, args []string) error {
			if drift && !a.recursive {
				return errors.New("--drift compares projects, so it needs --recursive")
			}
			return noArguments(cmd, args)
		},
		RunE: a.inGroups(&groups, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
			if declared {
				result := declarations(w.Declared())
				return cli.Show(a.Session, result, result.write)
			}
			list, err := w.List(ctx, groups)
			if err != nil {
				return err
			}
			if drift {
				a.count(list...)
				a.tally.update(func() { a.tally.onlyDrift = true })
				return nil
			}
			result := lockedList{cli.OrEmpty(list), []graph.Library{}}
			for _, m := range w.Declared() {
				for _, library := range m.Libraries {
					result.Libraries = append(result.Libraries, graph.Library(library))
				}
			}
			return cli.Show(a.Session, result, result.write)
		}),
	}
	cmd.Flags().BoolVar(&declared, "declared", false, "list the manifest's requirements, not the locked packages")
	cmd.Flags().BoolVar(&drift, "drift", false,
		"with --recursive, list the packages whose versions differ between projects")
	filterFlags(cmd, &groups)
	exclusiveFlags(cmd, "declared", "drift")
	exclusiveFlags(cmd, "declared", "group")
	exclusiveFlags(cmd, "declared", "without")
	a.readFlags(cmd)
	return cmd
}

func filterFlags(cmd *cobra.Command, groups *graph.Groups) {
	cmd.Flags().FuncP("group", "g", "include only the packages that these `GROUPS` need", appendGroups(&groups.Only))
	cmd.Flags().Func("without", "leave out the packages that only these `GROUPS` need", appendGroups(&groups.Without))
}

type lockedList struct {
	Packages  []graph.Listed  `json:"packages"`
	Libraries []graph.Library `json:"libraries"` // the project's own
}

func (l lockedList) write(out io.Writer) {
	graph.WriteList(out, l.Packages)
	for _, library := range l.Libraries {
		fmt.Fprintln(out, redact.Line("The project itself needs "+library.Name+" ("+library.Version+")"))
	}
}

type declaredList struct {
	Requirements []declaration `json:"requirements"`
}

type declaration struct {
	Ecosystem    string        `json:"ecosystem"`
	Name         string        `json:"name"`
	Requirements []string      `json:"requirements"`
	Groups       []string      `json:"groups"`
	Platforms    []string      `json:"platforms"`
	Source       *graph.Source `json:"source"` // null for the manifest's default
	Relationship string        `json:"relationship,omitempty"`
	File         string        `json:"file"`
	Line         int           `json:"line"`
}

func declarations(manifests []pipeline.Declared) declaredList {
	list := declaredList{Requirements: []declaration{}}
	for _, m := range manifests {
		for _, r := range m.Requirements {
			d := declaration{
				Ecosystem: m.Ecosystem, Name: r.Name, Requirements: cli.OrEmpty(r.Constraints),
				Groups: cli.OrEmpty(r.Groups), Platforms: cli.OrEmpty(r.Platforms),
				Relationship: r.Relationship, File: r.File, Line: r.Line,
			}
			if r.Source.Kind != "" {
				d.Source = (*graph.Source)(&r.Source)
			}
			list.Requirements = append(list.Requirements, d)
		}
	}
	return list
}

func (l declaredList) write(out io.Writer) {
	var rows [][]string
	for _, d := range l.Requirements {
		var notes []string
		if d.Relationship != "" {
			notes = append(notes, d.Relationship)
		}
		if len(d.Platforms) > 0 {
			notes = append(notes, "on "+strings.Join(d.Platforms, ", "))
		}
		if d.Source != nil {
			notes = append(notes, "from "+d.Source.String())
		}
		rows = append(rows, []string{
			d.Name, strings.Join(d.Requirements, ", "), strings.Join(d.Groups, ", "),
			fmt.Sprintf("%s:%d", d.File, d.Line), strings.Join(notes, "; "),
		})
	}
	writeTable(out, rows)
}

func writeTable(out io.Writer, rows [][]string) {
	var aligned strings.Builder
	table := tabwriter.NewWriter(&aligned, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		for _, cell := range row {
			fmt.Fprint(table, redact.Line(cell), "\t")
		}
		fmt.Fprintln(table)
	}
	_ = table.Flush()
	for line := range strings.Lines(aligned.String()) {
		fmt.Fprintln(out, strings.TrimRight(line, " \n"))
	}
}
