package dists

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/progress"
)

// downloads is how many releases are fetched and unpacked at once.
const downloads = 16

// Request is a Graph to install.
type Request struct {
	Graph *model.Graph
	// Rewriting says that this run changes the lock anyway. Then a requirement that configuring
	// reveals is reported even if a locked distribution meets it.
	Rewriting bool
	Scan      *Scan // may be nil
	Reinstall install.Reinstall
}

// Install makes local/ match the Graph, unless the result has Revealed. Its Plan is never nil.
// Nothing in local/ changes until every archive has been verified.
func (i *Installer) Install(ctx context.Context, req Request) (install.Result, error) {
	var done *install.Plan
	for g, scan := separate(req.Graph), req.Scan; ; scan = nil {
		r, err := i.survey(g, scan, req.Reinstall)
		if err != nil {
			return install.Result{}, err
		}
		done = done.Then(r.plan())
		if err := r.install(ctx); err != nil || len(r.gaps) == 0 {
			return install.Result{Plan: done}, err
		}
		revealed, met := r.widened()
		if !met || req.Rewriting {
			return install.Result{Plan: done, Revealed: rejoin(revealed)}, nil
		}
		// The lock has all that is needed, so it stays as it is. The new edges only order the work.
		g = revealed.Graph
	}
}

// install does what the survey found to do. It stops short, with no error, once r.gaps has anything.
func (r *run) install(ctx context.Context) error {
	for _, pkg := range r.graph.Packages {
		if rec := r.local.current[pkg.Name]; rec != nil {
			if _, err := r.check(&pkg, rec.Needs); err != nil {
				return err
			}
		}
	}
	ready, unbuilt, err := r.prepare(ctx)
	nothingToDo := len(r.missing)+len(r.outdated)+len(r.extraneous) == 0
	if err != nil || len(r.gaps) > 0 || nothingToDo {
		return err
	}
	defer r.local.prune()
	// An old release stays until its successor has been built.
	leaving := slices.DeleteFunc(r.allOutdated(), func(rec *record) bool { return slices.Contains(unbuilt, rec.Name) })
	if err := r.local.remove(append(leaving, r.extraneous...)...); err != nil {
		return err
	}
	task := progress.Discard.Start("", 0)
	if len(r.missing) > 0 {
		task = r.Report.Start("Installing", len(r.missing))
	}
	defer task.Done()
	winners := r.earlyWinners(ready)
	err = par.Each(ctx, ready, r.Jobs, func(_ context.Context, pkg *model.Package) error {
		return r.put(pkg, task, func(key string, _ bool) bool {
			return winners[key] != nil && winners[key].Name != pkg.Name
		})
	})
	if err == nil {
		err = r.buildAll(ctx, unbuilt, task)
	}
	if err == nil && len(r.gaps) == 0 {
		err = r.settle(ctx)
	}
	return err
}

func (r *run) image(name string) *image {
	found, _ := r.images.Load(name)
	img, _ := found.(*image)
	return img
}

// prepare fetches what is missing, and makes the images that need no process.
func (r *run) prepare(ctx context.Context) (ready []*model.Package, unbuilt []string, err error) {
	var doubts sync.Map
	err = par.Each(ctx, r.missing, max(downloads, r.Jobs), func(ctx context.Context, pkg *model.Package) error {
		img, doubt, err := r.quickImage(ctx, pkg)
		if img == nil {
			doubts.Store(pkg.Name, doubt)
			return err
		}
		r.images.Store(pkg.Name, img)
		_, err = r.check(pkg, img.Needs)
		return err
	})
	if err != nil {
		return nil, nil, err
	}
	var reasons []string
	for _, pkg := range r.missing {
		doubt, doubted := doubts.Load(pkg.Name)
		if !doubted {
			ready = append(ready, pkg)
			continue
		}
		unbuilt, reasons = append(unbuilt, pkg.Name), append(reasons, folderName(pkg)+": "+doubt.(string))
		r.Report.Debugf("%s needs a real build: %s", folderName(pkg), doubt)
	}
	if r.NoExec && len(unbuilt) > 0 && len(r.gaps) == 0 {
		return nil, nil, fault.Input("these cannot be installed without running their build scripts:\n  %s",
			strings.Join(reasons, "\n  ")).
			WithHint("if you trust them, run without --no-exec")
	}
	return ready, unbuilt, nil
}

// earlyWinners settles the disputes among what is in place and what is ready, so that few files are placed twice.
func (r *run) earlyWinners(ready []*model.Package) map[string]*record {
	records := maps.Clone(r.local.current)
	for _, pkg := range ready {
		records[pkg.Name] = &record{Name: pkg.Name, Files: r.local.shipped(r.image(pkg.Name))}
	}
	winners, _ := r.disputes(records)
	return winners
}

func (r *run) put(pkg *model.Package, task progress.Task, cede func(key string, taken bool) bool) error {
	img := r.image(pkg.Name)
	rec := &record{
		Name: pkg.Name, Version: pkg.Version, Archive: pathname(pkg), Content: img.Content, Perl: r.perlName(),
		Private: img.Private, Needs: img.Needs, folder: folderName(pkg), whole: true,
	}
	if img.Packlist != "" {
		rec.Extras = append(rec.Extras, img.Packlist)
	}
	if rec.Archive != "" {
		rec.Extras = append(rec.Extras, archiveDir+rec.Archive)
	}
	r.local.claim(rec, img, cede)
	if err := r.local.place(rec, img); err != nil {
		return err
	}
	task.Step(plainName(pkg.Name) + " " + pkg.Version)
	return nil
}

// settle places anew the distributions that ship the same file, now that all of them are known.
func (r *run) settle(ctx context.Context) error {
	winners, unsettled := r.disputes(r.local.current)
	for _, rec := range unsettled {
		pkg := r.packages[rec.Name]
		if r.image(pkg.Name) != nil {
			continue
		}
		img, _, err := r.quickImage(ctx, pkg)
		if img == nil && err == nil {
			img, err = r.builtImage(ctx, pkg)
		}
		if img == nil {
			return err
		}
		r.images.Store(pkg.Name, img)
	}
	err := r.local.remove(unsettled...)
	for _, rec := range unsettled {
		if err == nil {
			err = r.put(r.packages[rec.Name], progress.Discard.Start("", 0), func(key string, _ bool) bool {
				return winners[key] != nil && winners[key] != rec
			})
		}
	}
	return err
}
