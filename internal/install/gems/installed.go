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

// openInstalled is openAndChoose for a command that needs all the wanted gems to be installed.
func (i *Installer) openInstalled(ctx context.Context, g *model.Graph) (*installation, []*gem, error) {
	in, wanted, err := i.openAndChoose(ctx, install.Request{Graph: g})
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

// specification returns what an installed gem says of itself.
func (i *Installer) specification(ctx context.Context, g Installed) (*gemspec.Spec, error) {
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

// DefaultGem returns a gem that is part of Ruby, whether or not the bundle has it.
func (i *Installer) DefaultGem(ctx context.Context, name string) (Installed, bool) {
	ruby, err := i.opts.Host.Ruby(ctx)
	if err != nil || ruby.DefaultGems()[name] == nil {
		return Installed{}, false
	}
	g := &gem{Package: &model.Package{Name: name, Version: ruby.DefaultGems()[name][0]}}
	locateDefault(ruby, g)
	return Installed{Package: g.Package, Dir: g.dir, DefaultGem: true, specFile: g.specFile}, true
}

// About is what there is to say of an installed gem. Any text may be empty.
type About struct {
	Name     string   `json:"name"`
	Version  string   `json:"version"`
	Path     string   `json:"path"`
	Summary  string   `json:"summary"`
	Homepage string   `json:"homepage"`
	Licenses []string `json:"licenses"`
	// Links has the gem's metadata whose keys end in _uri, such as changelog_uri.
	Links      map[string]string `json:"links"`
	RequiredBy []Dependent       `json:"required_by"`
}

// Dependent is a locked gem that requires another.
type Dependent struct {
	Name        string `json:"name"`
	Version     string `json:"version"`
	Requirement string `json:"requirement"`
}

// About reads an installed gem's specification.
func (i *Installer) About(ctx context.Context, graph *model.Graph, g Installed) (*About, error) {
	spec, err := i.specification(ctx, g)
	if err != nil {
		return nil, err
	}
	about := &About{
		Name: g.Name, Version: g.Version, Path: g.Dir, Summary: spec.Summary, Homepage: spec.Homepage,
		Licenses: append([]string{}, spec.Licenses...), Links: map[string]string{}, RequiredBy: []Dependent{},
	}
	for key, value := range spec.Metadata {
		if strings.HasSuffix(key, "_uri") {
			about.Links[key] = value
		}
	}
	for _, pkg := range graph.Packages {
		for _, d := range pkg.Dependencies {
			user := Dependent{pkg.Name, pkg.Version, d.Constraint}
			if d.Name == g.Name && !slices.Contains(about.RequiredBy, user) {
				about.RequiredBy = append(about.RequiredBy, user)
			}
		}
	}
	return about, nil
}

// Facts returns those of the texts that are not empty, each after the label that `bundle info` gives it.
func (a *About) Facts() [][2]string {
	return slices.DeleteFunc([][2]string{
		{"Summary", a.Summary}, {"Homepage", a.Homepage}, {"Documentation", a.Links["documentation_uri"]},
		{"Source Code", a.Links["source_code_uri"]}, {"Funding", a.Links["funding_uri"]}, {"Wiki", a.Links["wiki_uri"]},
		{"Changelog", a.Links["changelog_uri"]}, {"Bug Tracker", a.Links["bug_tracker_uri"]},
		{"Mailing List", a.Links["mailing_list_uri"]}, {"Path", a.Path},
	}, func(fact [2]string) bool { return fact[1] == "" })
}

// Specifications returns those of every installed version of a gem, whatever the lock says.
// Any that cannot be read is passed over, as RubyGems does.
func (i *Installer) Specifications(ctx context.Context, name string) (specs []*gemspec.Spec) {
	ruby, err := i.opts.Host.Ruby(ctx)
	if err != nil {
		return nil
	}
	home, _ := locateHome(i.opts.Config, ruby)
	dirs := []string{ruby.DefaultSpecs}
	for _, searched := range home.searched() {
		dirs = append(dirs, searched.join("specifications"))
	}
	for _, dir := range dirs {
		for _, file := range names(dir) {
			if item, _ := splitFullName(strings.TrimSuffix(file, ".gemspec")); item.Name != name {
				continue
			}
			if spec, err := i.opts.Gemfile.Specs.Load(ctx, filepath.Join(dir, file)); err == nil && spec.Name == name {
				specs = append(specs, spec)
			}
		}
	}
	return specs
}
