package depsolve

import (
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"depsolve/internal/cli"
	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

func (a *app) linkCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "link DIR [NAME...]",
		Short: "Make links that stand in for bundle, cpanm, cpm, carton or shards",
		Long: `Makes links to depsolve in a folder, named bundle, bundler, carton, cpanm, cpm and shards, or only
those that you list. Called through such a link, depsolve takes that tool's command line, so your scripts need
not change.

It never replaces a file, and it warns if PATH does not lead to the new links.`,
		Example: `  depsolve link ~/.local/bin
  depsolve link /opt/depsolve/bin bundle`,
		Args: takes(1, unlimited, "a folder to make the links in"),
		RunE: func(_ *cobra.Command, args []string) error {
			names := args[1:]
			if len(names) == 0 {
				names = a.nativeNames
			}
			links, err := a.planLinks(a.Scope.Abs(args[0]), names)
			if err != nil {
				return err
			}
			written, err := a.makeLinks(links)
			if err != nil {
				return err
			}
			a.Console.Notef("Linked %s in %s", strings.Join(names, ", "), args[0])
			a.warnOfUnreachedLinks(links)
			return cli.Show(a.Session, writtenFiles{cli.OrEmpty(written)}, func(io.Writer) {})
		},
	}
}

// planLinks returns the links' paths. It checks them all first, so that a refusal leaves none behind.
func (a *app) planLinks(dir string, names []string) (links []string, _ error) {
	if a.Program == "" {
		return nil, fault.Outside("cannot tell where this program is").WithHint("make the links with `ln -s`")
	}
	for _, name := range names {
		if !slices.Contains(a.nativeNames, name) {
			return nil, fault.Input("depsolve does not stand in for %s", name).
				WithHint("choose from %s", strings.Join(a.nativeNames, ", "))
		}
		link := filepath.Join(dir, name)
		if strings.EqualFold(filepath.Ext(a.Program), ".exe") {
			link += ".exe"
		}
		if _, err := os.Lstat(link); err == nil && !textfile.SameFile(link, a.Program) {
			return nil, fault.Unmet("%s exists, and is not a link to this program", link).
				WithHint("keep it, and link into a folder that comes before it on PATH")
		}
		links = append(links, link)
	}
	return links, nil
}

func (a *app) makeLinks(links []string) (written []string, _ error) {
	for _, link := range links {
		if textfile.Exists(link) {
			continue
		}
		err := os.MkdirAll(filepath.Dir(link), 0o755)
		if err == nil {
			err = os.Symlink(a.Program, link)
		}
		if err != nil {
			return nil, fault.Outside("cannot make %s: %w", link, err).WithHint("name a folder that you may write to")
		}
		written = append(written, link)
	}
	return written, nil
}

// warnOfUnreachedLinks says when typing a name would not run its link, which otherwise goes unnoticed.
func (a *app) warnOfUnreachedLinks(links []string) {
	var unreached []string
	for _, link := range links {
		if name := filepath.Base(link); !textfile.SameFile(a.Scope.LookPath(name), link) {
			unreached = append(unreached, name)
		}
	}
	if len(unreached) > 0 {
		a.Console.Warnf("put %s first on PATH, or these names will not run depsolve: %s",
			filepath.Dir(links[0]), strings.Join(unreached, ", "))
	}
}
