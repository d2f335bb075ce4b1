package dists

import (
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// run is one comparison of local/ with a Graph, and the work that follows from it.
type run struct {
	*Installer
	*graphIndex
	perl   *perlhost.Perl
	perlID func() string
	local  *local
	force  bool // every distribution gets a real build
	builds func() *buildcache.Store

	reinstall install.Reinstall

	missing []*model.Package
	// outdated holds, by name, other releases of locked distributions and damaged copies.
	outdated   map[string][]*record
	extraneous []*record

	images sync.Map // name to *image
	// toolchain is held by each build, and alone while a copy of a core module is being placed.
	toolchain sync.RWMutex
}

// Scan is a reading of local/ that is under way. It serves one Install, before which nothing may change local/.
type Scan = par.Future[[]*record]

// StartScan begins to read local/.
func (i *Installer) StartScan() *Scan {
	return par.Start(func() ([]*record, error) {
		perl, err := i.Perl()
		if err != nil {
			return nil, err
		}
		return i.newLocal(perl.Archname).scan()
	})
}

// survey compares local/ with g. Without an early scan it reads local/ itself.
func (i *Installer) survey(g *model.Graph, early *Scan, reinstall install.Reinstall) (*run, error) {
	setting := i.Vars.Get(BuildSetting)
	if setting != "" && setting != "auto" && setting != "always" {
		return nil, fault.Input("%s is %q", BuildSetting, setting).WithHint(`set it to "auto" or "always"`)
	}
	perl, err := i.Perl()
	if err != nil {
		return nil, err
	}
	r := &run{
		Installer: i, graphIndex: newGraphIndex(g, perl.Core()), perl: perl, perlID: sync.OnceValue(perl.ID),
		force: setting == "always", local: i.newLocal(perl.Archname), outdated: map[string][]*record{},
		reinstall: reinstall,
	}
	r.builds = sync.OnceValue(r.openBuildCache)
	scan := r.local.scan
	if early != nil {
		scan = early.Wait
	}
	records, err := scan()
	if err != nil {
		return nil, err
	}
	r.classify(records)
	r.outdateOverwritten()
	for i := range g.Packages {
		pkg := &g.Packages[i]
		if folder := folderName(pkg); !safePath(folder) || strings.Contains(folder, "/") {
			return nil, fault.Input("%q cannot be the name of a distribution", folder)
		}
		if r.local.current[pkg.Name] == nil {
			r.missing = append(r.missing, pkg)
		}
	}
	return r, nil
}

// classify tells the distributions that stay from those that go.
func (r *run) classify(records []*record) {
	byFolder := make(map[string]*model.Package, len(r.packages))
	for _, pkg := range r.packages {
		byFolder[folderName(pkg)] = pkg
	}
	shared := sync.OnceValue(r.shared)
	for _, rec := range records {
		if pkg := byFolder[rec.folder]; pkg != nil {
			rec.Name = pkg.Name
		}
		switch pkg := r.packages[rec.Name]; {
		case pkg == nil && shared():
		case pkg == nil:
			r.extraneous = append(r.extraneous, rec)
		case rec.whole && rec.folder == folderName(pkg) && r.matches(rec, pkg):
			r.local.current[rec.Name] = rec
		default:
			r.outdated[rec.Name] = append(r.outdated[rec.Name], rec)
		}
	}
}

func (r *run) perlName() string { return r.perl.Version + " " + r.perl.Path }

// content identifies a release's files, if the lock can.
func content(pkg *model.Package) string {
	if pkg.Source.Kind == model.SourceGit {
		return pkg.Source.Revision
	}
	return pkg.Checksum
}

func (r *run) matches(rec *record, pkg *model.Package) bool {
	if r.reinstall.Has(plainName(pkg.Name)) {
		return false
	}
	if rec.foreign {
		return rec.Archive == pathname(pkg)
	}
	sameContent := content(pkg) == "" || content(pkg) == rec.Content
	return rec.Archive == pathname(pkg) && rec.Perl == r.perlName() && sameContent
}

// outdateOverwritten gives up on whole distributions whose files may not be their own. Carton
// installs one release over another and keeps both records, so either may be the one on disk.
func (r *run) outdateOverwritten() {
	leaving := map[string]bool{}
	for _, rec := range slices.Concat(r.extraneous, r.allOutdated()) {
		for _, name := range rec.Files {
			leaving[name] = true
		}
	}
	leaves := func(file string) bool { return leaving[file] }
	for name, rec := range r.local.current {
		sharesLeavingFile := len(leaving) > 0 && slices.ContainsFunc(rec.Files, leaves)
		if r.outdated[name] != nil || sharesLeavingFile {
			r.outdate(rec)
		}
	}
	_, unsettled := r.disputes(r.local.current)
	for _, rec := range unsettled {
		r.outdate(rec)
	}
}

func (r *run) outdate(rec *record) {
	delete(r.local.current, rec.Name)
	r.outdated[rec.Name] = append(r.outdated[rec.Name], rec)
}

func (r *run) allOutdated() (all []*record) {
	for _, records := range r.outdated {
		all = append(all, records...)
	}
	return all
}

func (r *run) plan() *install.Plan {
	plan := &install.Plan{Dir: r.Local}
	for _, pkg := range r.graph.Packages {
		item := install.Item{Name: plainName(pkg.Name), Version: pkg.Version}
		if r.local.current[pkg.Name] != nil {
			plan.Present = append(plan.Present, item)
		} else {
			plan.Missing = append(plan.Missing, item)
		}
	}
	for _, rec := range r.extraneous {
		plan.Extraneous = append(plan.Extraneous, install.Item{Name: plainName(rec.Name), Version: rec.Version})
	}
	return plan
}
