package depsolve

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/fault"
	"depsolve/internal/install/gems"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
)

// lockedGems is a Ruby project's installer with its locked graph.
type lockedGems struct {
	*gems.Installer
	graph *model.Graph
}

// onGems makes the RunE of a command about a Ruby project's installed gems.
func (a *app) onGems(run func(context.Context, lockedGems, []string) error) func(*cobra.Command, []string) error {
	return a.inProject(reads, func(ctx context.Context, w *pipeline.Workspace, args []string) error {
		project, g, err := w.Locked(ruby.Name)
		if err != nil {
			return err
		}
		return run(ctx, lockedGems{project.(ruby.Bundle).Gems(ctx, g), g}, args)
	})
}

func (l lockedGems) find(ctx context.Context, name string) (gems.Installed, error) {
	list, err := l.Installed(ctx, l.graph, nil)
	if err != nil {
		return gems.Installed{}, err
	}
	if i := slices.IndexFunc(list, func(g gems.Installed) bool { return g.Name == name }); i >= 0 {
		return list[i], nil
	}
	return gems.Installed{}, fault.Unmet("%w", &gems.NotInBundle{Name: name}).
		WithHint("`depsolve list` shows the locked gems; one whose group was left out with --without is not installed")
}

func (a *app) infoCommand() *cobra.Command {
	var pathOnly bool
	cmd := &cobra.Command{
		Use:   "info GEM",
		Short: "Show an installed gem's folder, licence and links",
		Long: `Shows an installed gem's folder, its licence, its homepage, changelog and other links, and the gems
that require it. It is for Ruby projects only.`,
		Example: `  depsolve info rack
  cd "$(depsolve info rack --path)"`,
		Args:              takes(1, 1, "the name of one gem"),
		ValidArgsFunction: a.completeLocked,
		RunE: a.onGems(func(ctx context.Context, l lockedGems, args []string) error {
			g, err := l.find(ctx, args[0])
			if err != nil {
				return err
			}
			about, err := l.About(ctx, l.graph, g)
			if err != nil {
				return err
			}
			return cli.Show(a.Session, about, func(out io.Writer) {
				if pathOnly {
					fmt.Fprintln(out, about.Path)
				} else {
					writeAbout(out, about)
				}
			})
		}),
	}
	cmd.Flags().BoolVar(&pathOnly, "path", false,
		"print only the gem's folder (unlike install's --path, it takes no value)")
	a.groupFlags(cmd)
	return cmd
}

func writeAbout(out io.Writer, about *gems.About) {
	facts := about.Facts()
	if len(about.Licenses) > 0 {
		facts = append(facts, [2]string{"Licence", strings.Join(about.Licenses, ", ")})
	}
	for _, user := range about.RequiredBy {
		facts = append(facts, [2]string{"Required by", user.Name + " " + user.Version})
	}
	fmt.Fprintln(out, about.Name, about.Version)
	rows := make([][]string, len(facts))
	for i, fact := range facts {
		rows[i] = []string{"  " + fact[0], fact[1]}
	}
	writeTable(out, rows)
}

func (a *app) openCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "open GEM [FILE]",
		Short: "Open an installed gem in your editor",
		Long: `Opens the folder of an installed gem, or one of its files, in the editor that BUNDLER_EDITOR, VISUAL
or EDITOR names. To undo your edits, run "depsolve install --reinstall GEM".`,
		Example: `  depsolve open rack
  depsolve open rack lib/rack.rb`,
		Args:              takes(1, 2, "the name of one gem, and perhaps a file in it"),
		ValidArgsFunction: a.completeLocked,
		RunE: a.onGems(func(ctx context.Context, l lockedGems, args []string) error {
			g, err := l.find(ctx, args[0])
			if err != nil {
				return err
			}
			return a.OpenGem(g, strings.Join(args[1:], ""))
		}),
	}
	a.treeFlags(cmd)
	return cmd
}

func (a *app) binstubsCommand() *cobra.Command {
	var req gems.BinstubRequest
	var all bool
	cmd := &cobra.Command{
		Use:   "binstubs (GEM... | --all)",
		Short: "Write scripts into bin/ that run the executables of gems",
		Long: `Writes a script into bin/ for each executable of the named gems. The script runs the executable with
the project's locked gems, so "bin/rspec" does what "depsolve exec rspec" does.`,
		Example: `  depsolve binstubs rspec-core rubocop
  depsolve binstubs --all --dir exe`,
		Args: func(_ *cobra.Command, args []string) error {
			if all == (len(args) > 0) {
				return errors.New("`depsolve binstubs` takes either the names of gems or --all")
			}
			return nil
		},
		ValidArgsFunction: a.completeLocked,
		RunE: a.onGems(func(ctx context.Context, l lockedGems, names []string) error {
			req.Names = names
			written, err := l.Binstubs(ctx, l.graph, req)
			if err != nil {
				return err
			}
			return cli.Show(a.Session, writtenFiles{cli.OrEmpty(written)}, func(out io.Writer) {
				for _, path := range written {
					fmt.Fprintln(out, "Wrote", a.Console.ShortPath(path))
				}
			})
		}),
	}
	flags := cmd.Flags()
	flags.BoolVar(&all, "all", false, "write scripts for every gem")
	flags.BoolVar(&req.Force, "force", false, "replace scripts that already exist")
	flags.BoolVar(&req.Standalone, "standalone", false,
		"make the scripts work without Bundler, after install --standalone")
	flags.Func("dir", "write the scripts into `DIR`, relative to the Gemfile (default bin)", func(dir string) error {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: "bin", Value: dir})
		return nil
	})
	a.treeFlags(cmd)
	return cmd
}
