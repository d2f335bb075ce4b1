package depsolve

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/phrase"
	"depsolve/internal/pipeline"
)

func (a *app) cachePushCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "push",
		Short: "Upload this project's builds to the team's registry",
		Long: `Uploads this project's compiled gem extensions and Perl builds to the OCI registry that
DEPSOLVE_BUILD_CACHE names, so that machines like this one need not compile them. Run it after an install, with
the same environment variables. Credentials come from "docker login".`,
		Example: `  export DEPSOLVE_BUILD_CACHE=oci://registry.example.com/team/builds
  depsolve install --frozen && depsolve cache push`,
		Args: noArguments,
		RunE: a.inProject(reads, a.cachePush),
	}
	a.treeFlags(cmd)
	return cmd
}

type pushResult struct {
	Registry string            `json:"registry"`
	Builds   []pipeline.Pushed `json:"builds"`
}

func (a *app) cachePush(ctx context.Context, w *pipeline.Workspace, _ []string) error {
	pushed, err := w.PushBuilds(ctx)
	if err != nil {
		return err
	}
	names := map[install.UploadOutcome][]string{}
	for _, p := range pushed {
		names[p.Outcome] = append(names[p.Outcome], p.Name)
		if p.Outcome == install.Withheld {
			a.Env.Report.Warnf("%s was not uploaded: %s", p.Item, p.Reason)
		}
	}
	result := pushResult{a.Env.Registry().String(), append([]pipeline.Pushed{}, pushed...)}
	summary := fmt.Sprintf("%s to %s, which already had %d",
		phrase.Count(len(names[install.Uploaded]), "build"), result.Registry, len(names[install.AlreadyThere]))
	if lacking := names[install.NotCached]; len(lacking) > 0 {
		return fault.Unmet("uploaded %s; but the cache has no build of %s "+
			"for this machine and these environment variables",
			summary, strings.Join(lacking, ", ")).
			WithHint("run `depsolve install --reinstall %s`, and push again", strings.Join(lacking, " "))
	}
	return cli.Show(a.Session, result, func(out io.Writer) {
		if !a.Console.Quiet {
			fmt.Fprintln(out, "Uploaded", summary)
		}
	})
}
