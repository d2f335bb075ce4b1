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

func TestHelpFitsAndListsEachFlagOnce(t *testing.T) {
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		var out strings.Builder
		cmd.SetOut(&out)
		cmd.InitDefaultHelpFlag()
		if err := cmd.Help(); err != nil {
			t.Fatal(err)
		}
		for line := range strings.Lines(out.String()) {
			if utf8.RuneCountInString(line) > helpWidth+1 || strings.Contains(line, "[=") {
				t.Errorf("%s --help has the line %q", cmd.CommandPath(), line)
			}
		}
		cmd.Flags().VisitAll(func(flag *pflag.Flag) {
			rows := regexp.MustCompile(`(?m)^  (-\w, |    )--`+flag.Name+` `).FindAllString(out.String(), -1)
			if !flag.Hidden && len(rows) != 1 {
				t.Errorf("%s --help lists --%s %d times", cmd.CommandPath(), flag.Name, len(rows))
			}
		})
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	a := &app{Session: cli.NewSession(cli.Invocation{})}
	visit(a.rootCommand())
}
