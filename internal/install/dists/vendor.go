package dists

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// Vendor makes vendor/cache a mirror of g's releases, as `carton bundle` does. It removes nothing.
func (i *Installer) Vendor(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	plan := &install.Plan{Dir: filepath.Join(i.Project, "vendor", "cache")}
	var packages []*model.Package
	for n := range g.Packages {
		if pkg := &g.Packages[n]; pkg.Source.Kind != model.SourceGit {
			packages = append(packages, pkg)
		} else {
			i.Report.Warnf("%s is left out of vendor/cache, which cannot hold a git repository", pkg.Name)
		}
	}
	var copied sync.Map
	err := par.Each(ctx, packages, downloads, func(ctx context.Context, pkg *model.Package) error {
		target := filepath.Join(plan.Dir, cpan.VendorPath(pkg))
		have := digest(target)
		if have != "" && "sha256:"+have == pkg.Checksum {
			return nil
		}
		file, err := i.Archives.Archive(ctx, pkg)
		if err != nil || have == digest(file) {
			return err
		}
		copied.Store(pkg.Name, true)
		textfile.SweepTemps(filepath.Dir(target))
		return link.CopyFile(file, target)
	})
	if err != nil {
		return nil, err
	}
	for _, pkg := range packages {
		item := install.Item{Name: pkg.Name, Version: pkg.Version}
		if _, fresh := copied.Load(pkg.Name); fresh {
			plan.Missing = append(plan.Missing, item)
		} else {
			plan.Present = append(plan.Present, item)
		}
	}
	return plan, writeIndex(filepath.Join(plan.Dir, "modules", "02packages.details.txt.gz"), g)
}

// digest returns a file's SHA-256 in hex, or "" if it cannot be read.
func digest(name string) string {
	sum, err := web.HashFile(name)
	if err != nil {
		return ""
	}
	return sum
}

// writeIndex writes no date, so that the same lock gives the same bytes.
func writeIndex(name string, g *model.Graph) error {
	l := newGraphIndex(separate(g), nil)
	modules := slices.SortedFunc(maps.Keys(l.providers()), func(a, b string) int {
		return cmp.Or(strings.Compare(strings.ToLower(a), strings.ToLower(b)), strings.Compare(a, b))
	})
	var lines []string
	for _, module := range modules {
		p := l.providers()[module][0]
		if archive := pathname(l.packages[p.dist]); archive != "" {
			lines = append(lines, fmt.Sprintf("%-30s %8s  %s\n", module, cmp.Or(p.version, perlver.Undef), archive))
		}
	}
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	fmt.Fprint(w, "File:         02packages.details.txt\nColumns:      package name, version, path\n")
	fmt.Fprintf(w, "Written-By:   depsolve\nLine-Count:   %d\n\n%s", len(lines), strings.Join(lines, ""))
	if err := cmp.Or(w.Close(), os.MkdirAll(filepath.Dir(name), 0o777)); err != nil {
		return fault.Outside("cannot write %s: %w", name, err)
	}
	if old, _ := os.ReadFile(name); bytes.Equal(old, packed.Bytes()) {
		return nil
	}
	return textfile.WriteFile(name, packed.Bytes())
}
