package depsolve

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/phrase"
	"depsolve/internal/proc"
	"depsolve/internal/projects"
	"depsolve/internal/ui"
)

// recursiveCommands are those that take --recursive.
var recursiveCommands = []string{
	"lock", "install", "update", "check", "outdated", "why", "list", "audit", "sbom", "licenses", "exec",
}

type batchResult struct {
	Projects []projectResult `json:"projects"`
	Failed   int             `json:"failed"`
	// PassedOver names the manifests in fixtures, installed trees and excluded folders.
	PassedOver []string `json:"passed_over"`
	// Packages is for `why` and `list --drift`.
	Packages []graph.Spread `json:"packages,omitzero"`

	notConcerned int
	worst        cli.ExitCode
}

type projectResult struct {
	Project  string `json:"project"`
	ExitCode int    `json:"exit_code"`
	// Result is the document that a run in the project alone would print.
	Result json.RawMessage `json:"result,omitempty"`
	Error  *ui.Failure     `json:"error,omitempty"`
}

// inEachProject runs the command line again for each project, so that each has flag values of its own.
func (a *app) inEachProject(cmd *cobra.Command, mode access) error {
	ctx := cmd.Context()
	if a.ruby.Gemfile != "" || a.perl.Cpanfile != "" {
		return fault.Input("--recursive finds the manifests itself, so it takes neither --gemfile nor --cpanfile")
	}
	config := a.config
	config.Ecosystems = a.ecosystems()
	found, err := projects.Find(ctx, a.Env, config)
	if err != nil {
		return err
	}
	for _, name := range found.PassedOver {
		a.Console.Debugf("skipped %s", name)
	}
	a.tally = newTally()
	result := &batchResult{Projects: []projectResult{}, PassedOver: cli.OrEmpty(found.PassedOver)}
	batch := cli.Batch{
		Projects: found.Projects, Exclusive: mode == writes, Jobs: 2 * proc.CPUs(),
		Run: func(ctx context.Context, s *cli.Session) error {
			own := &app{Session: s, tally: a.tally}
			root := own.rootCommand(cmd.Name())
			root.SetArgs(a.Args)
			return root.ExecuteContext(ctx)
		},
		Report: func(run cli.ProjectRun) error { return a.report(result, run) },
	}
	// Two test suites in one folder would trip over each other, and mix their output.
	if cmd.Name() == "exec" {
		batch.Jobs, batch.Stream = 1, true
	}
	// Projects may share the file that has a requirement, so each must read it as the one before has left it.
	if cmd.Flags().Changed("bump") {
		batch.Jobs = 1
	}
	if err := a.RunBatch(ctx, batch); err != nil {
		return err
	}
	err = a.conclude(result)
	if mode == writes {
		a.Console.NoteTime()
	}
	return err
}

// report adds a project's run to the result, and unless that is to be JSON prints it at once.
func (a *app) report(result *batchResult, run cli.ProjectRun) error {
	if run.NotConcerned {
		result.notConcerned++
		return nil
	}
	name := run.Project.Name
	entry := projectResult{Project: name, ExitCode: int(run.Code), Error: run.Failure}
	if a.JSON && json.Valid(run.Output) {
		entry.Result = run.Output
	}
	result.Projects, result.worst = append(result.Projects, entry), max(result.worst, run.Code)
	if run.Code != 0 {
		result.Failed++
	}
	if run.Failure != nil {
		failure := *run.Failure
		failure.Message = name + ": " + failure.Message
		if a.JSON {
			a.Console.Annotate(failure)
		} else {
			a.Console.Fail(failure)
		}
	}
	if a.JSON || a.document != nil {
		return nil
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) {
		switch text := strings.TrimRight(string(run.Output), "\n"); {
		case a.inMarkdown() && text != "":
			fmt.Fprintf(out, "### %s\n\n%s\n\n", markdownText(name), text)
		case strings.Contains(text, "\n"):
			fmt.Fprintf(out, "%s:\n  %s\n", name, strings.ReplaceAll(text, "\n", "\n  "))
		case text != "":
			fmt.Fprintf(out, "%s: %s\n", name, text)
		case run.Code != 0:
			fmt.Fprintf(out, "%s: failed with exit code %d\n", name, run.Code)
		}
	})
}

func (a *app) conclude(result *batchResult) error {
	var unknown []string
	for name, found := range a.tally.named {
		if !found {
			unknown = append(unknown, name)
		}
	}
	if len(unknown) > 0 {
		slices.Sort(unknown)
		failure := a.Console.Describe(fault.Unmet("no project here has %s", strings.Join(unknown, " or ")))
		if len(result.Projects) == 0 {
			return a.Fail(failure)
		}
		a.Console.Fail(failure)
		result.worst = max(result.worst, cli.ExitCode(failure.ExitCode))
	}
	if a.tally.census != nil {
		result.Packages = slices.DeleteFunc(a.tally.census.Spreads(), func(s graph.Spread) bool {
			return a.tally.onlyDrift && !s.Drifts()
		})
	}
	if err := a.showBatch(result); err != nil || result.worst == 0 {
		return err
	}
	return result.worst
}

func (a *app) showBatch(result *batchResult) error {
	if a.document != nil {
		a.Console.Notef("%s", result.summary())
		if len(a.tally.bills)+len(a.tally.audits) == 0 {
			return nil // An empty document would say that there is nothing to report.
		}
		return a.document()
	}
	return cli.Show(a.Session, result, func(out io.Writer) {
		writeSpreads(out, result.Packages, a.tally.onlyDrift)
		if !a.Console.Quiet || result.Failed > 0 {
			fmt.Fprintln(out, result.summary())
		}
	})
}

func (r *batchResult) summary() string {
	text := fmt.Sprintf("%s: %d succeeded, %d failed",
		phrase.Count(len(r.Projects)+r.notConcerned, "project"), len(r.Projects)-r.Failed, r.Failed)
	if r.notConcerned > 0 {
		text += fmt.Sprintf(", %d without the named packages", r.notConcerned)
	}
	if len(r.PassedOver) > 0 {
		text += fmt.Sprintf("; skipped %s (-v lists them)", phrase.Count(len(r.PassedOver), "manifest"))
	}
	return text
}

func writeSpreads(out io.Writer, spreads []graph.Spread, onlyDrift bool) {
	const projectsShown = 4
	if onlyDrift && len(spreads) == 0 {
		fmt.Fprintln(out, "Every package has one version in all the projects that lock it")
	}
	var rows [][]string
	for _, spread := range spreads {
		for _, use := range spread.Versions {
			rows = append(rows, []string{
				spread.Name, graph.ShortVersion(use.Version), phrase.Abridge(use.Projects, projectsShown, ", "),
			})
		}
	}
	if len(rows) > 0 {
		writeTable(out, append([][]string{{"Package", "Version", "Projects"}}, rows...))
	}
}
