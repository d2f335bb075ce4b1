// Package dists installs CPAN distributions into local/, as Carton lays it out.
//
// Each release is first turned into an image: a tree in the cache that holds what installing it
// adds to local/. An image is made in Go where package plain can prove the outcome, and by a real
// build otherwise. Images are then linked into local/, and a record beside each distribution's
// install.json lists its files, so that it can be checked and removed.
package dists

import (
	"context"
	"os"
	"path/filepath"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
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
}

// Options describe a project's tree and how to fill it.
type Options struct {
	Project  string // the cpanfile's folder, which holds vendor/cache
	Local    string // absolute path of local/
	Cache    *cache.Cache
	Archives Archives
	// Perl gives the interpreter to install for. Environ and Vendor do not call it.
	Perl func(context.Context) (*perlhost.Perl, error)
	// Rewriting, if set, says whether this run has changed the lock anyway. Then a requirement that
	// configuring reveals is reported as install.MoreNeeded even if a locked distribution meets it.
	Rewriting func() bool
	Report    progress.Reporter
	NoExec    bool
	Jobs      int // 0 for the CPUs available
}

// Installer manages one local/. It installs every package of the Graph that it is given.
type Installer struct {
	opts Options
	// unfinished is what Install has done in calls that ended in MoreNeeded.
	unfinished *install.Plan
	// early is the scan that StartScan began, until a survey takes it.
	early *par.Future[[]*record]
}

var _ install.Installer = (*Installer)(nil)

// New returns an Installer. It opens nothing.
func New(opts Options) *Installer {
	if opts.Jobs <= 0 {
		opts.Jobs = proc.CPUs()
	}
	if opts.Report == nil {
		opts.Report = progress.Discard
	}
	return &Installer{opts: opts}
}

// Plan compares local/ with g.
func (i *Installer) Plan(ctx context.Context, g *model.Graph) (*install.Plan, error) {
	r, err := i.survey(ctx, separate(g))
	if err != nil {
		return nil, err
	}
	return r.plan(), nil
}

// Clean removes the distributions that g does not name.
func (i *Installer) Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	if i.shared() {
		return nil, fault.Input("%s is outside the project, so other projects may use it", i.opts.Local).
			WithHint("remove the folder and install again if it is this project's alone")
	}
	r, err := i.survey(ctx, separate(g))
	if err != nil {
		return nil, err
	}
	if !dryRun {
		err = r.local.remove(r.extraneous...)
		r.local.prune()
	}
	return r.plan().Extraneous, err
}

// shared reports whether local/ lies outside the project.
func (i *Installer) shared() bool {
	resolve := func(dir string) string {
		if target, err := filepath.EvalSymlinks(dir); err == nil {
			return target
		}
		return dir
	}
	project, local := i.opts.Project, i.opts.Local
	if _, err := os.Stat(local); err == nil {
		project, local = resolve(project), resolve(local)
	}
	within, err := filepath.Rel(project, local)
	return err != nil || !filepath.IsLocal(within)
}

// Environ sets PERL5LIB and PATH as `carton exec` does.
func (i *Installer) Environ(_ context.Context, _ *model.Graph, environ []string) ([]string, error) {
	return runtimeEnviron(environ, i.opts.Local), nil
}

func runtimeEnviron(environ []string, local string) []string {
	search := filepath.Join(local, "bin")
	if rest := proc.Getenv(environ, "PATH"); rest != "" {
		search += string(filepath.ListSeparator) + rest
	}
	return proc.WithEnv(environ, "PERL5LIB="+filepath.Join(local, libDir), "PATH="+search)
}
