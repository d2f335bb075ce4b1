package gems

import (
	"context"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/version/gemver"
)

// yanked is a locked gem that its source has neither in its files nor in its index.
type yanked struct {
	gem *gem
	// nearest is the closest version that all requirements in the lock allow, if there is one.
	nearest string
}

func (y *yanked) Error() string {
	text := y.gem.String() + " is locked, but " + y.gem.Source.Location + " no longer has it: it was probably yanked"
	if y.nearest == y.gem.Version {
		text += "; another build of that version fits"
	} else if y.nearest != "" {
		text += "; the nearest version that fits is " + y.nearest
	}
	return text
}

// explainAbsence asks the index about a gem whose file is missing. It returns nil if the index
// lists the gem or cannot be read, for then it is the server that is at fault.
func (in *Installer) explainAbsence(ctx context.Context, graph *model.Graph, g *gem, fileName string) error {
	allowed, host := requirementsOn(graph, g.Name), gemver.ParsePlatform(in.ruby.Platform)
	locked, _ := gemver.Parse(g.Version)
	var fitting []gemver.Version
	for _, server := range in.servers(g) {
		releases, err := server.Releases(ctx, g.Name)
		if err != nil {
			return nil //nolint:nilerr // the failed download is the better error
		}
		for _, r := range releases {
			if gemver.FullName(g.Name, r.Version.String(), r.Platform) == fileName {
				return nil
			}
			if allowed.Allows(r.Version) && (locked.Prerelease() || !r.Version.Prerelease()) &&
				gemver.ParsePlatform(r.Platform).RunsOn(host) && in.unmetRequirement(g.Name, r.Ruby, r.Rubygems) == "" {
				fitting = append(fitting, r.Version)
			}
		}
	}
	y := &yanked{gem: g}
	if len(fitting) > 0 {
		slices.SortFunc(fitting, gemver.Version.Compare)
		next, _ := slices.BinarySearchFunc(fitting, locked, gemver.Version.Compare)
		y.nearest = fitting[min(next, len(fitting)-1)].String()
	}
	return y
}

func requirementsOn(graph *model.Graph, name string) gemver.Requirement {
	var texts []string
	for _, root := range graph.Roots {
		if root.Name == name {
			texts = append(texts, root.Constraint)
		}
	}
	for _, pkg := range graph.Packages {
		for _, d := range pkg.Dependencies {
			if d.Name == name {
				texts = append(texts, d.Constraint)
			}
		}
	}
	all, _ := gemver.ParseRequirement(texts...) // the lock's reader has checked them
	return all
}

// yankedError names the smallest update that replaces all the gems.
func yankedError(gone []*yanked) error {
	var lines, names []string
	samePatch, sameMinor := true, true
	for _, y := range gone {
		lines, names = append(lines, y.Error()), append(names, y.gem.Name)
		locked, _ := gemver.Parse(y.gem.Version)
		nearest, _ := gemver.Parse(y.nearest)
		// A bounded update only moves up.
		rises := nearest.Compare(locked) > 0
		samePatch = samePatch && rises && nearest.ComparePrefix(locked, 2) == 0
		sameMinor = sameMinor && rises && nearest.ComparePrefix(locked, 1) == 0
	}
	switch {
	case samePatch:
		names = append(names, "--patch")
	case sameMinor:
		names = append(names, "--minor")
	}
	return fault.No("%s", strings.Join(lines, "\n")).WithHint("run `depsolve update %s`", strings.Join(names, " "))
}
