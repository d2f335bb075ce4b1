// Package cpan is the command lines of cpanm, cpm and Carton, for a binary
// that is called through a link of such a name.
package cpan

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/pflag"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/perl"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/pipeline"
)

// app is one command line while it is carried out.
type app struct {
	*cli.Session
	flags    *pflag.FlagSet
	settings perl.Settings
	config   pipeline.Config
	plan     pipeline.Plan

	help, version bool
}

// run carries out a command line. Each of the tools has one exit code for its failures.
func run(call cli.Invocation, failed int, dispatch func(*app, context.Context) error) int {
	a := &app{Session: cli.NewSession(call), flags: pflag.NewFlagSet(call.Name, pflag.ContinueOnError)}
	a.config.NativeLockDecides, a.plan.Goal = true, pipeline.GoalInstall
	a.flags.SetOutput(io.Discard)
	a.flags.BoolVarP(&a.help, "help", "h", false, "print this help")
	a.AdviseWith(nil)
	exitCode := func(error) int { return failed }
	return a.CarryAsNative(func(ctx context.Context) error { return dispatch(a, ctx) }, exitCode)
}

// answersAtOnce prints the usage or the version, if one was asked for. The version is that of the tool's command line.
func (a *app) answersAtOnce(version, usage string) bool {
	if a.version {
		fmt.Fprintf(a.Stdout, "%s (depsolve %s)\n", version, a.Version)
	} else if a.help {
		fmt.Fprintf(a.Stdout, "%s\n\nThis is depsolve, called by the name of %s.\n\nOptions:\n", usage, a.Name)
		a.writeOptions()
	}
	return a.version || a.help
}

// writeOptions lists the options itself, since pflag would show each switch with "[=true|false]".
func (a *app) writeOptions() {
	table := tabwriter.NewWriter(a.Stdout, 0, 0, 3, ' ', 0)
	a.flags.VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden {
			return
		}
		letter := "   "
		if flag.Shorthand != "" {
			letter = "-" + flag.Shorthand + ","
		}
		value, usage := pflag.UnquoteUsage(flag)
		fmt.Fprintf(table, "  %s --%s %s\t%s\n", letter, flag.Name, value, usage)
	})
	_ = table.Flush() // As with the rest of the help, nothing can be done if it cannot be written.
}

// open opens the Perl project that depsolve itself would find.
func (a *app) open(ctx context.Context, exclusive bool) (*pipeline.Workspace, error) {
	a.config.Ecosystems, a.config.Exclusive = []ecosystem.Ecosystem{perl.New(a.settings)}, exclusive
	return a.Open(ctx, a.config)
}

func (a *app) sync(ctx context.Context) error {
	w, err := a.open(ctx, true)
	if err != nil {
		return err
	}
	if a.settings.Reinstall {
		a.plan.Reinstall = install.Reinstall{All: true}
	}
	outcomes, err := w.Sync(ctx, a.plan)
	if err != nil {
		return err
	}
	return a.Summarize(outcomes, a.plan.Goal)
}

// installRequirementsOf installs what the project in dir requires.
// Unlike Carton, cpanm and cpm look in no folder above.
func (a *app) installRequirementsOf(ctx context.Context, dir string) error {
	manifest, err := perl.New(a.settings).Named(a.Env, dir)
	if manifest == "" && err == nil {
		manifest, err = perl.New(a.settings).Find(dir)
	}
	if err != nil {
		return err
	}
	if manifest == "" {
		return fault.Input("there is no cpanfile, Makefile.PL, Build.PL or META file in %s", dir).
			WithHint("name the modules to install, or a folder that has one of those")
	}
	a.config.Manifests = []pipeline.Manifest{{Ecosystem: perl.Name, Path: manifest, Root: dir}}
	return a.sync(ctx)
}

// namesOnStdin reads names that are separated by white space, and passes over comments.
func (a *app) namesOnStdin() (names []string, _ error) {
	lines := bufio.NewScanner(a.Stdin)
	for lines.Scan() {
		line, _, _ := strings.Cut(lines.Text(), "#")
		names = append(names, strings.Fields(line)...)
	}
	return names, lines.Err()
}
