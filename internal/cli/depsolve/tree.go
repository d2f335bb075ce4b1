package depsolve

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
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
		Short: "Draw the locked graph, as text or for a picture",
		Example: `  depsolve tree --depth 2
  depsolve tree --invert rack
  depsolve tree --group default --format dot | dot -Tsvg > graph.svg`,
		ValidArgsFunction: a.completeLocked,
		RunE: a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, names []string) error {
			write := treeWriter(format)
			if write == nil {
				return fault.Input("--format %s: no such format", format).WithHint("use text, dot or mermaid")
			}
			opts.From = names
			trees, err := w.Trees(ctx, opts)
			if err != nil {
				return err
			}
			return cli.Show(a.Session, treeList{trees}, func(out io.Writer) { write(out, trees...) })
		}),
	}
	flags := cmd.Flags()
	flags.Func("depth", "show `N` levels; 0 shows all", func(value string) (err error) {
		opts.Depth, err = wholeNumber(value)
		return err
	})
	flags.BoolVar(&opts.Invert, "invert", false, "show what requires each package")
	flags.StringVar(&format, "format", "text", "the `FORMAT`: text, dot or mermaid")
	formats := []string{"text", "dot", "mermaid"}
	_ = cmd.RegisterFlagCompletionFunc("format", cobra.FixedCompletions(formats, cobra.ShellCompDirectiveNoFileComp))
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
	case "text":
		return func(out io.Writer, trees ...*graph.Tree) {
			for _, tree := range trees {
				tree.Write(out)
			}
		}
	}
	return nil
}
