// Package perl joins the cpanfile reader, CPAN, cpanfile.snapshot and the installer of local/.
//
// Requirements name modules, and a Package is the distribution that provides them. A Graph does
// not depend on the perl that reads it: an edge names a locked distribution whenever one meets it.
// Which of those distributions a given perl needs, its core modules decide (see walk).
package perl

import (
	"cmp"
	"context"
	"os"
	"path/filepath"

	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

const (
	ecosystemName = "perl"
	manifestName  = "cpanfile"
	// perlName is the interpreter, both as a module in a requirement and as a distribution in the index.
	perlName = "perl"
)

// Ecosystem is Perl, for one run.
type Ecosystem struct {
	cpanfile     string
	perlVersion  string
	mirrors      []string
	cached       bool
	features     []string
	with         []string
	addChecksums bool
	// removed lists the modules that this run took out of the cpanfile. What only they needed leaves the lock.
	removed []string
}

// New returns the Perl ecosystem.
func New() *Ecosystem { return &Ecosystem{} }

// Name implements ecosystem.Ecosystem.
func (*Ecosystem) Name() string { return ecosystemName }

// Flags implements ecosystem.Ecosystem.
func (e *Ecosystem) Flags(stage ecosystem.Stage, flags *pflag.FlagSet) {
	if stage == ecosystem.StageRead {
		flags.StringVar(&e.cpanfile, "cpanfile", "", "Perl: read `FILE` in place of cpanfile")
		flags.StringVar(&e.perlVersion, "perl-version", "", "Perl: lock for the core modules of this `VERSION` of perl")
		flags.StringArrayVar(&e.mirrors, "mirror", nil, "Perl: use the CPAN mirror at `URL`; may be repeated")
		return
	}
	if stage == ecosystem.StageLock {
		ecosystem.AddChecksumsFlag(flags, &e.addChecksums)
	}
	if flags.Lookup("feature") != nil {
		return
	}
	flags.BoolVar(&e.cached, "cached", false, "Perl: use vendor/cache as the only mirror")
	flags.StringSliceVar(&e.features, "feature", nil, "Perl: install only these `FEATURES`, not all")
	for _, group := range []string{"recommends", "suggests", "configure", "develop"} {
		flags.BoolFunc("with-"+group, "", func(string) error {
			e.with = append(e.with, group)
			return nil
		})
		_ = flags.MarkHidden("with-" + group) // cpm's spelling of --with
	}
}

// Find implements ecosystem.Ecosystem.
func (e *Ecosystem) Find(dir string) (string, error) {
	if named := cmp.Or(e.cpanfile, os.Getenv("PERL_CARTON_CPANFILE")); named != "" {
		if !textfile.IsFile(named) {
			return "", fault.Input("there is no cpanfile at %s", named).WithHint("check --cpanfile and PERL_CARTON_CPANFILE")
		}
		return filepath.Abs(named)
	}
	if path := filepath.Join(dir, manifestName); textfile.IsFile(path) {
		return path, nil
	}
	if found := textfile.WrongCase(dir, manifestName); found != "" && textfile.IsFile(filepath.Join(dir, found)) {
		return "", fault.Input("found %s, whose name differs from cpanfile in case", found).At(filepath.Join(dir, found), 0).
			WithHint("rename it to cpanfile")
	}
	return "", nil
}

// Open implements ecosystem.Ecosystem.
func (e *Ecosystem) Open(ctx context.Context, manifest string, opts *ecosystem.Options) (ecosystem.Project, error) {
	p, err := open(ctx, e, manifest, opts)
	if err != nil {
		return nil, err
	}
	return p, nil
}
