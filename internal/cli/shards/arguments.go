package shards

import (
	"slices"
	"strings"

	"depsolve/internal/ecosystem/crystal"
)

const usage = `Usage: shards [OPTION...] [COMMAND]

This is depsolve, called by the name of Shards.

Commands:
  install                          lock if need be, and install what shard.lock names (the default)
  update [SHARD...]                move the named shards, or all, to their newest allowed versions;
                                   depsolve adds --patch and --minor, which limit how far
  lock [--print] [--update [SHARD...]]  write shard.lock, and install nothing
  check                            exit 1 unless the installed shards satisfy shard.yml
  list [--tree]                    list the installed shards
  outdated [--pre]                 list the shards that have newer versions
  prune                            remove the shards that shard.lock does not name
  build [TARGET...] [-OPTION...]   install, then compile the targets with these compiler options
  run [TARGET] [-OPTION...] [-- ARG...]  build a target and run it
  version [DIR]                    print the version of the shard at or above a folder
  init                             write a new shard.yml

Options:
      --frozen                install exactly what shard.lock names, and never write it
      --without-development   do not install development dependencies
      --production            the same as --frozen --without-development
      --skip-postinstall      do not run postinstall scripts
      --skip-executables      do not install executables
      --local                 use only the cache, and fetch nothing
      --jobs N                fetch this many repositories at a time
      --no-color              print no colours
  -q, --quiet                 print only warnings and errors
  -v, --verbose               print each fetch
  -h, --help                  print this
      --version               print the version
`

// arguments is a command line as Shards reads it. A flag library would refuse the compiler's
// options, which may stand anywhere, and take -Dv for two flags.
type arguments struct {
	settings                                   crystal.Settings
	noColor, quiet, verbose, help, showVersion bool

	command string
	words   []string // what follows the command and is no option
	options []string // the options that Shards leaves to the command
	passed  []string // what follows "--"
}

// parseArguments reads the command line, and then the extra arguments of $SHARDS_OPTS.
func parseArguments(args, extra []string) (a arguments, err error) {
	if dash := slices.Index(args, "--"); dash >= 0 {
		args, a.passed = args[:dash], args[dash+1:]
	}
	if a.settings, args, err = a.settings.With(slices.Concat(args, extra)); err != nil {
		return a, err
	}
	switches := map[string]*bool{
		"--no-color": &a.noColor, "--version": &a.showVersion, "-h": &a.help, "--help": &a.help,
		"-q": &a.quiet, "--quiet": &a.quiet, "-v": &a.verbose, "--verbose": &a.verbose,
	}
	for _, arg := range args {
		switch {
		case switches[arg] != nil:
			*switches[arg] = true
		case strings.HasPrefix(arg, "-"):
			a.options = append(a.options, arg)
		default:
			a.words = append(a.words, arg)
		}
	}
	a.command = "install"
	if len(a.words) > 0 {
		a.command, a.words = a.words[0], a.words[1:]
	}
	return a, nil
}

func (a arguments) has(option string) bool { return slices.Contains(a.options, option) }
