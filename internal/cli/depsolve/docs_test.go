package depsolve

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"depsolve/internal/cli"
	"depsolve/internal/testenv"
)

func TestEveryCommandHasAnExampleAndItsFlagsAreDocumented(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(testenv.Root(t), "docs", "reference", "commands.md"))
	if err != nil {
		t.Fatal(err)
	}
	manual := string(page)
	var visit func(*cobra.Command)
	visit = func(cmd *cobra.Command) {
		if !strings.Contains(cmd.Example, "depsolve ") || !strings.Contains(manual, cmd.Name()) {
			t.Errorf("%s lacks an example or a place in docs/reference/commands.md", cmd.CommandPath())
		}
		cmd.LocalFlags().VisitAll(func(f *pflag.Flag) {
			if !f.Hidden && !regexp.MustCompile("--"+f.Name+"[ `]").MatchString(manual) {
				t.Errorf("docs/reference/commands.md lacks %s --%s", cmd.CommandPath(), f.Name)
			}
		})
		for _, sub := range cmd.Commands() {
			visit(sub)
		}
	}
	a := &app{Session: cli.NewSession(cli.Invocation{})}
	visit(a.rootCommand())
}
