// Package cpan finds and fetches CPAN releases: the mirrors' indexes, each release's
// metadata and archive, the history of a module, and releases given by URL or git.
//
// Everything here is safe for concurrent use, and asks for each thing once in a run.
package cpan

import (
	"cmp"
	"net/url"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/par"
	"depsolve/internal/redact"
	"depsolve/internal/source/git"
	"depsolve/internal/source/netconfig"
	"depsolve/internal/web"
)

// The public hosts. The last two are asked only on behalf of a public mirror.
const (
	DefaultMirror  = "https://cpan.metacpan.org"
	DefaultMetaDB  = "https://cpanmetadb.plackperl.org"
	DefaultBackPAN = "https://backpan.perl.org"
)

// Options configure a Source. Its URLs may hold credentials.
type Options struct {
	// Mirrors are searched in order; a module comes from the first that lists it. Empty means DefaultMirror.
	Mirrors []string
	// MetaDB serves v1.0/history. When empty, a private mirror is asked for its own.
	MetaDB string
	// BackPAN has the releases that were deleted from the mirrors.
	BackPAN string
	// Vendor is a folder laid out like a mirror, whose archives are used before any other.
	Vendor string
	// Locations maps a Source.Location in a Graph to the URL or absolute path that reaches it.
	Locations map[string]string
}

// Source is one run's view of CPAN.
type Source struct {
	env  *env.Env
	opts Options
	web  *web.Client
	git  *git.Client

	// The run's projects share the indexes, which are by mirror.
	indexes   *par.Once[*index]
	histories par.Once[[]Entry]
	checksums par.Once[map[string]string]
	releases  par.Once[*Release]
	forecasts par.Once[*Forecast]
	archives  par.Once[cache.File]
}

// New returns a Source. It does no I/O.
func New(e *env.Env, opts Options) *Source {
	opts.Mirrors = slices.Clone(opts.Mirrors)
	if len(opts.Mirrors) == 0 {
		opts.Mirrors = []string{DefaultMirror}
	}
	for i, mirror := range opts.Mirrors {
		opts.Mirrors[i] = strings.TrimRight(mirror, "/")
	}
	if opts.BackPAN == "" && slices.ContainsFunc(opts.Mirrors, IsPublic) {
		opts.BackPAN = DefaultBackPAN
	}
	opts.BackPAN = strings.TrimRight(opts.BackPAN, "/")
	opts.MetaDB = strings.TrimSuffix(strings.TrimRight(opts.MetaDB, "/"), "/v1.0")
	type indexesKey struct{}
	indexes := env.Shared(e, indexesKey{}, func(*env.Env) *par.Once[*index] { return &par.Once[*index]{} })
	return &Source{env: e, opts: opts, web: e.Web(netconfig.ForOthers(e.Scope)), git: e.Git(0), indexes: indexes}
}

// Origin names the mirrors for a person, without credentials.
func (s *Source) Origin() string { return redact.Credentials(strings.Join(s.opts.Mirrors, " and ")) }

// Private reports whether no mirror is CPAN's own.
func (s *Source) Private() bool { return !slices.ContainsFunc(s.opts.Mirrors, IsPublic) }

// IsPublic reports whether a URL is one of CPAN's own hosts.
func IsPublic(mirror string) bool {
	u, err := url.Parse(mirror)
	if err != nil {
		return false
	}
	switch strings.ToLower(u.Hostname()) {
	case "cpan.metacpan.org", "www.cpan.org", "cpan.org", "cpan.perl.org", "backpan.perl.org", "backpan.cpan.org":
		return true
	}
	return false
}

func (s *Source) reach(location string) string { return cmp.Or(s.opts.Locations[location], location) }

func request(url string, maxSize int64) web.Request {
	return web.Request{
		URL: url, MaxSize: maxSize,
		AuthHint: "put credentials in the URL, as in PERL_CARTON_MIRROR=https://USER:PASSWORD@HOST/",
	}
}
