package depsolve

import (
	"slices"
	"strings"

	"github.com/spf13/cobra"
)

// habit is something that people type because another tool takes it, with the way to do the same here.
type habit struct {
	commands string // those that it is typed after, separated by spaces
	words    string // flags with their dashes, or names of subcommands
	advice   string
}

const (
	onlyThroughBundle = "only Bundler's command line has this; `depsolve link DIR bundle` makes a bundle that takes it"
	installing        = "install update add remove"
)

var habits = []habit{
	// Commands of Bundler, Carton and Shards, and of other package managers.
	{"depsolve", "i sync", "run `depsolve install`"},
	{"depsolve", "ci", "to install exactly what is locked, run `depsolve install --frozen`"},
	{"depsolve", "up upgrade", "run `depsolve update`, or `depsolve update NAME` for one package"},
	{"depsolve", "rm uninstall delete", "run `depsolve remove NAME`"},
	{"depsolve", "inject require get", "run `depsolve add NAME`"},
	{"depsolve", "ls", "run `depsolve list`"},
	{"depsolve", "show", "run `depsolve list` for all packages, `depsolve why NAME` for one, " +
		"or `depsolve info NAME --path` for a gem's folder"},
	{"depsolve", "explain", "run `depsolve why NAME`"},
	{"depsolve", "pristine reinstall", "run `depsolve install --reinstall`, with the names of packages or with none"},
	{"depsolve", "package pack bundle", "to fill vendor/cache, run `depsolve vendor`"},
	{"depsolve", "prune", "to remove packages that are no longer locked, run `depsolve clean`"},
	{"depsolve", "run e ex", "run `depsolve exec COMMAND`; a Crystal target is compiled by `depsolve build TARGET`"},
	{"depsolve", "console", "run `depsolve exec irb`"},
	{"depsolve", "viz graph", "run `depsolve tree`, or `depsolve tree --format dot` for Graphviz"},
	{"depsolve", "env platform", "`depsolve doctor` shows the interpreter, the sources and their settings"},
	{"depsolve", "new", "run `depsolve init ruby`, `depsolve init perl` or `depsolve init crystal`"},
	{"depsolve", "version -V", "run `depsolve --version`"},
	{"depsolve", "gem plugin fund fatpack", "depsolve does not do this, so run it with the tool that you know it from"},
	{"cache", "--all --all-platforms --no-install --no-prune --cache-path --frozen --path --gemfile",
		"`depsolve cache` is for the cache that all projects share; to fill vendor/cache, run `depsolve vendor`"},
	{"cache", "clear purge", "run `depsolve cache clean`"},

	// Bundler's flags.
	{"install update", "--redownload --force", "run `depsolve install --reinstall`"},
	{"install", "--binstubs", "install, and then run `depsolve binstubs --all`"},
	{"install", "--system", "gems go to Ruby's own folder unless a path is set: run `depsolve config --unset path`"},
	{"install", "--prefer-local",
		"what is installed or cached is never downloaded again; --offline forbids all requests"},
	{"install update lock", "--full-index", "leave it out: depsolve finds out which index a server has"},
	{"install lock", "--lockfile", "name the lock in the variable BUNDLE_LOCKFILE"},
	{"install vendor", "--no-prune", "run `depsolve config no_prune true`"},
	{"install binstubs", "--shebang", "run `depsolve config shebang NAME`"},
	{"install", "--trust-policy -P", "run `depsolve config trust-policy POLICY`"},
	{"install", "--no-cache --no-lock --target-rbconfig", onlyThroughBundle},
	{"install", "--no-deployment", "run `depsolve config --unset deployment`"},
	{"update lock outdated", "--pre", "to take a prerelease, name it: `depsolve update NAME@VERSION`"},
	{"update lock", "--bundler", "run `depsolve lock --bundler-version VERSION`"},
	{"update", "--source", "name a gem of that source: `depsolve update NAME`"},
	{"update", "--ruby", onlyThroughBundle},
	{"lock", "--print", "`depsolve lock --check` shows what would change, and writes nothing"},
	{"add", "--require --glob", "add the gem, and then write that option on its line in the Gemfile"},
	{"add", "--optimistic --pessimistic --strict", "write the constraint after the name: `depsolve add 'NAME@>= 1.2'`"},
	{"remove", "--install", "leave it out: remove installs unless you pass --no-install"},
	{"check", "--dry-run", "leave it out: check never writes anything"},
	{"outdated", "--only-explicit", "run `depsolve outdated --direct`"},
	{"outdated", "--parseable --porcelain", "run `depsolve outdated --json`"},
	{"outdated", "--strict --filter-strict --update-strict",
		"the column Allowed has the newest that the manifest allows"},
	{"outdated", "--patch --minor --major --filter-patch --filter-minor --filter-major",
		"`depsolve update --dry-run --patch` shows such updates, and so does --minor"},
	{"outdated", "--groups", "run `depsolve outdated --group GROUPS`"},
	{"list", "--only-group", "run `depsolve list --group GROUPS`"},
	{"list", "--without-group", "run `depsolve list --without GROUPS`"},
	{"list", "--name-only --format", "for a list that a program can read, run `depsolve list --json`"},
	{"list", "--paths", "`depsolve info NAME --path` prints a gem's folder"},
	{"exec", "--keep-file-descriptors", "leave it out: the command keeps all open files"},
	{"config", "--local", "run `depsolve config NAME VALUE`, which writes to the project's settings"},
	{"config", "--delete", "run `depsolve config --unset NAME`"},
	{"config", "--parseable", "run `depsolve config --json`"},
	{"vendor", "--all --all-platforms", "set Bundler's cache_all or cache_all_platforms: `depsolve config NAME true`"},
	{"vendor", "--no-install", "leave it out: vendor installs nothing"},
	{"depsolve " + installing, "--no-color", "set the variable NO_COLOR=1"},

	// The flags of cpanm, cpm and Carton.
	{"install", "--installdeps", "leave it out: `depsolve install` installs what the project in this folder requires"},
	{installing, "--notest --no-test -n", "leave it out: tests run only if you pass --test"},
	{"install", "--local-lib --local-lib-contained -l -L", "run `depsolve install --path DIR`"},
	{"install lock", "--from -M --mirror-only --resolver", "name the mirror with --mirror URL; no other is then asked"},
	{"install", "--workers -w", "run `depsolve install --jobs N`"},
	{"install", "--with-feature", "run `depsolve install --feature FEATURES`"},
	{"install", "--without-develop --without-test", "run `depsolve install --without develop`, or name another phase"},
	{"install lock", "--target-perl", "pass --perl-version VERSION"},

	// Shards' flags.
	{"list", "--tree", "run `depsolve tree`"},
	{"build", "--release --static --debug --no-debug --error-trace --progress -D",
		"the compiler's options go after two dashes: `depsolve build -- --release`"},

	// The flags of other package managers.
	{"install", "--locked --frozen-lockfile --immutable", "run `depsolve install --frozen`"},
	{"install", "--no-dev --omit", "name the groups to leave out: `depsolve install --without development,test`"},
	{"install lock", "--upgrade -U", "run `depsolve update`"},
	{"install lock", "--dry-run", "`depsolve check` says what is out of date or not installed, and changes nothing"},
	{"add", "--save-dev --development -D", "run `depsolve add NAME --dev`"},
	{"update", "--latest", "run `depsolve update --bump`"},
}

// adviceFor says how to do what a word would do after cmd in another tool, or returns "".
func adviceFor(cmd *cobra.Command, word string) string {
	for _, h := range habits {
		if slices.Contains(strings.Fields(h.commands), cmd.Name()) && slices.Contains(strings.Fields(h.words), word) {
			return h.advice
		}
	}
	return ""
}
