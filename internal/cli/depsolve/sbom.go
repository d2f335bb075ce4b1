package depsolve

import (
	"context"
	"path/filepath"

	"github.com/spf13/cobra"

	"depsolve/internal/pipeline"
	"depsolve/internal/sbom"
	"depsolve/internal/ui"
)

func (a *app) sbomCommand() *cobra.Command {
	opts := sbom.Options{ToolVersion: a.Version}
	var format string
	write := func(bill *sbom.Bill) error {
		if format == "spdx" {
			return ui.WriteJSON(a.Stdout, bill.SPDX())
		}
		return ui.WriteJSON(a.Stdout, bill.CycloneDX())
	}
	cmd := &cobra.Command{
		Use:   "sbom",
		Short: "Print a software bill of materials, in CycloneDX or SPDX",
		Long: `Prints one software bill of materials for all the project's locks, as CycloneDX 1.6 or SPDX 2.3 in
JSON. Nothing needs to be installed. If SOURCE_DATE_EPOCH is set, two runs give the same bytes.`,
		Example: `  depsolve sbom > bom.cdx.json
  depsolve sbom --format spdx --without test --author "Example Ltd"`,
		Args: noArguments,
		RunE: a.inGroups(&opts.Groups, func(ctx context.Context, w *pipeline.Workspace, _ []string) error {
			bill, err := sbom.Make(ctx, w, opts)
			if err != nil {
				return err
			}
			if a.Project == nil {
				return write(bill)
			}
			a.tally.update(func() { a.tally.bills[a.Project.Name] = bill })
			return nil
		}),
		PreRun: func(*cobra.Command, []string) {
			a.document = func() error { return write(sbom.Combine(filepath.Base(a.Env.Dir), a.tally.bills)) }
		},
	}
	formatFlag(cmd, &format, "cyclonedx", "spdx")
	cmd.Flags().StringVar(&opts.Author, "author", "", "name this `ORGANISATION` as the document's author")
	filterFlags(cmd, &opts.Groups)
	a.readFlags(cmd)
	return cmd
}
