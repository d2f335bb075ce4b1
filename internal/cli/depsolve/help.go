package depsolve

import (
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

const helpWidth = 100

// writeUsage writes the part of a command's help that follows its description.
func (a *app) writeUsage(cmd *cobra.Command) error {
	var text strings.Builder
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "Usage:\n  %s COMMAND\n", cmd.CommandPath())
	} else {
		fmt.Fprintf(&text, "Usage:\n  %s\n", cmd.UseLine())
	}
	if cmd.HasExample() {
		fmt.Fprintf(&text, "\nExamples:\n%s\n", cmd.Example)
	}
	for _, group := range cmd.Groups() {
		writeCommands(&text, cmd, group.ID, group.Title)
	}
	if len(cmd.Groups()) > 0 {
		writeCommands(&text, cmd, "", "Other commands:")
	} else {
		writeCommands(&text, cmd, "", "Commands:")
	}
	writeFlags(&text, cmd.LocalFlags(), "", "Flags:")
	for _, language := range a.ecosystems() {
		writeFlags(&text, cmd.LocalFlags(), language.Name(), "Flags for "+capitalized(language.Name())+":")
	}
	writeFlags(&text, cmd.InheritedFlags(), "", "Flags of every command:")
	if cmd.HasAvailableSubCommands() {
		fmt.Fprintf(&text, "\nRun `%s COMMAND --help` to read about one command.\n", cmd.CommandPath())
	}
	_, err := io.WriteString(cmd.OutOrStderr(), text.String())
	return err
}

func writeCommands(text *strings.Builder, parent *cobra.Command, group, title string) {
	var rows string
	for _, cmd := range parent.Commands() {
		if cmd.GroupID == group && (cmd.IsAvailableCommand() || cmd.Name() == "help") {
			rows += fmt.Sprintf("  %-*s %s\n", cmd.NamePadding(), cmd.Name(), cmd.Short)
		}
	}
	if rows != "" {
		fmt.Fprintf(text, "\n%s\n%s", title, rows)
	}
}

// writeFlags lists the flags that are for the named ecosystem alone or, if owner is empty, for more than one.
func writeFlags(text *strings.Builder, flags *pflag.FlagSet, owner, title string) {
	shown := pflag.NewFlagSet("", pflag.ContinueOnError)
	flags.VisitAll(func(flag *pflag.Flag) {
		soleOwner := ""
		if owners := flag.Annotations[ownersKey]; len(owners) == 1 {
			soleOwner = owners[0]
		}
		if flag.Hidden || soleOwner != owner {
			return
		}
		// Completions and man pages have no headings, so there the description starts with the language.
		entry := *flag
		entry.Usage = strings.TrimPrefix(flag.Usage, capitalized(owner)+": ")
		if flag.NoOptDefVal == "true" {
			shown.BoolFuncP(entry.Name, entry.Shorthand, entry.Usage, nil) // pflag prints no "[=true|false]" for this kind.
		} else {
			shown.AddFlag(&entry)
		}
	})
	if shown.HasFlags() {
		fmt.Fprintf(text, "\n%s\n%s", title, shown.FlagUsagesWrapped(helpWidth))
	}
}

func capitalized(word string) string {
	first := min(1, len(word))
	return strings.ToUpper(word[:first]) + word[first:]
}
