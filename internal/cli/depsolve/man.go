package depsolve

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func (a *app) manCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "man DIR",
		Short:   "Write a man page for each command into a folder",
		Example: `  depsolve man ~/.local/share/man/man1`,
		Args:    cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := a.Scope.Abs(args[0])
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return err
			}
			return writeManPages(cmd.Root(), dir)
		},
	}
}

// writeManPages does what cobra/doc would. That package's Markdown parser is set up at the start of every run.
func writeManPages(cmd *cobra.Command, dir string) error {
	var related []string
	if cmd.HasParent() {
		related = append(related, manName(cmd.Parent()))
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			related = append(related, manName(sub))
			if err := writeManPages(sub, dir); err != nil {
				return err
			}
		}
	}
	cmd.InitDefaultHelpFlag()
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %q 1 \"\" \"depsolve %s\" \"depsolve manual\"\n.nh\n.ad l\n",
		strings.ToUpper(manName(cmd)), roff(cmd.Root().Version))
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n\\fB%s\\fP\n",
		roff(manName(cmd)), roff(cmd.Short), roff(cmd.UseLine()))
	description := roff(strings.TrimSpace(cmp.Or(cmd.Long, cmd.Short)))
	fmt.Fprintf(&page, ".SH DESCRIPTION\n%s\n", strings.ReplaceAll(description, "\n\n", "\n.PP\n"))
	page.WriteString(manOptions("OPTIONS", cmd.NonInheritedFlags()))
	page.WriteString(manOptions("OPTIONS OF EVERY COMMAND", cmd.InheritedFlags()))
	if cmd.Example != "" {
		fmt.Fprintf(&page, ".SH EXAMPLE\n.nf\n%s\n.fi\n", roff(cmd.Example))
	}
	fmt.Fprintf(&page, ".SH SEE ALSO\n\\fB%s\\fP(1)\n", strings.Join(related, "\\fP(1),\n\\fB"))
	return os.WriteFile(filepath.Join(dir, manName(cmd)+".1"), []byte(page.String()), 0o644)
}

func manName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func manOptions(heading string, flags *pflag.FlagSet) string {
	if !flags.HasAvailableFlags() {
		return ""
	}
	text := ".SH " + heading + "\n"
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		names := "--" + flag.Name
		if flag.Shorthand != "" {
			names = "-" + flag.Shorthand + ", " + names
		}
		value, usage := pflag.UnquoteUsage(flag)
		if value != "" && flag.NoOptDefVal == "" {
			names += " " + value
			if flag.DefValue != "" && flag.DefValue != "[]" && flag.DefValue != "0" {
				usage += " (default " + flag.DefValue + ")"
			}
		}
		text += fmt.Sprintf(".TP\n\\fB%s\\fP\n%s\n", roff(names), roff(usage))
	})
	return text
}

// roff escapes text, so that no part of it is taken for a request.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.").Replace("\n" + text)[1:]
}
