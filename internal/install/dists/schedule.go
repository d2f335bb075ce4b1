package dists

import (
	"context"
	"errors"
	"slices"
	"time"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/progress"
	"depsolve/internal/version/perlver"
)

// buildAll runs the real builds, each once all that it depends on is in local/. One that does not
// succeed is noted as a setback, and holds back only those that depend on it.
func (r *run) buildAll(ctx context.Context, names []string, task progress.Task) error {
	others := slices.DeleteFunc(slices.Clone(names), r.replacesCore)
	names = append(slices.DeleteFunc(names, func(name string) bool { return !r.replacesCore(name) }), others...)
	schedule := install.Schedule{
		Needs: r.buildsAfter, Jobs: r.Jobs,
		// Copies of core modules go first, since placing one has to wait for the builds under way.
		Urgent: r.replacesCore,
		Cost: func(name string) time.Duration {
			if r.pendingEdits[name] != nil {
				return 0
			}
			sources, _, _ := r.Archives.Unpacked(ctx, r.packages[name]) // The build reports a failure.
			return r.buildTimes().Expect(name, sources)
		},
	}
	return schedule.Run(ctx, names, func(ctx context.Context, name string) error {
		r.mu.Lock()
		_, tried := r.setbacks[name]
		placed := len(r.placed)
		r.mu.Unlock()
		if tried {
			return install.SkipDependents
		}
		pkg := r.packages[name]
		r.toolchain.RLock()
		img, err := r.builtImage(ctx, pkg)
		r.toolchain.RUnlock()
		if img != nil {
			return r.putBuilt(pkg, img, task)
		}
		failed, ownFault := errors.AsType[*stepError](err)
		switch {
		case err != nil && !ownFault:
			return err
		case ownFault && !failed.tests && r.coreStandsIn(name):
			r.Report.Warnf("%s cannot be built for this perl, so the copy in its core is used: %v",
				folderName(pkg), failed)
			r.mu.Lock()
			defer r.mu.Unlock()
			r.replacedByCore[name] = true
			return nil
		}
		r.mu.Lock()
		defer r.mu.Unlock()
		r.setbacks[name] = setback{err: err, placed: placed, final: ownFault && failed.final}
		return install.SkipDependents
	})
}

func (r *run) buildTimes() install.BuildTimes {
	return install.BuildTimes{Cache: r.Cache, Language: "perl"}
}

// buildsAfter lists what must be in place before a build. Copies of core modules require one
// another in circles, so they do not wait where the core's copy will do.
func (r *run) buildsAfter(name string) (names []string) {
	for _, d := range r.order[name] {
		if !r.coreMeets(d) || !r.replacesCore(name) {
			names = append(names, d.Name)
		}
	}
	return append(names, r.editsBefore(name)...)
}

func (r *run) coreMeets(d model.Dependency) bool {
	if d.Constraint == "" {
		return r.core.Satisfies(d.Module, perlver.Range{})
	}
	wanted, err := perlver.ParseRange(d.Constraint)
	return err == nil && r.core.Satisfies(d.Module, wanted)
}

// coreStandsIn reports whether the perl's core meets every requirement that leads to a distribution.
func (r *run) coreStandsIn(name string) bool {
	needsIt := func(d model.Dependency) bool { return d.Name == name && !r.coreMeets(d) }
	for _, edges := range r.order {
		if slices.ContainsFunc(edges, needsIt) {
			return false
		}
	}
	return !slices.ContainsFunc(r.graph.Roots, func(root model.Root) bool {
		return needsIt(root.Dependency) || root.Name == name && root.Pinned
	})
}

// replacesCore reports whether a distribution has its own copy of a core module.
func (r *run) replacesCore(name string) bool {
	return slices.ContainsFunc(r.packages[name].Provides, func(module model.Module) bool {
		_, inCore := r.core.Modules[module.Name]
		return inCore
	})
}

func (r *run) putBuilt(pkg *model.Package, img *image, task progress.Task) error {
	r.images.Store(pkg.Name, img)
	// Any build may load a core module, and half of a new copy over the old one would crash it.
	if r.replacesCore(pkg.Name) {
		r.toolchain.Lock()
		defer r.toolchain.Unlock()
	}
	if err := r.local.remove(r.outdated[pkg.Name]...); err != nil {
		return err
	}
	// A file that two distributions ship is settled for now, for the builds still to come, and for good by settle.
	return r.put(pkg, task, func(key string, taken bool) bool { return taken && r.chosen[moduleOf(key)] != pkg.Name })
}
