package advisory

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// format is one public database: where it is published, and how its files are read.
type format struct {
	name     string
	variable string // names another URL, folder or file
	url      string
	expected string // what the variable may name, for an error
	// wants picks the database's files, by their paths within a folder or an archive.
	wants func(name string) bool
	// add takes in one file. An error spoils the whole database, whereas builder.damage spoils one package.
	add     func(*builder, file) error
	matcher func(*Advisory) (func(version string) bool, error)
}

// Database is one ecosystem's public advisories. It is safe for concurrent use.
type Database struct {
	Name string
	// Origin is the URL or the path, without credentials.
	Origin string
	header

	format  *format
	lines   map[string]string
	mu      sync.Mutex
	decoded map[string][]*Advisory
}

type header struct {
	// Date is the database's own, or else that of its newest advisory. It is zero if there is neither.
	Date  time.Time
	Count int
	// Damaged has the files and records that could not be read. Asking for one's package is an error.
	Damaged []Damage
	Edition edition
}

// Damage is an advisory that could not be read.
type Damage struct {
	Package, File, Cause string
}

// Open returns an ecosystem's public database, or nil if there is none for it. Unless the run is offline, it
// asks the server whether the cached copy is current. Every error is an outside fault.
func Open(ctx context.Context, e *env.Env, ecosystem string) (*Database, error) {
	var f *format
	switch ecosystem {
	case Ruby:
		f = &rubysec
	case Perl:
		f = &cpansa
	default:
		return nil, nil
	}
	place := locate(e, cmp.Or(strings.TrimSpace(e.Vars.Get(f.variable)), f.url))
	key := cache.Key{Kind: indexKind, Name: f.name + " " + place.location}
	index, _ := e.Cache.Read(key)
	cached := readIndex(f, place, index)
	var known edition
	if cached != nil {
		known = cached.Edition
	}
	if cached != nil && place.remote && e.Offline {
		return cached, nil
	}

	now, files, err := place.read(ctx, f.wants, known)
	if err != nil {
		return nil, f.unavailable(err, place.remote && cached != nil)
	}
	if cached != nil && now == known {
		return cached, nil
	}
	index, err = f.index(place, now, files)
	if err != nil {
		return nil, err
	}
	e.Cache.Write(key, index)
	return readIndex(f, place, index), nil
}

func (f *format) unavailable(err error, hasCopy bool) error {
	failure := fault.Outside("cannot get %s, so nothing was checked: %w", f.name, err)
	_, _, hint := fault.Details(err)
	switch {
	case hasCopy:
		hint += "\nwith --offline, the copy in the cache is used"
	case hint == "" || errors.Is(err, web.ErrOffline):
		hint += fmt.Sprintf("\n%s can name another URL, or %s", f.variable, f.expected)
	}
	return failure.WithHint("%s", strings.TrimSpace(hint))
}

func (f *format) damaged(file, cause string) error {
	return fault.Outside("%s is damaged: %s: %s", f.name, file, cause).
		WithHint("fetch it again, or set %s to %s", f.variable, f.expected)
}

// builder collects a database's advisories by package.
type builder struct {
	header
	format     *format
	advisories map[string][]*Advisory
}

func (b *builder) add(name string, from file, a *Advisory) {
	a.tidy()
	if _, err := b.format.matcher(a); err != nil {
		b.damage(name, from, err)
		return
	}
	b.advisories[name] = append(b.advisories[name], a)
	b.Count++
}

func (b *builder) damage(name string, from file, cause error) {
	b.Damaged = append(b.Damaged, Damage{name, redact.Words(from.label), redact.Words(cause.Error())})
}

func (f *format) index(place place, now edition, files []file) ([]byte, error) {
	b := &builder{header: header{Edition: now}, format: f, advisories: map[string][]*Advisory{}}
	for _, file := range files {
		if err := f.add(b, file); err != nil {
			return nil, f.damaged(file.label, err.Error())
		}
	}
	slices.SortFunc(b.Damaged, func(x, y Damage) int {
		return cmp.Or(cmp.Compare(x.Package, y.Package), cmp.Compare(x.File, y.File))
	})
	switch {
	case b.Count == 0 && len(b.Damaged) > 0:
		return nil, f.damaged(b.Damaged[0].File, b.Damaged[0].Cause)
	case b.Count == 0:
		// An empty database would call every lock clean.
		return nil, f.damaged(place.String(), "it holds no advisories")
	}
	return b.encode()
}

// Package returns the advisories of a gem or a distribution. Callers must not change them.
func (db *Database) Package(name string) ([]*Advisory, error) {
	for _, damage := range db.Damaged {
		if damage.Package == name {
			return nil, db.format.damaged(damage.File, damage.Cause)
		}
	}
	line, ok := db.lines[name]
	if !ok {
		return nil, nil
	}
	db.mu.Lock()
	defer db.mu.Unlock()
	if advisories, ok := db.decoded[name]; ok {
		return advisories, nil
	}
	advisories, err := db.decode(line)
	if err != nil {
		return nil, fault.Outside("the cached copy of %s is damaged: %w", db.Name, err).
			WithHint("run `depsolve cache clean`")
	}
	db.decoded[name] = advisories
	return advisories, nil
}

// Runtime returns the advisories of an interpreter: "ruby", "jruby", "perl".
func (db *Database) Runtime(name string) ([]*Advisory, error) {
	if db.format == &rubysec {
		name = enginePrefix + name
	}
	return db.Package(name)
}
