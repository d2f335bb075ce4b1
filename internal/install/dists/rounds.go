package dists

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
)

// Request is a Graph to install.
type Request struct {
	Graph *model.Graph
	// Frozen says that the lock may not change. Rewriting says that this run changes it anyway: then
	// a requirement that configuring reveals is reported even if a locked distribution meets it.
	Frozen, Rewriting bool
	Scan              *Scan // may be nil
	Reinstall         install.Reinstall
}

// edge names a distribution and one that it depends on.
type edge struct{ from, to string }

// attempts is what one Install has learnt in its rounds so far. While builds run, mu guards it.
type attempts struct {
	frozen    bool
	reinstall install.Reinstall
	// asked holds the edges that a real configure step has confirmed.
	asked map[edge]bool

	mu       sync.Mutex
	placed   map[string]bool  // the distributions that have been put in local/
	gaps     map[string][]gap // by the distribution that has the requirement
	setbacks map[string]setback
	// replacedByCore holds the copies of core modules that could not be built, and are done without.
	replacedByCore map[string]bool
	passed         map[string]bool // whose tests have passed
}

// setback is a build that failed, or that asked for what the lock lacks.
type setback struct {
	err error // nil if it only has gaps
	// placed is how many distributions were in local/ when the build began. With more of them there, it may succeed.
	placed int
	// final says that another try would fail in the same way.
	final bool
}

// Install makes local/ match the Graph, unless the result has Revealed. Its Plan is never nil.
// Nothing in local/ changes until every archive has been verified.
//
// It works in rounds. A requirement that may be withdrawn is left out until a configure step asks for it, and
// a build that fails or asks for more than the lock has is tried again once all else is in.
func (i *Installer) Install(ctx context.Context, req Request) (install.Result, error) {
	first, leave := i.takeTurn()
	defer leave()
	if !first {
		req.Scan = nil // It may have read local/ before the other project changed it.
	}
	past := &attempts{
		frozen: req.Frozen, reinstall: req.Reinstall, placed: map[string]bool{},
		asked: map[edge]bool{}, gaps: map[string][]gap{}, setbacks: map[string]setback{},
		replacedByCore: map[string]bool{}, passed: map[string]bool{},
	}
	var (
		done  *install.Plan
		added []string // a line for each edge that the lock lacked, although it had the distribution
	)
	for g, scan := separate(req.Graph), req.Scan; ; scan = nil {
		r, err := i.survey(g, scan, past)
		if err != nil {
			return install.Result{}, err
		}
		plan, err := r.install(ctx)
		if err != nil {
			return install.Result{}, err
		}
		done = done.Then(plan)
		var reasons []string
		g, reasons = r.widened(func(g gap) bool { return !unmet(g) })
		added, r.graph = append(added, reasons...), g
		if r.confirmEdges() || r.retry() {
			continue
		}
		g, lacking := r.widened(unmet)
		if failed := r.failure(lacking); failed != nil && (lacking == nil || req.Frozen) {
			return install.Result{}, failed
		}
		if req.Rewriting {
			lacking = append(added, lacking...)
		}
		done.Missing = slices.DeleteFunc(done.Missing, func(item install.Item) bool {
			return past.replacedByCore[item.Name]
		})
		if len(lacking) == 0 {
			return install.Result{Plan: done}, nil
		}
		for n := range g.Packages {
			g.Packages[n].Name = plainName(g.Packages[n].Name)
		}
		return install.Result{Plan: done, Revealed: &install.Revealed{Graph: g, Reasons: lacking}}, nil
	}
}

// confirmEdges turns the gaps that the Graph can fill into edges that hold, and reports whether any is new.
func (r *run) confirmEdges() (more bool) {
	for name, gaps := range r.gaps {
		for _, g := range gaps {
			if e := (edge{name, g.metBy}); !unmet(g) && !r.asked[e] {
				r.asked[e], more = true, true
				delete(r.gaps, name)
				delete(r.setbacks, name)
			}
		}
	}
	return more
}

// retry forgets the setbacks that another try may overcome, and reports whether there were any.
func (r *run) retry() (again bool) {
	for name, s := range r.setbacks {
		worthRetrying := s.placed < len(r.placed)
		// A script may fail for want of a requirement that was held back until the script should ask for it.
		for _, d := range r.packages[name].Dependencies {
			waiting := d.Name != "" && r.order[d.Name] == nil && !r.asked[edge{name, d.Name}]
			if waiting && s.err != nil && !s.final {
				r.asked[edge{name, d.Name}], worthRetrying = true, true
			}
		}
		if worthRetrying && !s.final {
			delete(r.gaps, name)
			delete(r.setbacks, name)
			again = true
		}
	}
	return again
}

// failure returns one error for all the builds that failed, or nil. It also gives the lines in lacking, each of
// which names a requirement that the lock lacks.
func (r *run) failure(lacking []string) error {
	var (
		failures    []error
		hints, held []string
	)
	for _, name := range slices.Sorted(maps.Keys(r.setbacks)) {
		if err := r.setbacks[name].err; err != nil {
			_, _, hint := fault.Details(err)
			failures, hints = append(failures, err), append(hints, hint)
		}
	}
	if failures == nil {
		return nil
	}
	for _, pkg := range r.missing {
		if _, tried := r.setbacks[pkg.Name]; !tried && r.local.current[pkg.Name] == nil {
			held = append(held, folderName(pkg))
		}
	}
	if held != nil {
		failures = append(failures, fmt.Errorf("so these were not built either: %s", strings.Join(held, ", ")))
	}
	if lacking != nil {
		failures = append(failures, fmt.Errorf("and the lock lacks requirements: %s", strings.Join(lacking, "; ")))
	}
	hint := strings.Join(slices.DeleteFunc(hints, func(hint string) bool { return hint == "" }), "\n")
	return &fault.Error{Kind: fault.KindOf(failures[0]), Err: errors.Join(failures...), Hint: hint}
}
