package depsolve

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/cli"
)

func newApp() *app { return &app{Session: cli.NewSession(cli.Invocation{})} }

// everyCommand returns cmd and all the commands below it.
func everyCommand(cmd *cobra.Command) []*cobra.Command {
	all := []*cobra.Command{cmd}
	for _, sub := range cmd.Commands() {
		all = append(all, everyCommand(sub)...)
	}
	return all
}

func TestHelpFitsAndListsEachFlagOnce(t *testing.T) {
	const width = 80
	a := newApp()
	for _, cmd := range everyCommand(a.rootCommand()) {
		help := a.helpText(cmd, width)
		for _, line := range strings.Split(help, "\n") {
			if utf8.RuneCountInString(line) > width || strings.Contains(line, "[=") {
				t.Errorf("%s --help has the line %q", cmd.CommandPath(), line)
			}
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			rows := regexp.MustCompile(`(?m)^  (-\w, |    )--`+flag.Name+` `).FindAllString(help, -1)
			if !flag.Hidden && len(rows) != 1 {
				t.Errorf("%s --help lists --%s %d times", cmd.CommandPath(), flag.Name, len(rows))
			}
		})
	}
}

func TestEveryCommandIsDescribedAndHasAnExample(t *testing.T) {
	for _, cmd := range everyCommand(newApp().rootCommand()) {
		if !strings.HasSuffix(cmd.Long, ".") || !strings.Contains(cmd.Example, "depsolve ") {
			t.Errorf("%s needs a Long in whole sentences, and an Example", cmd.CommandPath())
		}
	}
}
