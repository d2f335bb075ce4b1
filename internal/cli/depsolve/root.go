package depsolve

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// subcommand is a command that has yet to be built.
type subcommand struct {
	name, group string
	build       func() *cobra.Command
}

func (a *app) subcommands() []subcommand {
	return []subcommand{
		{"init", "change", a.initCommand},
		{"install", "change", a.installCommand},
		{"lock", "change", a.lockCommand},
		{"update", "change", a.updateCommand},
		{"add", "change", a.addCommand},
		{"remove", "change", a.removeCommand},
		{"why", "ask", a.whyCommand},
		{"list", "ask", a.listCommand},
		{"tree", "ask", a.treeCommand},
		{"outdated", "ask", a.outdatedCommand},
		{"info", "ask", a.infoCommand},
		{"check", "ask", a.checkCommand},
		{"audit", "ask", a.auditCommand},
		{"sbom", "ask", a.sbomCommand},
		{"licenses", "ask", a.licensesCommand},
		{"exec", "use", a.execCommand},
		{"binstubs", "use", a.binstubsCommand},
		{"open", "use", a.openCommand},
		{"config", "use", a.configCommand},
		{"build", "use", a.buildCommand},
		{"vendor", "use", a.vendorCommand},
		{"clean", "use", a.cleanCommand},
		{"cache", "use", a.cacheCommand},
		{"doctor", "use", a.doctorCommand},
		{"link", "use", a.linkCommand},
	}
}

// rootCommand returns the commands that a command line needs: the one that it starts with, or else all.
// It sets no template, since that would make the linker keep every method of every type.
func (a *app) rootCommand(args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:   "depsolve",
		Short: "Lock and install the dependencies of Ruby, Perl and Crystal projects",
		Long: `depsolve locks and installs what a Gemfile, cpanfile or shard.yml asks for, in place of
Bundler, Carton and Shards. It finds the manifests from the current folder upward.

Exit codes: 0 done; 1 the answer is no (a conflict, a stale lock, an unknown package);
2 wrong usage or a file that cannot be read; 3 the network, a checksum, a build or the disk failed.`,
		Example: `  depsolve install
  depsolve why rack
  depsolve -C web --only ruby update rails`,
		Version:           a.Version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			// cobra checks these later, when a failure would no longer count as wrong usage.
			if err := cmd.ValidateFlagGroups(); err != nil {
				return err
			}
			if a.recursive && !slices.Contains(recursiveCommands, cmd.Name()) {
				return fmt.Errorf("--recursive is for %s, and not for %s", strings.Join(recursiveCommands, ", "), cmd.Name())
			}
			a.started = true
			return a.Start(a.dir)
		},
	}
	root.SetUsageFunc(a.writeUsage)
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", "", "run as if started in `DIR`")
	flags.StringSliceVar(&a.config.Only, "only", nil, "handle only this `ECOSYSTEM`")
	flags.BoolVarP(&a.recursive, "recursive", "r", false, "run in every project in or below the folder")
	flags.BoolVar(&a.JSON, "json", false, "print the result, or the error, as JSON")
	flags.BoolVar(&a.Offline, "offline", false, "use no network")
	flags.BoolVar(&a.NoExec, "no-exec", false, "run no code from manifests or packages")
	flags.BoolVarP(&a.Console.Quiet, "quiet", "q", false, "print only warnings, errors and what was asked for")
	flags.BoolVarP(&a.Console.Verbose, "verbose", "v", false, "print each request and decision")
	_ = root.MarkPersistentFlagDirname("directory")
	_ = root.RegisterFlagCompletionFunc("only", a.completeEcosystems)

	root.AddGroup(
		&cobra.Group{ID: "change", Title: "Lock and install:"},
		&cobra.Group{ID: "ask", Title: "Explain:"},
		&cobra.Group{ID: "use", Title: "Run and maintain:"},
	)
	needed := a.subcommands()
	isFirstWord := func(sub subcommand) bool { return len(args) > 0 && sub.name == args[0] }
	if i := slices.IndexFunc(needed, isFirstWord); i >= 0 {
		needed = needed[i : i+1]
	} else if slices.Equal(args, []string{"--version"}) {
		needed = nil
	}
	for _, sub := range needed {
		cmd := sub.build()
		cmd.GroupID = sub.group
		root.AddCommand(cmd)
	}
	root.AddCommand(a.manCommand())
	return root
}
