package depsolve

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/fault"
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
		{"link", "setup", a.linkCommand},
		{"completion", "setup", a.completionCommand},
		{"man", "setup", a.manCommand},
	}
}

// rootCommand returns the tree of commands. To start quickly, it builds only the one that args begin with, if any.
// It sets no template, since that would make the linker keep every method of every type.
func (a *app) rootCommand(args ...string) *cobra.Command {
	root := &cobra.Command{
		Use:   "depsolve",
		Short: "Lock and install the dependencies of Ruby, Perl and Crystal projects",
		Long: `depsolve locks and installs the dependencies of Ruby, Perl and Crystal projects, in place of
Bundler, Carton and Shards. It looks for a manifest (a Gemfile, cpanfile or shard.yml) from the current folder
upward, and handles all the manifests in the first folder that has one.

The exit code is 0 for success; 1 for a conflict, an outdated lock, a missing package or an advisory; 2 for
wrong usage or a file that cannot be read; and 3 if the network, a checksum, a build or the disk failed.`,
		Example: `  depsolve install
  depsolve why rack
  depsolve -C web --only ruby update rails`,
		Version:           a.Version,
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		CompletionOptions: cobra.CompletionOptions{DisableDefaultCmd: true},
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			if a.recursive && !slices.Contains(recursiveCommands, cmd.Name()) {
				return fault.Input("`%s` cannot be run with --recursive", cmd.CommandPath()).
					WithHint("the commands that can are: %s", strings.Join(recursiveCommands, ", "))
			}
			a.started = true
			return a.Start(a.dir)
		},
	}
	root.SetOut(a.Stdout)
	root.SetErr(a.Stderr)
	root.SetHelpFunc(func(cmd *cobra.Command, _ []string) { _ = a.writeHelp(cmd) })
	root.SetUsageFunc(a.writeHelp)
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", "", "run as if started in `DIR`")
	flags.StringSliceVar(&a.config.Only, "only", nil, "handle only this `LANGUAGE`: ruby, perl or crystal")
	flags.BoolVarP(&a.recursive, "recursive", "r", false, "run in every project in or below the current folder")
	flags.BoolVar(&a.JSON, "json", false, "print the result, or the error, as JSON")
	flags.BoolVar(&a.Offline, "offline", false, "use no network: only the cache and vendor/cache")
	flags.BoolVar(&a.NoExec, "no-exec", false, "run no code from manifests or packages")
	flags.BoolVarP(&a.Console.Quiet, "quiet", "q", false, "print only results, warnings and errors")
	flags.BoolVarP(&a.Console.Verbose, "verbose", "v", false, "print each request and decision")
	flags.BoolP("help", "h", false, "print this help")
	root.Flags().Bool("version", false, "print depsolve's version")
	_ = root.MarkPersistentFlagDirname("directory")
	_ = root.RegisterFlagCompletionFunc("only", oneOf(a.languageNames()))

	root.AddGroup(
		&cobra.Group{ID: "change", Title: "Lock and install"},
		&cobra.Group{ID: "ask", Title: "Explain and check"},
		&cobra.Group{ID: "use", Title: "Run and maintain"},
		&cobra.Group{ID: "setup", Title: "Set up"},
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
	return root
}
