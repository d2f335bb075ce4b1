package depsolve

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/spf13/cobra"

	"depsolve/internal/testenv"
	"depsolve/internal/ui"
)

var update = flag.Bool("update", false, "write the command reference from the commands")

// The reference is generated here, in a test, so that the binary does not carry the generator.
func TestTheReferenceIsTheHelp(t *testing.T) {
	path := filepath.Join(testenv.Root(t), "docs", "reference", "commands.md")
	want := newReference().page()
	if *update {
		must(t, os.WriteFile(path, []byte(want), 0o644))
	}
	got, err := os.ReadFile(path)
	must(t, err)
	if diff := cmp.Diff(string(got), want); diff != "" {
		t.Errorf("%s is out of date; run `make reference`:\n%s", path, diff)
	}
}

// furtherReading has the links that end a command's section.
var furtherReading = map[string]string{
	"install": "installing [gems](ruby-install.md), [Perl releases](perl-install.md) and [shards](crystal.md); " +
		"[Perl without a manifest](perl-tools.md); [undoing edits](cache.md#finding-and-undoing-edits); " +
		"[standalone bundles](bundle.md#standalone)",
	"lock":       "[how versions are chosen](resolution.md), and [the two lockfiles](lockfile.md)",
	"update":     "[updating to one version, or past a bound](resolution.md#to-one-version-or-past-a-bound)",
	"why":        "[reading a conflict](resolution.md#reading-a-conflict)",
	"list":       "[comparing projects](../guides/projects.md#comparing-projects)",
	"check":      "[finding and undoing edits](cache.md#finding-and-undoing-edits)",
	"audit":      "[auditing](audit.md)",
	"sbom":       "[bills of materials](sbom.md)",
	"licenses":   "[licences](sbom.md#depsolve-licenses)",
	"config":     "[Bundler's settings](ruby.md#settings), and [depsolve's own](settings.md)",
	"cache":      "[the cache](cache.md)",
	"cache push": "[sharing builds with a team](cache.md#sharing-builds-with-a-team)",
	"doctor":     "[finding a fault](network.md#finding-a-fault)",
	"link":       "standing in for [Bundler](bundle.md), [the Perl tools](perl-tools.md) and [Shards](crystal.md)",
	"completion": "[installing](../install.md)",
}

// minSharers is how many commands must have a flag, with the same meaning, for it to be described only once.
const minSharers = 7

// reference writes the help of all commands as one Markdown page.
type reference struct {
	strings.Builder
	app     *app
	root    *cobra.Command
	sharers map[helpRow]int
}

func newReference() *reference {
	r := &reference{app: newApp(), sharers: map[helpRow]int{}}
	r.root = r.app.rootCommand()
	for _, cmd := range everyCommand(r.root) {
		for _, section := range r.app.flagSections(cmd) {
			for _, row := range section.rows {
				r.sharers[row]++
			}
		}
	}
	return r
}

func (r *reference) page() string {
	r.WriteString("# Commands\n\n")
	r.WriteString("<!-- Generated from the help by `make reference`. Edit internal/cli/depsolve instead. -->\n")
	r.paragraph(markdown(description(r.root)[0]))
	r.paragraph("This page has the same text as `depsolve COMMAND --help`.")
	groups := r.app.commandSections(r.root)
	for _, group := range groups {
		fmt.Fprintf(r, "\n| %s | |\n|---|---|\n", group.title)
		for _, row := range group.rows {
			fmt.Fprintf(r, "| [`%s`](#depsolve-%[1]s) | %s |\n", row.term, row.text)
		}
	}
	r.WriteString("\n## Flags of every command\n")
	r.table("Flag", flagRows(r.root.PersistentFlags(), ""))
	r.paragraph("`--recursive` is for `" + strings.Join(recursiveCommands, "`, `") + "`: see " +
		"[many projects](../guides/projects.md). `depsolve --version` prints depsolve's version.")
	for _, group := range groups {
		fmt.Fprintf(r, "\n## %s\n", group.title)
		for _, row := range group.rows {
			top, _, _ := r.root.Find([]string{row.term})
			for _, cmd := range everyCommand(top) {
				r.command(cmd)
			}
		}
	}
	r.sharedFlags()
	r.WriteString("\n## Exit codes\n")
	r.paragraph(markdown(description(r.root)[1]) + " [The page on output](output.md#exit-codes) has the details.")
	r.WriteString("\n## JSON\n")
	r.paragraph("[The page on output](output.md#json) lists the fields that each command prints with `--json`.")
	return r.String()
}

func (r *reference) command(cmd *cobra.Command) {
	fmt.Fprintf(r, "\n### `%s`\n\n    %s\n", cmd.CommandPath(), usageLine(cmd))
	for _, text := range description(cmd) {
		r.paragraph(markdown(text))
	}
	fmt.Fprintf(r, "\n```sh%s\n```\n", strings.ReplaceAll("\n"+cmd.Example, "\n  ", "\n"))
	var own []helpRow
	var shared []string
	for _, section := range r.app.flagSections(cmd) {
		for _, row := range section.rows {
			if r.sharers[row] >= minSharers {
				shared = append(shared, "`"+flagPattern.FindString(row.term)+"`")
				continue
			}
			if language, ok := strings.CutPrefix(section.title, "Flags for "); ok {
				row.text = language + ": " + row.text
			}
			own = append(own, row)
		}
	}
	r.table("Flag", own)
	if len(shared) > 0 {
		r.paragraph("[Shared flags](#shared-flags): " + strings.Join(shared, ", ") + ".")
	}
	if links, ok := furtherReading[strings.TrimPrefix(cmd.CommandPath(), "depsolve ")]; ok {
		r.WriteString("\nSee " + links + ".\n")
	}
}

func (r *reference) sharedFlags() {
	r.WriteString("\n## Shared flags\n")
	r.paragraph("These mean the same in each command that lists them. A flag for one language draws a warning in a " +
		"project of another. A flag that names a manifest replaces only its own language's, and the other manifests " +
		"of the folder are still handled.")
	for i, heading := range r.app.flagSections(r.root) {
		var rows []helpRow
		for _, cmd := range everyCommand(r.root) {
			for _, row := range r.app.flagSections(cmd)[i].rows {
				if r.sharers[row] >= minSharers && !slices.Contains(rows, row) {
					rows = append(rows, row)
				}
			}
		}
		r.table(heading.title, rows)
	}
}

func (r *reference) paragraph(text string) { fmt.Fprintf(r, "\n%s\n", ui.Wrap(text, 120, 0)) }

func (r *reference) table(heading string, rows []helpRow) {
	if len(rows) > 0 {
		fmt.Fprintf(r, "\n| %s | Effect |\n|---|---|\n", heading)
	}
	for _, row := range rows {
		fmt.Fprintf(r, "| `%s` | %s |\n", strings.TrimSpace(row.term), markdown(row.text))
	}
}

var (
	flagPattern = regexp.MustCompile(`--[a-z-]+`)
	codePattern = regexp.MustCompile(`"[^"]+"|\B--?[a-z][a-z-]*|~/[\w./]*\w|\b[A-Z]+(_[A-Z]+)+\b`)
)

// markdown sets as code the flags, the variables, and what the help has in double quotes.
func markdown(help string) string {
	return codePattern.ReplaceAllStringFunc(help, func(code string) string {
		return "`" + strings.Trim(code, `"`) + "`"
	})
}
