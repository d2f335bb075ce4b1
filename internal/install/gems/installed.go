package gems

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
)

// NotInstalled is the error for gems of the bundle that a command needs to find installed.
type NotInstalled struct{ Gems []install.Item }

func (e *NotInstalled) Error() string {
	labels := make([]string, len(e.Gems))
	for i, item := range e.Gems {
		labels[i] = item.String()
	}
	return "not installed: " + strings.Join(labels, ", ")
}

// NotInBundle is the error for a name that none of the wanted gems has.
type NotInBundle struct{ Name string }

func (e *NotInBundle) Error() string { return "the gem " + e.Name + " is not in the bundle" }

// openInstalled is open for a command that needs all the wanted gems to be installed, and returns those too.
func (i *Installer) openInstalled(ctx context.Context, g *model.Graph) (*installation, []*gem, error) {
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, nil, err
	}
	wanted, err := in.choose()
	if err != nil {
		return nil, nil, err
	}
	var missing []install.Item
	for _, g := range wanted {
		if !g.present && !g.defaultGem {
			missing = append(missing, g.item())
		}
	}
	if missing != nil {
		return nil, nil, fault.Unmet("%w", &NotInstalled{missing}).WithHint("run `depsolve install`")
	}
	return in, wanted, in.inspectFolders(ctx, wanted)
}

// Installed is a gem of the bundle as this machine has it.
type Installed struct {
	*model.Package
	Dir string
	// DefaultGem says that the gem is part of Ruby, so that Dir does not hold its files.
	DefaultGem bool
	specFile   string
}

// Installed returns the wanted gems that the groups lead to, or with no groups all, sorted by name.
// It fails with NotInstalled if any of the wanted gems is missing.
func (i *Installer) Installed(ctx context.Context, g *model.Graph, groups []string) ([]Installed, error) {
	in, wanted, err := i.openInstalled(ctx, g)
	if err != nil {
		return nil, err
	}
	var list []Installed
	for _, g := range in.inGroups(wanted, groups) {
		list = append(list, Installed{Package: g.Package, Dir: g.dir, DefaultGem: !g.present, specFile: g.specFile})
	}
	slices.SortFunc(list, func(a, b Installed) int { return strings.Compare(a.Name, b.Name) })
	return list, nil
}

// Specification returns what an installed gem says of itself.
func (i *Installer) Specification(ctx context.Context, g Installed) (*gemspec.Spec, error) {
	if g.specFile == "" {
		return gemspec.New(), nil // The gem is a folder with no gemspec.
	}
	spec, err := i.opts.Gemfile.Specs.Load(ctx, filepath.Clean(g.specFile))
	if err != nil {
		return nil, err
	}
	const described = gemspec.FieldSummary | gemspec.FieldHomepage | gemspec.FieldLicenses | gemspec.FieldMetadata
	return i.opts.Gemfile.Specs.Complete(ctx, spec, described, "")
}
