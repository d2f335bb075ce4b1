package depsolve

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

func (a *app) manCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "man DIR",
		Short: "Write a man page for each command into a folder",
		Long: `Writes a man page for depsolve, and one for each of its commands, into a folder. It makes the folder
if need be.`,
		Example: `  depsolve man ~/.local/share/man/man1`,
		Args:    takes(1, 1, "one folder to write the pages into"),
		RunE: func(_ *cobra.Command, args []string) error {
			dir := a.Scope.Abs(args[0])
			if err := os.MkdirAll(dir, 0o755); err != nil {
				return err
			}
			return a.writeManPages(a.rootCommand(), dir) // The root of this run has only this command.
		},
	}
}

// writeManPages does what cobra/doc would. That package's Markdown parser is set up at the start of every run.
func (a *app) writeManPages(cmd *cobra.Command, dir string) error {
	var related []string
	if cmd.HasParent() {
		related = append(related, manName(cmd.Parent()))
	}
	for _, sub := range cmd.Commands() {
		if sub.IsAvailableCommand() {
			related = append(related, manName(sub))
			if err := a.writeManPages(sub, dir); err != nil {
				return err
			}
		}
	}
	var page strings.Builder
	fmt.Fprintf(&page, ".TH %q 1 \"\" \"depsolve %s\" \"depsolve manual\"\n.nh\n.ad l\n",
		strings.ToUpper(manName(cmd)), roff(cmd.Root().Version))
	fmt.Fprintf(&page, ".SH NAME\n%s \\- %s\n.SH SYNOPSIS\n\\fB%s\\fP\n",
		roff(manName(cmd)), roff(cmd.Short), roff(usageLine(cmd)))
	text := roff(strings.Join(description(cmd), "\n\n"))
	fmt.Fprintf(&page, ".SH DESCRIPTION\n%s\n", strings.ReplaceAll(text, "\n\n", "\n.PP\n"))
	sections := slices.Concat(a.commandSections(cmd), a.flagSections(cmd), []helpSection{inheritedFlags(cmd)})
	for _, section := range sections {
		if len(section.rows) > 0 {
			fmt.Fprintf(&page, ".SH %s\n", strings.ToUpper(section.title))
		}
		for _, row := range section.rows {
			fmt.Fprintf(&page, ".TP\n\\fB%s\\fP\n%s\n", roff(strings.TrimSpace(row.term)), roff(row.text))
		}
	}
	if cmd.Example != "" {
		fmt.Fprintf(&page, ".SH EXAMPLE\n.nf\n%s\n.fi\n", roff(cmd.Example))
	}
	fmt.Fprintf(&page, ".SH SEE ALSO\n\\fB%s\\fP(1)\n", strings.Join(related, "\\fP(1),\n\\fB"))
	return os.WriteFile(filepath.Join(dir, manName(cmd)+".1"), []byte(page.String()), 0o644)
}

func manName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

// roff escapes text, so that no part of it is taken for a request.
func roff(text string) string {
	return strings.NewReplacer(`\`, `\e`, "-", `\-`, "'", `\(aq`, "`", `\(ga`, "\n.", "\n\\&.").Replace("\n" + text)[1:]
}
