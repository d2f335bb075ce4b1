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

func (a *app) completionCommand() *cobra.Command {
	var bare bool
	shells := []string{"bash", "zsh", "fish", "powershell"}
	cmd := &cobra.Command{
		Use:   "completion " + strings.Join(shells, "|"),
		Short: "Print the script that makes Tab complete commands in a shell",
		Long: `Prints a script that makes the Tab key complete depsolve's commands and flags, and the names of a
project's packages. Load it from your shell's startup file, or save it where the shell looks for completions.
In bash it needs the package bash-completion, and in zsh it needs compinit.`,
		Example: `  source <(depsolve completion bash)
  depsolve completion zsh > "${fpath[1]}/_depsolve"
  depsolve completion fish > ~/.config/fish/completions/depsolve.fish
  depsolve completion powershell | Out-String | Invoke-Expression`,
		ValidArgs: shells,
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) == 0 {
				return cmd.Help()
			}
			if err := takesOneOf("shell", shells)(cmd, args); err != nil {
				return err
			}
			return writeCompletion(a.Stdout, cmd.Root(), args[0], !bare)
		},
	}
	cmd.Flags().BoolVar(&bare, "no-descriptions", false, "offer only the names, without what each does")
	return cmd
}

func writeCompletion(out io.Writer, root *cobra.Command, shell string, described bool) error {
	switch {
	case shell == "bash":
		return root.GenBashCompletionV2(out, described)
	case shell == "fish":
		return root.GenFishCompletion(out, described)
	case shell == "zsh" && described:
		return root.GenZshCompletion(out)
	case shell == "zsh":
		return root.GenZshCompletionNoDesc(out)
	case described:
		return root.GenPowerShellCompletionWithDesc(out)
	}
	return root.GenPowerShellCompletion(out)
}

func oneOf(choices []string) cobra.CompletionFunc {
	return cobra.FixedCompletions(choices, cobra.ShellCompDirectiveNoFileComp)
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
