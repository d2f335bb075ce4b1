package main

import (
	"os"
	"runtime/debug"
	"slices"

	"github.com/spf13/cobra"

	"depsolve/internal/fault"
	"depsolve/internal/settings"
)

// version is set by the Makefile.
var version string

func versionString() string {
	if version != "" {
		return version
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "dev"
}

// subcommand is a command that has yet to be built.
type subcommand struct {
	name, group string
	build       func() *cobra.Command
}

func (a *app) subcommands() []subcommand {
	return []subcommand{
		{"install", "change", a.installCommand},
		{"lock", "change", a.lockCommand},
		{"update", "change", a.updateCommand},
		{"add", "change", a.addCommand},
		{"remove", "change", a.removeCommand},
		{"why", "ask", a.whyCommand},
		{"list", "ask", a.listCommand},
		{"tree", "ask", a.treeCommand},
		{"outdated", "ask", a.outdatedCommand},
		{"check", "ask", a.checkCommand},
		{"exec", "use", a.execCommand},
		{"build", "use", a.buildCommand},
		{"vendor", "use", a.vendorCommand},
		{"clean", "use", a.cleanCommand},
		{"cache", "use", a.cacheCommand},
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
		Version:           versionString(),
		SilenceErrors:     true,
		SilenceUsage:      true,
		DisableAutoGenTag: true,
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			// cobra checks these later, when a failure would no longer count as wrong usage.
			if err := cmd.ValidateFlagGroups(); err != nil {
				return err
			}
			return a.start()
		},
	}
	flags := root.PersistentFlags()
	flags.StringVarP(&a.dir, "directory", "C", "", "run as if started in `DIR`")
	flags.StringSliceVar(&a.only, "only", nil, "handle only this `ECOSYSTEM`")
	flags.BoolVar(&a.json, "json", false, "print the result, or the error, as JSON")
	flags.BoolVar(&a.options.Offline, "offline", false, "use no network")
	flags.BoolVar(&a.options.NoExec, "no-exec", false, "run no code from manifests or packages")
	flags.BoolVarP(&a.console.Quiet, "quiet", "q", false, "print only warnings, errors and what was asked for")
	flags.BoolVarP(&a.console.Verbose, "verbose", "v", false, "print each request and decision")
	_ = root.MarkPersistentFlagDirname("directory")
	_ = root.RegisterFlagCompletionFunc("only", a.completeEcosystems)

	root.AddGroup(
		&cobra.Group{ID: "change", Title: "Lock and install:"},
		&cobra.Group{ID: "ask", Title: "Explain:"},
		&cobra.Group{ID: "use", Title: "Run and maintain:"},
	)
	needed := a.subcommands()
	if i := slices.IndexFunc(needed, func(sub subcommand) bool { return len(args) > 0 && sub.name == args[0] }); i >= 0 {
		needed = needed[i : i+1]
	}
	for _, sub := range needed {
		cmd := sub.build()
		cmd.GroupID = sub.group
		root.AddCommand(cmd)
	}
	root.AddCommand(manCommand())
	return root
}

// start runs once the command line has been accepted.
func (a *app) start() error {
	a.started = true
	if a.dir != "" {
		if err := os.Chdir(a.dir); err != nil {
			return fault.Input("-C: %w", err).WithHint("name a folder that exists")
		}
		a.dir = ""
		// Children would otherwise be told of the old folder.
		if wd, err := os.Getwd(); err == nil {
			_ = os.Setenv("PWD", wd)
		}
	}
	for _, s := range []struct {
		variable string
		flag     *bool
	}{{"DEPSOLVE_OFFLINE", &a.options.Offline}, {"DEPSOLVE_NO_EXEC", &a.options.NoExec}} {
		on, err := settings.Switch(s.variable)
		if err != nil {
			return err
		}
		*s.flag = *s.flag || on
	}
	return nil
}
