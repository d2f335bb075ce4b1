package audit

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"depsolve/internal/advisory"
	"depsolve/internal/ecosystem"
	"depsolve/internal/graph"
	"depsolve/internal/inventory"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/source/forge"
)

// auditor holds one lock against the advisories.
type auditor struct {
	*run
	lock      *pipeline.Lock
	info      ecosystem.Info
	database  *advisory.Database // nil if the ecosystem has no public one
	ignores   []*ignore
	threshold advisory.Severity
	pathTo    func(name string) []graph.Step

	findings, ignored []Finding
	// known remembers each name's *entry, since solving asks about every release.
	known sync.Map
}

// entry is all the advisories of one name, whatever the version.
type entry struct {
	public, private []*advisory.Advisory
	warnings        []string
	err             error
}

func newAuditor(r *run, lock *pipeline.Lock) (a *auditor, err error) {
	a = &auditor{
		run: r, lock: lock, info: lock.Project.Info(), database: r.public[lock.Ecosystem],
		threshold: cmp.Or(r.Severity, advisory.SeverityNamed(lock.Settings.Audit.Severity)),
	}
	a.ignores, err = readIgnores(lock, r.Ignore)
	return a, err
}

func (a *auditor) entry(name string) *entry {
	if known, ok := a.known.Load(name); ok {
		return known.(*entry)
	}
	e := &entry{}
	if a.database != nil {
		e.public, e.err = a.database.Package(name)
	}
	subject := advisory.Subject{Ecosystem: a.lock.Ecosystem, Name: name}
	if len(a.private) > 0 {
		if pkg := a.lock.Find(name); pkg != nil && pkg.Source.Kind.Repository() {
			subject.Repository, subject.Revision = pkg.Source.Location, pkg.Source.Revision
		}
	}
	for _, db := range a.private {
		advisories, warnings := db.Package(subject)
		e.private, e.warnings = append(e.private, advisories...), append(e.warnings, warnings...)
	}
	a.known.Store(name, e)
	return e
}

// affecting returns the advisories that affect a version, each once. A private one that repeats a public one
// only lends it its ids. Two public ones may share a CVE, and stay two, as they are for the native auditors.
func (e *entry) affecting(version string) (found []*advisory.Advisory) {
	for _, adv := range e.public {
		sameID := func(other *advisory.Advisory) bool { return other.ID == adv.ID }
		if !slices.ContainsFunc(found, sameID) && adv.Affects(version) {
			found = append(found, adv)
		}
	}
	for _, adv := range e.private {
		if !adv.Affects(version) {
			continue
		}
		twin := slices.IndexFunc(found, func(other *advisory.Advisory) bool {
			return slices.ContainsFunc(other.IDs(), func(id string) bool { return slices.Contains(adv.IDs(), id) })
		})
		if twin < 0 {
			found = append(found, adv)
			continue
		}
		merged := *found[twin]
		for _, id := range adv.IDs() {
			if !slices.Contains(merged.IDs(), id) {
				merged.Aliases = append(slices.Clip(merged.Aliases), id)
			}
		}
		merged.Severity = cmp.Or(merged.Severity, adv.Severity)
		found[twin] = &merged
	}
	return found
}

// unignored returns the advisories of a release that are not ignored.
func (a *auditor) unignored(e *entry, name, version string) []*advisory.Advisory {
	return slices.DeleteFunc(e.affecting(version), func(adv *advisory.Advisory) bool {
		applies := func(i *ignore) bool { return i.matches(name, adv) && !i.expired(a.env.Now) }
		return slices.ContainsFunc(a.ignores, applies)
	})
}

// reported says whether an advisory passes the threshold. One of unknown severity may be as bad as any.
func (a *auditor) reported(adv *advisory.Advisory) bool {
	return adv.Severity == advisory.Unknown || adv.Severity >= a.threshold
}

func (a *auditor) groups() graph.Groups { return graph.Groups{Without: a.Without} }

func (a *auditor) find(ctx context.Context, report *Report) error {
	databases := a.databases()
	if len(databases) == 0 {
		report.NotChecked = append(report.NotChecked, NotChecked{a.lock.Ecosystem, a.lock.Name,
			"there is no public database of advisories for shards, and --advisories gave none for them"})
		return nil
	}
	if a.anyAffected() || len(a.Without) > 0 {
		a.lock = a.lock.WithEdges(ctx)
	}
	selected := a.selected()
	a.pathTo = a.lock.ShortestPaths(a.groups())
	checked := Checked{a.lock.Ecosystem, a.lock.Name, len(selected), []string{}, databases}
	seen := map[model.Pin]bool{}
	for i := range a.lock.Graph.Packages {
		pkg := &a.lock.Graph.Packages[i]
		if pin := (model.Pin{Name: pkg.Name, Version: pkg.Version}); !seen[pin] {
			seen[pin] = true
			if err := a.findInPackage(pkg, selected[pkg.Name]); err != nil {
				return err
			}
		}
	}
	if err := a.findInTargets(ctx, &checked, report); err != nil {
		return err
	}
	a.findings = sorted(a.findings)
	a.warnOfPlainSources()
	report.Checked = append(report.Checked, checked)
	return nil
}

func (a *auditor) anyAffected() bool {
	return slices.ContainsFunc(a.lock.Graph.Packages, func(pkg model.Package) bool {
		return len(a.entry(pkg.Name).affecting(pkg.Version)) > 0
	})
}

// selected leaves out what only the unwanted groups lead to. A package that nothing is known to lead to stays,
// since it is installed all the same.
func (a *auditor) selected() map[string]bool {
	selected := a.lock.Selected(a.groups())
	edgesUnknown := a.lock.Graph.LacksEdges()
	for _, pkg := range a.lock.Graph.Packages {
		if len(pkg.Groups) == 0 || edgesUnknown {
			selected[pkg.Name] = true
		}
	}
	return selected
}

func (a *auditor) databases() (databases []Database) {
	if db := a.database; db != nil {
		databases = append(databases, Database{Name: db.Name, Origin: db.Origin, Advisories: db.Count})
		if !db.Date.IsZero() {
			databases[0].Date = db.Date.Format(time.DateOnly)
		}
	}
	for _, db := range a.private {
		matchesAny := slices.ContainsFunc(a.lock.Graph.Packages, func(pkg model.Package) bool {
			return pkg.Source.Kind.Repository() && db.CoversRepository(pkg.Source.Location)
		})
		if db.Covers(a.lock.Ecosystem) || matchesAny {
			databases = append(databases, Database{filepath.Base(db.Origin), db.Origin, db.Modified, db.Count})
		}
	}
	return databases
}

func (a *auditor) findInPackage(pkg *model.Package, selected bool) error {
	e := a.entry(pkg.Name)
	for _, warning := range e.warnings {
		a.warnf("%s", warning)
	}
	found := e.affecting(pkg.Version)
	if len(found) == 0 {
		return e.err
	}
	subject := Finding{
		Kind: KindPackage, Name: pkg.Name, Version: pkg.Version, Groups: pkg.Groups,
		Path: a.pathTo(pkg.Name), Line: inventory.Line(a.lock, pkg),
	}
	if !pkg.Source.Kind.Registry() {
		subject.Origin = pkg.Source.String()
	}
	a.record(subject, found, selected)
	return e.err
}

// record adds a finding for each advisory. An ignore counts as used even if its finding is not selected.
func (a *auditor) record(subject Finding, found []*advisory.Advisory, selected bool) {
	for _, adv := range found {
		f := subject
		f.Ecosystem, f.Manifest = a.lock.Ecosystem, filepath.Base(a.info.Manifest.Path)
		f.File, f.LockPath, f.Groups, f.Path = a.lock.Name, a.lock.Path, list(f.Groups), list(f.Path)
		f.ID, f.Aliases, f.Severity, f.Score = adv.ID, list(adv.Aliases), adv.Severity, adv.Score
		f.Title, f.URL, f.Platform = adv.Title, adv.URL, adv.Platform
		f.Affected, f.Patched, f.Unaffected = list(adv.Affected), list(adv.Patched), list(adv.Unaffected)
		f.Fix = newFix(Unsolved, "not solved")
		for _, i := range a.ignores {
			if i.matches(f.Name, adv) {
				i.used = true
				if !i.expired(a.env.Now) {
					f.Reason = cmp.Or(f.Reason, i.Reason)
				}
			}
		}
		switch {
		case !selected || !a.reported(adv):
		case f.Reason != "":
			a.ignored = append(a.ignored, f)
		default:
			a.findings = append(a.findings, f)
		}
	}
}

func newFix(status Status, format string, args ...any) Fix {
	return Fix{Status: status, Summary: fmt.Sprintf(format, args...), Changes: []graph.Change{}, Blockers: []Blocker{}}
}

// warnOfPlainSources names the sources that anyone on the way could alter, as bundler-audit does.
func (a *auditor) warnOfPlainSources() {
	for _, pkg := range a.lock.Graph.Packages {
		for location := range strings.FieldsSeq(pkg.Source.Location) {
			if !strings.HasPrefix(location, "http://") && !strings.HasPrefix(location, "git://") {
				continue
			}
			host, _ := forge.Split(location)
			address, err := netip.ParseAddr(host)
			isPublicName := err != nil && strings.Contains(host, ".") && !strings.HasSuffix(host, ".localhost")
			isPublicAddress := err == nil && !address.IsLoopback() && !address.IsPrivate()
			if isPublicName || isPublicAddress {
				a.warnf("%s takes packages from %s, which is not encrypted; use https", a.lock.Name, location)
			}
		}
	}
}
