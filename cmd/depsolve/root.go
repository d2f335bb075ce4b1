package main

import (
	"os"
	"runtime/debug"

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

func (a *app) rootCommand() *cobra.Command {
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
	root.SetVersionTemplate("depsolve {{.Version}}\n")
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

	add := func(id, title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: id, Title: title})
		for _, cmd := range commands {
			cmd.GroupID = id
			root.AddCommand(cmd)
		}
	}
	add("change", "Lock and install:", a.installCommand(), a.lockCommand(), a.updateCommand(), a.addCommand(), a.removeCommand())
	add("ask", "Explain:", a.whyCommand(), a.listCommand(), a.treeCommand(), a.outdatedCommand(), a.checkCommand())
	add("use", "Run and maintain:", a.execCommand(), a.buildCommand(), a.vendorCommand(), a.cleanCommand(), a.cacheCommand())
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
