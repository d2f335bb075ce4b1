// Package audit holds a workspace's locks against security advisories, and solves for the fix for each finding.
package audit

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"depsolve/internal/advisory"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/graph"
	"depsolve/internal/par"
	"depsolve/internal/pipeline"
)

// Mode is how far an audit goes.
type Mode int

// The modes.
const (
	Solve   Mode = iota // report the findings, each with its way out
	List                // report the findings, and ask no index
	Preview             // also show what Apply would change
	Apply               // change the locks, and report what remains; the Workspace must be Exclusive
)

// Options are an audit's flags.
type Options struct {
	Mode Mode
	// Advisories are paths or URLs of further advisories, in OSV's form.
	Advisories []string
	Without    []string
	// Severity, unless it is Unknown, outranks the setting. Findings of unknown severity pass every threshold.
	Severity advisory.Severity
	// Ignore has ids, beside those in the settings.
	Ignore []string
	// Partial says that the workspace is only some of what its settings are for, as with --only.
	// An ignore that matches nothing in it may then be meant for the rest.
	Partial bool
}

// run is one audit.
type run struct {
	Options
	env       *env.Env
	workspace *pipeline.Workspace
	private   []*advisory.OSV
	public    map[string]*advisory.Database
	// warned keeps the audit that follows a fix from repeating itself.
	warned map[string]bool
}

// Run audits a workspace. Findings are no error. A database that cannot be had is one, and so is, with Preview
// and Apply, a source that fails while solving.
func Run(ctx context.Context, w *pipeline.Workspace, opts Options) (*Report, error) {
	// Perl's name for the group is "develop".
	if slices.Contains(opts.Without, "development") {
		opts.Without = append(slices.Clip(opts.Without), "develop")
	}
	r := &run{
		Options: opts, env: w.Env(), workspace: w, public: map[string]*advisory.Database{}, warned: map[string]bool{},
	}
	// The databases are opened while the locks are read.
	ahead := par.NewPrefetcher[string](ctx)
	defer ahead.Stop()
	opening := map[string]*par.Future[*advisory.Database]{}
	for _, declared := range w.Declared() {
		opening[declared.Ecosystem] = par.Ahead(ahead, func(ctx context.Context) (*advisory.Database, error) {
			return openShared(ctx, r.env, declared.Ecosystem, advisory.Open)
		})
	}
	locks, err := w.Locks(graph.Groups{})
	if err != nil {
		return nil, err
	}
	for _, lock := range locks {
		if r.public[lock.Ecosystem], err = opening[lock.Ecosystem].Wait(); err != nil {
			return nil, err
		}
		r.warnOfAge(r.public[lock.Ecosystem])
	}
	if err := r.openPrivate(ctx); err != nil {
		return nil, err
	}
	report, auditors, err := r.find(ctx, locks)
	if err != nil {
		return nil, err
	}
	r.warnOfIgnores(auditors)
	if r.Mode == Apply {
		return r.apply(ctx, auditors)
	}
	return report, r.finish(ctx, report, auditors)
}

func (r *run) warnf(format string, args ...any) {
	if text := fmt.Sprintf(format, args...); !r.warned[text] {
		r.warned[text] = true
		r.env.Report.Warnf("%s", text)
	}
}

// oldAge is the age from which a database is called old. Both public ones gain advisories about every week.
const oldAge = 30 * 24 * time.Hour

func (r *run) warnOfAge(db *advisory.Database) {
	if db == nil {
		return
	}
	switch age := r.env.Now.Sub(db.Date); {
	case db.Date.IsZero():
		r.warnf("%s has no date, so it may be old (%s)", db.Name, db.Origin)
	case age > oldAge:
		r.warnf("%s is %d days old (%s, from %s), so newer advisories may be missing",
			db.Name, int(age.Hours()/24), db.Date.Format(time.DateOnly), db.Origin)
	}
}

func (r *run) openPrivate(ctx context.Context) error {
	for _, location := range r.Advisories {
		db, err := openShared(ctx, r.env, location, advisory.OpenOSV)
		if err != nil {
			return err
		}
		r.private = append(r.private, db)
	}
	return nil
}

// openShared opens a database once for all the projects of a run. A path to it starts where the run began.
func openShared[DB any](
	ctx context.Context, e *env.Env, name string, open func(context.Context, *env.Env, string) (*DB, error),
) (*DB, error) {
	type databasesKey struct{} // This is a type of its own for each DB.
	opened := env.Shared(e, databasesKey{}, func(*env.Env) *par.Once[*DB] { return &par.Once[*DB]{} })
	return opened.Do(ctx, name, func() (*DB, error) { return open(ctx, e.Origin(), name) })
}

// find matches each lock against the advisories. The Report has all but the findings, which the auditors hold.
func (r *run) find(ctx context.Context, locks []*pipeline.Lock) (*Report, []*auditor, error) {
	report := &Report{Checked: []Checked{}, NotChecked: []NotChecked{}, Plans: []Plan{}, options: r.Options}
	var auditors []*auditor
	for _, declared := range r.workspace.Declared() {
		i := slices.IndexFunc(locks, func(l *pipeline.Lock) bool { return l.Ecosystem == declared.Ecosystem })
		if i < 0 {
			report.NotChecked = append(report.NotChecked,
				NotChecked{declared.Ecosystem, filepath.Base(declared.Path), "it has no lock; run `depsolve lock`"})
			continue
		}
		a, err := newAuditor(r, locks[i])
		if err == nil {
			err = a.find(ctx, report)
		}
		if err != nil {
			return nil, nil, err
		}
		auditors = append(auditors, a)
	}
	// A damaged advisory of a locked package was an error. The others bear on nothing here.
	for _, lock := range locks {
		if db := r.public[lock.Ecosystem]; db != nil {
			for _, damage := range db.Damaged {
				r.warnf("%s has a damaged advisory, for a package that you do not use: %s: %s",
					db.Name, damage.File, damage.Cause)
			}
		}
	}
	return report, auditors, nil
}

// finish gives the findings their fixes, and puts them in the report.
func (r *run) finish(ctx context.Context, report *Report, auditors []*auditor) error {
	for _, a := range auditors {
		if r.Mode != List {
			err := a.solve(ctx, report)
			// The findings stand, whatever became of the search for a fix.
			if err != nil && (r.Mode == Preview || ctx.Err() != nil) {
				return err
			} else if err != nil {
				_, _, hint := fault.Details(err)
				r.warnf("could not work out the fixes for %s: %s",
					a.lock.Name, strings.TrimSpace(err.Error()+"\n"+hint))
			}
		}
		report.Findings = append(report.Findings, a.findings...)
		report.Ignored = append(report.Ignored, a.ignored...)
	}
	report.Findings, report.Ignored = sorted(report.Findings), sorted(report.Ignored)
	return nil
}

// apply writes the fixes, and then audits what is on the disk, so that the report promises nothing.
func (r *run) apply(ctx context.Context, auditors []*auditor) (*Report, error) {
	var relocks []pipeline.Relock
	plans := []Plan{}
	for _, a := range auditors {
		fixed, err := newFixer(a).plan(ctx)
		if err != nil {
			return nil, err
		}
		if fixed != nil {
			relocks = append(relocks, pipeline.Relock{Lock: a.lock, Graph: fixed})
			plans = append(plans, a.planOf(fixed))
		}
	}
	if _, err := r.workspace.Replace(ctx, relocks); err != nil {
		return nil, err
	}
	locks, err := r.workspace.Locks(graph.Groups{})
	if err != nil {
		return nil, err
	}
	report, auditors, err := r.find(ctx, locks)
	if err == nil {
		err = r.finish(ctx, report, auditors)
	}
	if err != nil {
		return nil, err
	}
	report.Plans, report.Applied = plans, len(plans) > 0
	return report, nil
}
