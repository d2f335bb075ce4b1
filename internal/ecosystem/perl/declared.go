package perl

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/redact"
	"depsolve/internal/source/cpan"
	"depsolve/internal/source/git"
	"depsolve/internal/version/perlver"
)

const rangeHint = "write a minimum such as '1.2', or clauses such as '>= 1.2, != 1.5, < 2'"

// development is what the other ecosystems call the develop phase.
const development = "development"

// declared is what a cpanfile asks of a resolution.
type declared struct {
	roots     []root
	conflicts map[string][]root // by module
	pins      map[string]pin    // by module
	// locations maps each pin's Location to what reaches it, credentials included.
	locations map[string]string
}

// root is one declaration that counts.
type root struct {
	cpanfile.Declaration
	versions perlver.Range
	// optional marks what Carton does not install. It is locked once it is wanted, and then stays.
	optional bool
	// wanted says that this run installs it.
	wanted bool
	// ifPossible marks what a test or a builder needs: it is left out if it cannot be had.
	ifPossible bool
}

func (r root) place() string {
	if r.File == commandLine {
		return commandLine
	}
	return fmt.Sprintf("%s:%d", r.File, r.Line)
}

// position returns the file and line for an error about r. A module that was named on the command line has none.
func (r root) position(dir string) (file string, line int) {
	if r.File == commandLine {
		return "", 0
	}
	return filepath.Join(dir, r.File), r.Line
}

func (r root) groups() []string {
	if r.Relationship != cpanfile.Requires {
		return append(r.Groups(), r.Relationship)
	}
	return r.Groups()
}

// pin is the one release that a dist, url or git option allows.
type pin struct {
	source  model.Source
	archive string // empty for a release that is not under authors/id, which a snapshot cannot hold
}

func (p pin) matches(pkg *model.Package) bool {
	if p.archive != "" {
		return pkg.Archive == p.archive
	}
	source := pkg.Source
	source.Revision = ""
	return source == p.source
}

// fixed reports whether the pin always means the same release, as a git branch or tag does not.
func (p pin) fixed() bool { return p.source.Kind != model.SourceGit || git.IsCommitID(p.source.Ref) }

func (p pin) String() string {
	if p.source.Ref != "" {
		return p.source.Location + " at " + p.source.Ref
	}
	return cmp.Or(p.archive, p.source.Location)
}

// selection is --with, --without and --feature.
type selection struct{ with, without, features []string }

func declare(file *cpanfile.File, choice selection) (*declared, error) {
	var features []string
	for _, f := range file.Features {
		features = append(features, f.Name)
	}
	for _, name := range choice.features {
		if !slices.Contains(features, name) {
			return nil, fault.Input("there is no feature %q", name).At(file.Path, 0).
				WithHint("its features are: %s", cmp.Or(strings.Join(features, ", "), "none"))
		}
	}
	if slices.Contains(choice.without, development) && !slices.Contains(features, development) {
		choice.without = append(slices.Clip(choice.without), cpanfile.Develop)
	}
	dir := filepath.Dir(file.Path)
	all := &declared{conflicts: map[string][]root{}, pins: map[string]pin{}, locations: map[string]string{}}
	for _, d := range file.Effective() {
		versions, err := perlver.ParseRange(d.Range)
		if err != nil {
			return nil, fault.Input("%s: %w", d.Module, err).At(filepath.Join(dir, d.File), d.Line).WithHint(rangeHint)
		}
		r := root{Declaration: d, versions: versions}
		if d.Relationship == cpanfile.Conflicts {
			all.conflicts[d.Module] = append(all.conflicts[d.Module], r)
			continue
		}
		r.optional, r.wanted = choice.decide(d, features)
		all.roots = append(all.roots, r)
		if err := all.addPin(d, dir); err != nil {
			return nil, fault.Input("%s: %w", d.Module, err).At(filepath.Join(dir, d.File), d.Line)
		}
	}
	return all, nil
}

func (s selection) decide(d cpanfile.Declaration, features []string) (optional, wanted bool) {
	var optIns []string
	if d.Relationship != cpanfile.Requires {
		optIns = append(optIns, d.Relationship)
	}
	if !slices.Contains([]string{cpanfile.Runtime, cpanfile.Build, cpanfile.Test, cpanfile.Develop}, d.Phase) {
		optIns = append(optIns, d.Phase)
	}
	wanted = !slices.ContainsFunc(optIns, func(group string) bool {
		return !slices.Contains(s.with, group) || slices.Contains(s.without, group)
	})
	// To Carton, "--without test" can only mean a feature of that name.
	if slices.Contains(s.without, d.Phase) && (d.Phase == cpanfile.Develop || !slices.Contains(features, d.Phase)) {
		wanted = false
	}
	if d.Relationship == cpanfile.Requires && slices.Contains(s.without, cpanfile.Requires) {
		wanted = false
	}
	if d.Feature != "" {
		chosen := s.features == nil || slices.Contains(s.features, d.Feature) || slices.Contains(s.with, d.Feature)
		wanted = wanted && chosen && !slices.Contains(s.without, d.Feature)
	}
	return optIns != nil, wanted
}

func (all *declared) addPin(d cpanfile.Declaration, dir string) (err error) {
	p := pin{source: d.Source()}
	reach := p.source.Location
	switch p.source.Kind {
	case model.SourceCPAN:
		p.archive, p.source.Ref = cpan.FullPath(p.source.Ref), ""
		if !cpan.ValidPath(p.archive) || !strings.Contains(p.archive, "/") {
			return fmt.Errorf("dist %q is not a path such as AUTHOR/Name-1.0.tar.gz", d.Options["dist"])
		}
		if reach != "" {
			reach, err = hostURL("the mirror option", dir, reach)
		}
	case model.SourceURL:
		if _, archive, ok := strings.Cut(reach, "authors/id/"); ok && cpan.ValidPath(archive) {
			p.archive = archive
		}
		reach, err = hostURL("the url option", dir, reach)
	case model.SourceGit:
		if !strings.Contains(reach, ":") && !filepath.IsAbs(reach) {
			reach = filepath.Join(dir, reach)
		}
	default:
		return nil
	}
	if p.source.Location != "" {
		p.source.Location = redact.Credentials(p.source.Location)
		all.locations[p.source.Location] = reach
	}
	all.pins[d.Module] = p
	return err
}

// conflictWith returns the declaration that forbids this version of a module, or nil.
func (all *declared) conflictWith(module string, version perlver.Version) *root {
	for i, c := range all.conflicts[module] {
		if c.versions.Accepts(version) {
			return &all.conflicts[module][i]
		}
	}
	return nil
}

// pinFor returns a pin that names the package.
func (all *declared) pinFor(pkg *model.Package) (pin, bool) {
	if len(all.pins) > 0 {
		for _, r := range all.roots {
			if p, ok := all.pins[r.Module]; ok && p.matches(pkg) {
				return p, true
			}
		}
	}
	return pin{}, false
}
