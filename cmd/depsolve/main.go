// Command depsolve resolves, locks and installs the dependencies of Ruby, Perl and Crystal projects.
// Called through a link with a native tool's name, it takes that tool's command line.
package main

import (
	"maps"
	"os"
	"slices"

	"depsolve/internal/cli"
	"depsolve/internal/cli/bundle"
	"depsolve/internal/cli/cpan"
	"depsolve/internal/cli/depsolve"
	"depsolve/internal/cli/shards"
	_ "depsolve/internal/proc/hugeheap" // for a quicker start
)

// version is set by the Makefile.
var version string

// nativeFrontEnds are by the name of the tool that each stands in for.
var nativeFrontEnds = map[string]func(cli.Invocation) int{
	"bundle":  bundle.Run,
	"bundler": bundle.Run,
	"carton":  cpan.RunCarton,
	"cpanm":   cpan.RunCpanm,
	"cpm":     cpan.RunCpm,
	"shards":  shards.Run,
}

func main() {
	call := cli.OwnInvocation(version)
	if run, native := nativeFrontEnds[call.Name]; native {
		os.Exit(run(call))
	}
	os.Exit(depsolve.Run(call, slices.Sorted(maps.Keys(nativeFrontEnds))...))
}
