// Package dists installs CPAN distributions into local/, as Carton lays it out.
//
// Each release is first turned into an image: a tree in the cache that holds what installing it
// adds to local/. An image is made in Go where package plain can prove the outcome, and by a real
// build otherwise. Images are then linked into local/, and a record beside each distribution's
// install.json lists its files, so that it can be checked and removed.
package dists

import (
	"context"
	"path/filepath"
	"slices"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/source/cpan"
)

// BuildSetting is the variable that, set to "always", turns the no-process path off.
const BuildSetting = "DEPSOLVE_PERL_BUILD"

// Archives supplies releases. Its methods are safe for concurrent use.
type Archives interface {
	// Archive returns the path of the verified archive of a release that is not from git.
	Archive(ctx context.Context, pkg *model.Package) (string, error)
	// Checksum returns that archive's checksum.
	Checksum(ctx context.Context, pkg *model.Package) (string, error)
	// Unpacked returns a release with its build script at the top, and a digest of it.
	Unpacked(ctx context.Context, pkg *model.Package) (*cache.Tree, string, error)
	// Forecast says what a release's build script will require.
	Forecast(ctx context.Context, pkg *model.Package, core *perlhost.Core, systems []string) (*cpan.Forecast, error)
}

// Installer manages one local/. It keeps no state. Of the Graph that it is given it installs what the roots
// lead to, apart from requirements that configuring withdraws.
type Installer struct {
	*env.Env
	Manifest string // absolute; an install removes only what was installed for this file
	Project  string // the cpanfile's folder, which holds vendor/cache
	Local    string // absolute path of local/
	// Site, if set, takes the place of local/, and Local is then its folder for plain modules.
	Site *Site
	// Present, if set, makes the install one that only adds: it removes no file, and passes over the releases
	// that Present finds installed elsewhere. SeesPERL5LIB lets builds load modules from there too.
	Present      func(*model.Package) bool
	SeesPERL5LIB bool
	Archives     Archives
	// Perl gives the interpreter to install for. Environ and Vendor do not call it.
	Perl func() (*perlhost.Perl, error)
	Jobs int // at least 1
	// Arguments, if set, gives the words to pass to one release's Makefile.PL or Build.PL.
	Arguments func(*model.Package) []string
	// Test runs the tests of each release that is not known to pass them, and installs none that fails.
	// TestLib is another local/, with what the tests need besides.
	Test    bool
	TestLib string
}

// Plan compares local/ with g.
func (i *Installer) Plan(g *model.Graph) (*install.Plan, error) {
	r, err := i.survey(separate(g), nil, nil)
	if err != nil {
		return nil, err
	}
	return r.plan(), nil
}

// Clean removes the distributions that g does not name, whoever installed them.
func (i *Installer) Clean(g *model.Graph, dryRun bool) ([]install.Item, error) {
	if i.shared() {
		return nil, fault.Input("%s is outside the project, so other projects may use it", i.Local).
			WithHint("remove the folder and install again if it is this project's alone")
	}
	r, err := i.survey(separate(g), nil, nil)
	if err != nil {
		return nil, err
	}
	r.extraneous = r.unnamed
	if dryRun {
		return r.plan().Extraneous, nil
	}
	defer r.local.prune()
	if slices.ContainsFunc(r.extraneous, func(rec *record) bool { return len(rec.Edited) > 0 }) {
		r.outdateEdited()
		if err := r.local.markUnfinished(r.undone...); err != nil {
			return nil, err
		}
		if len(r.undone) > 0 {
			r.Report.Warnf("a removed distribution had changed another's files; run `depsolve install` to restore them")
		}
	}
	return r.plan().Extraneous, r.local.remove(r.extraneous...)
}

// shared reports whether local/ lies outside the project.
func (i *Installer) shared() bool { return i.Present != nil || !paths.Inside(i.Project, i.Local) }

// Environ sets PERL5LIB and PATH as `carton exec` does.
func (i *Installer) Environ(vars proc.Environ) proc.Environ {
	search := filepath.Join(i.Local, "bin")
	if rest := vars.Get("PATH"); rest != "" {
		search += string(filepath.ListSeparator) + rest
	}
	return vars.With("PERL5LIB="+filepath.Join(i.Local, libDir), "PATH="+search)
}
