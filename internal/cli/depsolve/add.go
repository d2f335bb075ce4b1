package depsolve

import (
	"context"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

func (a *app) addCommand() *cobra.Command {
	plan := &pipeline.Plan{Goal: pipeline.GoalInstall}
	var template model.Edit
	var dev bool
	cmd := &cobra.Command{
		Use:   "add NAME[@CONSTRAINT]...",
		Short: "Add dependencies to the manifest, then lock and install",
		Long: `Adds dependencies to the manifest, keeping its comments and style, and then locks and installs. If
you give no constraint, it writes the one that is usual in that language for the version that it chose. If
anything fails, the manifest and the locks stay as they were.

A Crystal shard needs a source, such as --github. In a folder with several manifests, choose one with --only.`,
		Example: `  depsolve add puma
  depsolve add 'rspec@~> 3.13' --group test
  depsolve add Try::Tiny --only perl
  depsolve add kemal --github kemalcr/kemal`,
		Args: takes(1, unlimited, "the names of the packages to add"),
		RunE: a.inProject(writes, func(ctx context.Context, w *pipeline.Workspace, args []string) error {
			if dev {
				template.Groups = append(template.Groups, "development")
			}
			edits, err := additions(template, args)
			if err != nil {
				return err
			}
			return a.edit(ctx, w, edits, plan)
		}),
	}
	flags := cmd.Flags()
	flags.StringVar(&template.Constraint, "version", "", "require this `CONSTRAINT`, with commas between its clauses")
	flags.FuncP("group", "g", "add it to these `GROUPS` (in a cpanfile, phases or features)",
		appendGroups(&template.Groups))
	flags.BoolVar(&dev, "dev", false, "the same as --group development")
	sourceFlags(cmd, &template.Source)
	noInstallFlag(cmd, plan)
	conservativeFlag(cmd, plan, "")
	a.groupFlags(cmd)
	a.fetchFlags(cmd)
	return cmd
}

func sourceFlags(cmd *cobra.Command, source *model.Source) {
	flags := cmd.Flags()
	var names []string
	locate := func(name, usage string, kind model.SourceKind, prefix, suffix string) {
		names = append(names, name)
		flags.Func(name, usage, func(value string) error {
			source.Kind, source.Location = kind, prefix+strings.TrimSuffix(value, suffix)+suffix
			return nil
		})
	}
	locate("source", "take it from the gem server at `URL`", model.SourceRubygems, "", "")
	locate("git", "take it from the git repository at `URL`", model.SourceGit, "", "")
	locate("github", "take it from `OWNER/REPO` on GitHub", model.SourceGit, "https://github.com/", ".git")
	locate("gitlab", "take it from `OWNER/REPO` on GitLab", model.SourceGit, "https://gitlab.com/", ".git")
	locate("hg", "take it from the Mercurial repository at `URL`", model.SourceHg, "", "")
	locate("fossil", "take it from the Fossil repository at `URL`", model.SourceFossil, "", "")
	locate("path", "take it from `DIR`, relative to the manifest (unlike install's --path, not where packages go)",
		model.SourcePath, "", "")
	exclusiveFlags(cmd, names...)
	flags.StringVar(&source.Branch, "branch", "", "follow this `BRANCH` of the repository")
	flags.StringVar(&source.Tag, "tag", "", "take this `TAG` of the repository")
	flags.StringVar(&source.Ref, "ref", "", "take this `COMMIT` of the repository")
	exclusiveFlags(cmd, "branch", "tag", "ref")
}

// additions reads NAME, NAME@CONSTRAINT, and a constraint that follows its name as a word of its own.
func additions(template model.Edit, args []string) ([]model.Edit, error) {
	if s := template.Source; s.Branch+s.Tag+s.Ref != "" && !s.Kind.Repository() {
		return nil, fault.Input("--branch, --tag and --ref need a repository").
			WithHint("name one with --git or --github")
	}
	constraint := regexp.MustCompile(`^([<>=!~]|v?\d+(\.\w+)*$)`)
	var edits []model.Edit
	for _, arg := range args {
		if len(edits) > 0 && constraint.MatchString(arg) {
			last := &edits[len(edits)-1]
			last.Constraint = strings.TrimPrefix(last.Constraint+", "+arg, ", ")
			continue
		}
		name, given, hasConstraint := strings.Cut(arg, "@")
		if name == "" {
			return nil, fault.Input("%q has no name", arg).WithHint("write NAME or NAME@CONSTRAINT")
		}
		edit := template
		edit.Name = name
		if hasConstraint {
			edit.Constraint = given
		}
		edits = append(edits, edit)
	}
	return edits, nil
}

func (a *app) edit(ctx context.Context, w *pipeline.Workspace, edits []model.Edit, plan *pipeline.Plan) error {
	outcomes, err := w.Edit(ctx, edits, *plan)
	if err != nil {
		return err
	}
	return a.Summarize(outcomes, plan.Goal)
}
