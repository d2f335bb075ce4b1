package dists

import (
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/progress"
	"depsolve/internal/source/cpan"
)

// downloads is how many releases are fetched and unpacked at once.
const downloads = 16

// teamLookups is the limit in its place when there is a team's registry, which is asked for all builds at once.
const teamLookups = 128

// install is one round. It installs as much as it can of what the survey found missing, and returns the plan that
// it began with. Whatever kept a release from being installed is left in r.gaps and r.setbacks.
func (r *run) install(ctx context.Context) (*install.Plan, error) {
	if r.Test {
		r.outdateUntested(ctx)
	}
	ready, unbuilt, err := r.prepare(ctx)
	if err != nil {
		return nil, err
	}
	for name, rec := range r.local.current {
		if _, err := r.check(r.packages[name], rec.Needs); err != nil {
			return nil, err
		}
	}
	plan := r.plan()
	for name := range r.gaps {
		if _, fromBuild := r.setbacks[name]; !fromBuild {
			return plan, nil
		}
	}
	r.updateOwners()
	if len(r.missing)+len(r.outdated)+len(r.extraneous) == 0 {
		return plan, nil
	}
	return plan, r.change(ctx, ready, unbuilt)
}

// change brings local/ to what was prepared.
func (r *run) change(ctx context.Context, ready []*model.Package, unbuilt []string) (err error) {
	defer r.local.prune()
	if err := r.local.markUnfinished(r.undone...); err != nil {
		return err
	}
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
	// The largest go first, so that none of them is left to be linked alone at the end.
	size := func(pkg *model.Package) int { return len(r.image(pkg.Name).tree.Entries) }
	slices.SortStableFunc(ready, func(a, b *model.Package) int { return size(b) - size(a) })
	err = par.Each(ctx, ready, r.Jobs, func(_ context.Context, pkg *model.Package) error {
		return r.put(pkg, task, func(key string, _ bool) bool {
			return winners[key] != nil && winners[key].Name != pkg.Name
		})
	})
	if err == nil {
		err = r.buildAll(ctx, unbuilt, task)
	}
	if err == nil && len(r.setbacks) == 0 {
		err = r.settle(ctx)
	}
	return err
}

func (r *run) image(name string) *image {
	found, _ := r.images.Load(name)
	img, _ := found.(*image)
	return img
}

// prepared is what is known of a missing release before any process runs.
type prepared struct {
	image *image
	// doubt says why it needs a real build. expected then has the modules that the build is sure to ask for.
	doubt    string
	expected func(module string) bool
	// err matters only if the release turns out to be needed.
	err error
}

// prepare fetches what is missing, makes the images that need no process, and leaves out what nothing is sure to need.
func (r *run) prepare(ctx context.Context) (ready []*model.Package, unbuilt []string, err error) {
	all := make(map[string]*prepared, len(r.missing))
	for _, pkg := range r.missing {
		all[pkg.Name] = &prepared{}
	}
	atOnce := max(downloads, r.Jobs)
	if r.Registry() != nil {
		atOnce = max(atOnce, teamLookups)
	}
	err = par.Each(ctx, r.missing, atOnce, func(ctx context.Context, pkg *model.Package) error {
		p := all[pkg.Name]
		p.image, p.doubt, p.err = r.imageWithoutBuild(ctx, pkg)
		if p.image == nil && p.err == nil {
			p.image, p.err = r.teamImage(ctx, pkg)
		}
		if p.image == nil && p.err == nil {
			p.expected, p.err = r.expectation(ctx, pkg)
		}
		if _, gone := errors.AsType[*model.Withdrawn](p.err); gone {
			return nil
		}
		return p.err
	})
	if err != nil {
		return nil, nil, err
	}
	r.findMissing(func(pkg *model.Package, d model.Dependency) bool {
		p := all[pkg.Name]
		return p.image != nil && !p.image.withdraws(d.Module) || p.expected != nil && p.expected(d.Module)
	})
	var reasons []string
	for _, pkg := range r.missing {
		switch p := all[pkg.Name]; {
		case p.err != nil:
			return nil, nil, p.err
		case p.image != nil && len(p.image.Edits) > 0:
			unbuilt, r.pendingEdits[pkg.Name] = append(unbuilt, pkg.Name), p.image.Edits
		case p.image != nil:
			r.images.Store(pkg.Name, p.image)
			ready = append(ready, pkg)
			if _, err := r.check(pkg, p.image.Needs); err != nil {
				return nil, nil, err
			}
		default:
			unbuilt, reasons = append(unbuilt, pkg.Name), append(reasons, folderName(pkg)+": "+p.doubt)
			r.Report.Debugf("%s needs a real build: %s", folderName(pkg), p.doubt)
		}
	}
	if r.NoExec && len(reasons) > 0 && len(r.gaps) == 0 {
		list := strings.Join(reasons, "\n  ")
		return nil, nil, fault.Input("these cannot be installed without running their build scripts:\n  %s", list).
			WithHint("if you trust them, run without --no-exec")
	}
	return ready, unbuilt, nil
}

func (r *run) forecast(ctx context.Context, pkg *model.Package) (*cpan.Forecast, error) {
	return r.Archives.Forecast(ctx, pkg, r.core, []string{r.perl.OS})
}

// expectation returns a test of whether a real build is sure to ask for a module on this system.
func (r *run) expectation(ctx context.Context, pkg *model.Package) (func(module string) bool, error) {
	src, err := r.unpack(ctx, pkg)
	if err != nil {
		return nil, err
	}
	forecast, err := r.forecast(ctx, pkg)
	if err != nil {
		return nil, err
	}
	certain, sure := forecast.Certain, map[string]bool{}
	if forecast.Unread != "" && src.meta != nil && !src.meta.Dynamic {
		certain = forecast.Possible
	}
	for _, d := range certain {
		sure[d.Module] = true
	}
	for _, n := range src.configureNeeds(pkg) {
		sure[n.Module] = true
	}
	return func(module string) bool { return sure[module] }, nil
}

// earlyWinners decides whose copy is placed of each file that several installed or ready distributions ship.
// Deciding that before the builds are done spares placing most such files twice.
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
		Private: img.Private, Edited: img.Edited, configuredNeeds: img.configuredNeeds, Arguments: img.Arguments,
		Owners: r.ownersWith(r.previous[pkg.Name]...),
		folder: folderName(pkg), complete: true,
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
	r.mu.Lock()
	r.placed[pkg.Name] = true
	r.mu.Unlock()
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
		img, _, err := r.imageWithoutBuild(ctx, pkg)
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
