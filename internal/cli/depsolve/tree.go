package depsolve

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/graph"
	"depsolve/internal/pipeline"
)

type treeList struct {
	Trees []*graph.Tree `json:"trees"`
}

func (a *app) treeCommand() *cobra.Command {
	var opts graph.TreeOptions
	var format string
	cmd := &cobra.Command{
		Use:   "tree [NAME...]",
		Short: "Show the locked dependencies as a tree",
		Long: `Shows the locked dependencies as a tree that starts at the manifest, or at the named packages. With
--invert it shows what requires each package. It can also print the graph for Graphviz or Mermaid to draw.`,
		Example: `  depsolve tree --depth 2
  depsolve tree --invert rack
  depsolve tree --group default --format dot | dot -Tsvg > graph.svg`,
		ValidArgsFunction: a.completeLocked,
		RunE: a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, names []string) error {
			opts.From = names
			trees, err := w.Trees(ctx, opts)
			if err != nil {
				return err
			}
			return cli.Show(a.Session, treeList{trees}, func(out io.Writer) { treeWriter(format)(out, trees...) })
		}),
	}
	flags := cmd.Flags()
	numberFlag(flags, "depth", "", "show only `N` levels; 0 shows all", func(n int) { opts.Depth = n })
	flags.BoolVar(&opts.Invert, "invert", false, "show what requires each package")
	formatFlag(cmd, &format, "text", "dot", "mermaid")
	filterFlags(cmd, &opts.Groups)
	a.readFlags(cmd)
	return cmd
}

func treeWriter(format string) func(io.Writer, ...*graph.Tree) {
	switch format {
	case "dot":
		return graph.WriteDot
	case "mermaid":
		return graph.WriteMermaid
	}
	return func(out io.Writer, trees ...*graph.Tree) {
		for _, tree := range trees {
			tree.Write(out)
		}
	}
}
