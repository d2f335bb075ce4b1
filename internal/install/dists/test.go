package dists

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"

	"depsolve/internal/cache"
	"depsolve/internal/model"
)

// passKey names a pass of a release's tests: with this perl, these arguments and these dependencies.
func (r *run) passKey(rel release) cache.Key {
	parts := r.buildIdentity(rel)
	for _, d := range rel.Dependencies {
		if d.Name != "" {
			parts = append(parts, d.Module+" "+r.state(onModule+d.Module))
		}
	}
	slices.Sort(parts)
	return cache.Key{Kind: "perl-tests", Name: fmt.Sprintf("%q", slices.Compact(parts))}
}

// untested reports whether a release's tests are wanted and not known to pass.
func (r *run) untested(rel release) bool {
	if !r.Test {
		return false
	}
	r.mu.Lock()
	passedNow := r.passed[rel.Name]
	r.mu.Unlock()
	_, passedBefore := r.Cache.Read(r.passKey(rel))
	return !passedNow && !passedBefore
}

// Untested returns those of g's packages whose tests an Install may have to run.
func (i *Installer) Untested(ctx context.Context, g *model.Graph) ([]*model.Package, error) {
	r, err := i.survey(separate(g), nil, nil)
	if err != nil {
		return nil, err
	}
	var untested []*model.Package
	for n := range r.graph.Packages {
		pkg := &r.graph.Packages[n]
		// A release that cannot be fetched is reported by the install, if it is needed.
		if rel, err := r.identify(ctx, pkg); err == nil && r.order[pkg.Name] != nil && r.untested(rel) {
			untested = append(untested, &g.Packages[n])
		}
	}
	return untested, ctx.Err()
}

// outdateUntested has installed releases built again, since tests run in a build's folder.
func (r *run) outdateUntested(ctx context.Context) {
	for name, rec := range r.local.current {
		if rel, err := r.identify(ctx, r.packages[name]); r.order[name] != nil && (err != nil || r.untested(rel)) {
			r.outdate(rec)
		}
	}
	r.findMissing(func(*model.Package, model.Dependency) bool { return true })
}

// runTests runs the test target of builder, which is make or the Build script.
func (b *build) runTests(ctx context.Context, rel release, builder []string) error {
	vars := []string{"PERL5LIB=" + b.libraries(true), "NONINTERACTIVE_TESTING=1"}
	if b.TestLib != "" {
		search := b.Environ(b.Vars).Get("PATH") + string(filepath.ListSeparator) + filepath.Join(b.TestLib, "bin")
		vars = append(vars, "PATH="+search)
	}
	if err := b.command(ctx, vars, append(builder, "test")...); err != nil {
		return b.failure(ctx, &stepError{error: err, tests: true})
	}
	b.Cache.Write(b.passKey(rel), []byte("passed\n"))
	b.mu.Lock()
	defer b.mu.Unlock()
	b.passed[rel.Name] = true
	return nil
}
