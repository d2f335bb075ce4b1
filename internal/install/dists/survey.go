package dists

import (
	"cmp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/install/buildcache"
	"depsolve/internal/model"
)

// run is one comparison of local/ with a Graph, and the work that follows from it.
type run struct {
	*Installer
	*graphIndex
	*attempts
	perl   *perlhost.Perl
	perlID func() string
	local  *local
	force  bool // every distribution gets a real build
	builds func() *buildcache.Store
	buildSettings

	owner string // the manifest, as records name it

	// missing is what is not installed and may be needed.
	missing []*model.Package
	// outdated holds, by name, other releases of locked distributions and damaged copies.
	outdated map[string][]*record
	// unnamed is all that is installed and not in the Graph, and extraneous the part that only this manifest had.
	unnamed, extraneous []*record
	// undone are those that have to be installed again because a file that installs edit is to start afresh.
	undone []*record
	// previous holds, by name, the records that were there before this round.
	previous map[string][]*record

	images sync.Map // name to *image
	// order holds, by name, the edges that are known to hold on this system.
	order map[string][]model.Dependency
	// toolchain is held by each build, and alone while a copy of a core module is being placed.
	toolchain sync.RWMutex
	// editing is held by each install step, and alone by whatever is expected to edit another distribution's files.
	editing sync.RWMutex
	// pendingEdits holds, by name, the edits of cached builds that wait for their turn among the real ones.
	pendingEdits map[string][]edit
	// building counts the real builds under way.
	building atomic.Int32
}

// survey compares local/ with g. Without an early scan it reads local/ itself.
func (i *Installer) survey(g *model.Graph, early *Scan, past *attempts) (*run, error) {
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
		attempts: cmp.Or(past, &attempts{}), owner: i.ownerName(i.Manifest), previous: map[string][]*record{},
		pendingEdits: map[string][]edit{},
	}
	if err := r.readBuildSettings(); err != nil {
		return nil, err
	}
	r.builds = sync.OnceValue(r.openBuildCache)
	if early == nil {
		early = i.StartScan()
	}
	records, err := early.records()
	if err != nil {
		return nil, err
	}
	r.classify(records)
	r.outdateOverwritten()
	r.outdateEdited()
	r.countPresent()
	for i := range g.Packages {
		pkg := &g.Packages[i]
		if folder := folderName(pkg); !safePath(folder) || strings.Contains(folder, "/") {
			return nil, fault.Input("%q cannot be the name of a distribution", folder)
		}
	}
	r.findMissing(func(*model.Package, model.Dependency) bool { return true })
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
		r.previous[rec.Name] = append(r.previous[rec.Name], rec)
		switch pkg := r.packages[rec.Name]; {
		case pkg == nil:
			r.unnamed = append(r.unnamed, rec)
			if slices.Equal(r.owners(rec), []string{r.owner}) && !shared() {
				r.extraneous = append(r.extraneous, rec)
			}
		case rec.complete && rec.folder == folderName(pkg) && r.matches(rec, pkg):
			r.local.current[rec.Name] = rec
		default:
			r.outdated[rec.Name] = append(r.outdated[rec.Name], rec)
		}
	}
}

// findMissing follows the edges from the roots, to find what is needed and not installed. An edge of an installed
// release is followed unless its configure step withdrew it, and an edge of any other release if holds says so.
// An edge to a distribution that is already in local/ is always followed, so that it is kept up to date.
func (r *run) findMissing(holds func(*model.Package, model.Dependency) bool) {
	r.order, r.missing = make(map[string][]model.Dependency, len(r.packages)), nil
	var queue []*model.Package
	visit := func(name string) {
		if pkg := r.packages[name]; pkg != nil && r.order[name] == nil && !r.replacedByCore[name] {
			r.order[name], queue = []model.Dependency{}, append(queue, pkg)
		}
	}
	for _, root := range r.graph.Roots {
		visit(root.Name)
	}
	for ; len(queue) > 0; queue = queue[1:] {
		pkg, rec := queue[0], r.local.current[queue[0].Name]
		for _, d := range pkg.Dependencies {
			if d.Name == "" {
				continue
			}
			confirmed := r.previous[d.Name] != nil || r.asked[edge{pkg.Name, d.Name}]
			keptByInstalled := rec != nil && !rec.withdraws(d.Module)
			if confirmed || keptByInstalled || rec == nil && holds(pkg, d) {
				r.order[pkg.Name] = append(r.order[pkg.Name], d)
				visit(d.Name)
			}
		}
	}
	for i := range r.graph.Packages {
		if pkg := &r.graph.Packages[i]; r.order[pkg.Name] != nil && r.local.current[pkg.Name] == nil {
			r.missing = append(r.missing, pkg)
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
	if r.reinstall.Has(plainName(pkg.Name)) && !r.placed[pkg.Name] {
		return false
	}
	// A run that gives no arguments is content with a build that had some.
	arguments := r.argumentText(pkg)
	otherArguments := arguments != "" && arguments != rec.Arguments &&
		(rec.Arguments != noArguments || r.needsArguments(pkg))
	if rec.foreign {
		return rec.Archive == pathname(pkg)
	}
	sameContent := content(pkg) == "" || content(pkg) == rec.Content
	return rec.Archive == pathname(pkg) && rec.Perl == r.perlName() && sameContent && !otherArguments
}

// outdateOverwritten has distributions installed again whose files may be another release's. Carton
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
		} else if r.order[pkg.Name] != nil {
			plan.Missing = append(plan.Missing, item)
		}
	}
	for _, rec := range r.extraneous {
		plan.Extraneous = append(plan.Extraneous, install.Item{Name: plainName(rec.Name), Version: rec.Version})
	}
	return plan
}
