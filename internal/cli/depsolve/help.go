package depsolve

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/ui"
)

// The help is as wide as the terminal, within these bounds.
const (
	minHelpWidth = 60
	maxHelpWidth = 100
)

// helpRow is a command or a flag, with what it does.
type helpRow struct{ term, text string }

// helpSection is a list in a command's help. The man pages and the command reference have the same lists.
type helpSection struct {
	title string
	rows  []helpRow
}

func (a *app) writeHelp(cmd *cobra.Command) error {
	// Help that is piped to a pager still ends up on the terminal that standard error has.
	width := cmp.Or(ui.Width(cmd.OutOrStdout()), ui.Width(cmd.ErrOrStderr()), maxHelpWidth)
	_, err := io.WriteString(cmd.OutOrStdout(), a.helpText(cmd, min(max(width, minHelpWidth), maxHelpWidth)))
	return err
}

func (a *app) helpText(cmd *cobra.Command, width int) string {
	var text strings.Builder
	for _, paragraph := range description(cmd) {
		if isVerbatim := strings.HasPrefix(paragraph, "\t"); !isVerbatim {
			paragraph = ui.Wrap(paragraph, width, 0)
		}
		fmt.Fprintf(&text, "%s\n\n", paragraph)
	}
	fmt.Fprintf(&text, "Usage:\n  %s\n", usageLine(cmd))
	if cmd.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", cmd.Example)
	}
	writeSections(&text, a.commandSections(cmd), width)
	for _, section := range append(a.flagSections(cmd), inheritedFlags(cmd)) {
		writeSections(&text, []helpSection{section}, width)
	}
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "\nRun `%s COMMAND --help` to read about one command.\n", cmd.CommandPath())
	}
	return text.String()
}

// writeSections writes lists whose descriptions all start in one column.
func writeSections(text io.Writer, sections []helpSection, width int) {
	column := 0
	for _, section := range sections {
		for _, row := range section.rows {
			column = max(column, len(row.term))
		}
	}
	for _, section := range sections {
		if len(section.rows) > 0 {
			fmt.Fprintf(text, "\n%s:\n", section.title)
		}
		for _, row := range section.rows {
			fmt.Fprintln(text, ui.Wrap(fmt.Sprintf("  %-*s  %s", column, row.term, row.text), width, column+4))
		}
	}
}

// description returns the paragraphs of a command's long help, each on one line unless it starts with a tab.
func description(cmd *cobra.Command) []string {
	paragraphs := strings.Split(strings.TrimSpace(cmp.Or(cmd.Long, cmd.Short)), "\n\n")
	for i, paragraph := range paragraphs {
		if !strings.HasPrefix(paragraph, "\t") {
			paragraphs[i] = strings.Join(strings.Fields(paragraph), " ")
		}
	}
	return paragraphs
}

func usageLine(cmd *cobra.Command) string {
	if cmd.HasAvailableSubCommands() {
		return cmd.CommandPath() + " COMMAND"
	}
	return cmd.Parent().CommandPath() + " " + cmd.Use
}

// commandSections lists the subcommands. Those of the root are in groups, in the order that a new user needs them.
func (a *app) commandSections(parent *cobra.Command) (sections []helpSection) {
	commands, groups := slices.Clone(parent.Commands()), parent.Groups()
	if parent.HasParent() {
		groups = []*cobra.Group{{Title: "Commands"}}
	} else {
		order := a.subcommands()
		position := func(cmd *cobra.Command) int {
			return slices.IndexFunc(order, func(sub subcommand) bool { return sub.name == cmd.Name() })
		}
		slices.SortStableFunc(commands, func(x, y *cobra.Command) int { return position(x) - position(y) })
	}
	for _, group := range groups {
		section := helpSection{title: group.Title}
		for _, cmd := range commands {
			if cmd.GroupID == group.ID && cmd.IsAvailableCommand() {
				section.rows = append(section.rows, helpRow{cmd.Name(), cmd.Short})
			}
		}
		sections = append(sections, section)
	}
	return sections
}

// flagSections lists a command's flags in the order of their declaration: the common ones, and then each language's.
func (a *app) flagSections(cmd *cobra.Command) []helpSection {
	cmd.Flags().SortFlags = false
	sections := []helpSection{{"Flags", flagRows(cmd.LocalFlags(), "")}}
	for _, name := range a.languageNames() {
		sections = append(sections, helpSection{"Flags for " + capitalized(name), flagRows(cmd.LocalFlags(), name)})
	}
	return sections
}

func inheritedFlags(cmd *cobra.Command) helpSection {
	return helpSection{"Flags of every command", flagRows(cmd.InheritedFlags(), "")}
}

// flagRows lists the flags that are for the named language alone or, if language is empty, for more than one.
func flagRows(flags *pflag.FlagSet, language string) (rows []helpRow) {
	flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || soleLanguage(flag) != language {
			return
		}
		term := "    --" + flag.Name
		if flag.Shorthand != "" {
			term = "-" + flag.Shorthand + ", --" + flag.Name
		}
		value, text := pflag.UnquoteUsage(flag)
		if takesValue := flag.NoOptDefVal == ""; takesValue {
			term += " " + value
		}
		rows = append(rows, helpRow{term, strings.TrimPrefix(text, capitalized(language)+": ")})
	})
	return rows
}

func capitalized(word string) string {
	first := min(1, len(word))
	return strings.ToUpper(word[:first]) + word[first:]
}
