package license

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/graph"
	"depsolve/internal/inventory"
	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
	"depsolve/internal/settings"
)

// Unknown stands for the licence of a package that names none, or whose description could not be had.
const Unknown = "unknown"

// Report is a workspace's packages with their licences.
type Report struct {
	Packages []Package `json:"packages"`
	// Offenders are the packages that the allow-list refuses.
	Offenders []Offender `json:"offenders"`
	// HasAllowList says that the packages were held against one.
	HasAllowList bool `json:"has_allow_list"`
}

// Package is one version of one package, with its variants merged.
type Package struct {
	Ecosystem string `json:"ecosystem"`
	Name      string `json:"name"`
	Version   string `json:"version"`
	// Licenses are SPDX ids or expressions where that is certain, and otherwise the package's own words.
	Licenses []string `json:"licenses"`
	// SPDX says that there are Licenses, and that none of them is only the package's own words.
	SPDX bool `json:"spdx"`
	// Unknown says why there are no Licenses.
	Unknown string   `json:"unknown,omitempty"`
	Groups  []string `json:"groups"`
}

// Offender is a package with a licence that is not allowed, and what brings it in.
type Offender struct {
	Package
	Refused  []string `json:"refused"`
	Manifest string   `json:"manifest"`
	// Roots are the manifest's packages that lead to it, and Path is a shortest way there.
	Roots []string     `json:"roots"`
	Path  []graph.Step `json:"path"`

	// LockPath and Line are the package's place in the lock.
	LockPath string `json:"-"`
	Line     int    `json:"-"`
}

// List reads the licences of the locked packages that the groups lead to, and holds them against the allow-list.
func List(ctx context.Context, w *pipeline.Workspace, groups graph.Groups) (*Report, error) {
	projects, err := inventory.Take(ctx, w, inventory.Options{Groups: groups})
	if err != nil {
		return nil, err
	}
	report := &Report{Packages: []Package{}, Offenders: []Offender{}}
	for _, project := range projects {
		for items := project.Items; len(items) > 0; {
			n := 1
			for n < len(items) && items[n].Name == items[0].Name && items[n].Version == items[0].Version {
				n++
			}
			report.add(project.Lock, groups, items[:n])
			items = items[n:]
		}
		report.HasAllowList = report.HasAllowList || project.Settings.Licenses.Allow != nil
	}
	return report, nil
}

// add takes in the variants of one version. A build for one platform may bundle more, and so have more licences.
func (r *Report) add(lock *pipeline.Lock, groups graph.Groups, variants []inventory.Item) {
	first := variants[0]
	p := Package{
		Ecosystem: lock.Ecosystem, Name: first.Name, Version: first.Version,
		Licenses: []string{}, Groups: append([]string{}, first.Groups...),
	}
	var declared []string
	for _, variant := range variants {
		declared, p.Unknown = append(declared, variant.About.Licenses...), cmp.Or(p.Unknown, variant.Unknown)
	}
	licenses := Parse(lock.Ecosystem, declared)
	p.SPDX = len(licenses) > 0
	for _, l := range licenses {
		p.Licenses, p.SPDX = append(p.Licenses, l.Text), p.SPDX && l.IsSPDX()
	}
	if len(licenses) > 0 {
		p.Unknown = ""
	} else if p.Unknown == "" {
		p.Unknown = "it names no licence"
	}
	r.Packages = append(r.Packages, p)

	policy := lock.Settings.Licenses
	exempt := slices.Contains(policy.Exempt, p.Name) || slices.Contains(policy.Exempt, p.Name+"@"+p.Version)
	if policy.Allow == nil || exempt || first.IsProjectItself() {
		return
	}
	if refused := NewAllowList(policy.Allow).Refused(licenses); refused != nil {
		why := lock.Why(p.Name, nil, nil)
		r.Offenders = append(r.Offenders, Offender{
			Package: p, Refused: refused, Manifest: why.Manifest, Roots: why.Roots,
			Path:     lock.ShortestPaths(groups)(p.Name),
			LockPath: lock.Path, Line: inventory.Line(lock, first.Package),
		})
	}
}

// String says in one line what is wrong, and who brings the package in.
func (o Offender) String() string {
	problem := "is under " + strings.Join(o.Refused, " and ") + ", which is not allowed"
	if len(o.Licenses) == 0 {
		problem = "has no known licence (" + o.Unknown + ")"
	}
	text := fmt.Sprintf("%s %s %s", o.Name, graph.ShortVersion(o.Version), problem)
	if len(o.Path) > 0 {
		text += ": " + graph.Route(o.Manifest, o.Path)
		others := slices.DeleteFunc(slices.Clone(o.Roots), func(root string) bool { return root == o.Path[0].Name })
		if len(others) > 0 {
			text += "; also through " + strings.Join(others, ", ")
		}
	}
	return redact.Line(text)
}

// Write writes the packages by licence, the commonest first, and then the offenders.
func (r *Report) Write(out io.Writer) {
	byLicense := map[string][]Package{}
	for _, p := range r.Packages {
		heading := strings.Join(p.Licenses, ", ")
		switch {
		case heading == "":
			heading = Unknown + ": " + p.Unknown
		case !p.SPDX:
			heading += " (not an SPDX identifier)"
		}
		byLicense[heading] = append(byLicense[heading], p)
	}
	for _, heading := range slices.SortedFunc(maps.Keys(byLicense), func(a, b string) int {
		return cmp.Or(len(byLicense[b])-len(byLicense[a]), cmp.Compare(a, b))
	}) {
		fmt.Fprintf(out, "%s (%d)\n", redact.Line(heading), len(byLicense[heading]))
		for _, p := range byLicense[heading] {
			fmt.Fprintf(out, "  %s\n", redact.Line(p.Name+" "+graph.ShortVersion(p.Version)))
		}
	}
	switch {
	case len(r.Offenders) > 0:
		fmt.Fprintf(out, "\nNot allowed by licenses_allow in %s (%d)\n", settings.FileName, len(r.Offenders))
		for _, o := range r.Offenders {
			fmt.Fprintf(out, "  %s\n", o)
		}
	case r.HasAllowList:
		fmt.Fprintln(out, "\nEvery licence is allowed")
	case len(r.Packages) == 0:
		fmt.Fprintln(out, "No packages are locked")
	}
}
