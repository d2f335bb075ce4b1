package depsolve

import (
	"context"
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
		WithHint("`depsolve list` shows the locked gems; those of groups that are left out are not installed")
}

func (a *app) infoCommand() *cobra.Command {
	var pathOnly bool
	cmd := &cobra.Command{
		Use:               "info GEM",
		Short:             "Show an installed gem's folder, licence, homepage and changelog",
		Example:           "  depsolve info rack\n  cd \"$(depsolve info rack --path)\"",
		Args:              cobra.ExactArgs(1),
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
	cmd.Flags().BoolVar(&pathOnly, "path", false, "print only the gem's folder")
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
		Use:               "open GEM [FILE]",
		Short:             "Open an installed gem, or one of its files, in your editor",
		Example:           "  depsolve open rack\n  depsolve open rack lib/rack.rb",
		Args:              cobra.RangeArgs(1, 2),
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
		Use:     "binstubs (GEM... | --all)",
		Short:   "Write scripts that start gems' executables inside the bundle",
		Example: "  depsolve binstubs rspec-core rubocop\n  depsolve binstubs --all --dir exe",
		Args: func(_ *cobra.Command, args []string) error {
			if all == (len(args) > 0) {
				return fault.Input("binstubs takes either the names of gems or --all")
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
	flags.BoolVar(&all, "all", false, "write them for every gem")
	flags.BoolVar(&req.Force, "force", false, "replace files that are there")
	flags.BoolVar(&req.Standalone, "standalone", false, "load the gems by what install --standalone wrote")
	flags.Func("dir", "write them into `DIR`, relative to the Gemfile (default bin)", func(dir string) error {
		a.ruby.Config = append(a.ruby.Config, bundleconfig.Change{Name: "bin", Value: dir})
		return nil
	})
	a.treeFlags(cmd)
	return cmd
}
