// Package buildcache keeps the output of builds, and gives it back only where a new build would be the same.
//
// What is known before a build, such as its sources and the interpreter, makes its key. What else it depended on is
// known only afterwards: the variables that it read, the programs that it may have run, the libraries that it linked,
// and the system's headers and packages. Those are its inputs, and a record lists them with a digest of each one's
// state. A key has a few records, and a lookup takes the first whose inputs are all in the same state now.
//
// A record holds no variable's value and no path of a project or a home folder, and its digests are of content,
// never of times. So it means the same on another machine. A lookup starts no process.
//
// A team shares builds through an OCI registry (team.go), in which each is a layer with its record as a note.
package buildcache

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/env"
	"depsolve/internal/proc"
)

// maxRecords is how many builds of one key are remembered, such as with and without a variable.
const maxRecords = 8

// Options describe where one install's builds run.
type Options struct {
	Env *env.Env
	// Vars are the user's variables, without what the installer sets for a build.
	Vars     proc.Environ
	Language Language
	// Compilers are the commands that the interpreter's configuration names for compiling and linking.
	Compilers []string
	// Project and Tree are the project's folder, and the one that packages are installed into.
	Project, Tree string
	// Byproduct, if set, says which of a build's files are not for the team: logs and makefiles hold variables' values.
	Byproduct func(name string) bool
	// Accept, if set, checks the Meta of a build from the team's registry.
	Accept func(meta []byte) error
}

// Store is the cached builds as one install sees them. It looks at each input once, and is safe for concurrent use.
type Store struct {
	Options
	machine *machine
}

// New returns a Store. It does no I/O.
func New(opts Options) *Store { return &Store{opts, newMachine(opts)} }

// Build names the build of one package.
type Build struct {
	// Name is the package with its version, for messages.
	Name string
	// Key is all that is known beforehand to decide the output. Only a digest of it is kept.
	Key []string
	// Arguments are what the user has the build script called with.
	Arguments []string
	// Fact gives the present state of something that only the installer knows, by the name that Trace.AddFact got.
	Fact func(name string) string
	// Anew rules out the builds that were made before this run began.
	Anew bool
}

func (b Build) id() string { return digestOf(fmt.Sprintf("%q %q", b.Key, b.Arguments)) }

func (b Build) recordsKey() cache.Key {
	return cache.Key{Kind: "build-records", Name: b.Name + "-" + b.id()}
}

func (b Build) treeKey(r record) cache.Key {
	return cache.Key{Kind: "builds", Name: b.Name + "-" + digestOf(b.id()+string(r))}
}

func digestOf(text string) string {
	sum := sha256.Sum256([]byte(text))
	return hex.EncodeToString(sum[:16])
}

// Lookup returns the output of an earlier build that fits. Under -v it says why the others do not.
func (s *Store) Lookup(b Build) (*cache.Tree, bool) {
	tree, _ := s.find(b)
	return tree, tree != nil
}

func (s *Store) find(b Build) (*cache.Tree, record) {
	for _, r := range s.records(b) {
		if reason := s.misfit(b, r); reason != "" {
			s.Env.Report.Debugf("a cached build of %s does not fit: %s", b.Name, reason)
		} else if tree, ok := s.Env.Cache.LookupTree(b.treeKey(r)); ok && (!b.Anew || s.isNew(tree)) {
			return tree, r
		}
	}
	return nil, ""
}

func (s *Store) isNew(tree *cache.Tree) bool {
	info, err := os.Stat(filepath.Dir(tree.Dir))
	return err == nil && info.ModTime().After(s.Env.Now)
}

// Lock makes other runs that need the same build wait, so that they can find it afterwards.
func (s *Store) Lock(ctx context.Context, b Build) (unlock func(), err error) {
	return s.Env.Cache.Lock(ctx, b.recordsKey())
}

// Fill writes a build's output into an empty folder. What it returns is kept as the tree's Meta.
type Fill func(dir string) (meta []byte, err error)

// Keep stores the output of the build that t watched, in place of any with the same inputs. The caller holds Lock.
func (s *Store) Keep(ctx context.Context, t *Trace, fill Fill) (*cache.Tree, error) {
	r := s.record(t.build, t.inputs())
	s.Env.Cache.Remove(t.build.treeKey(r))
	return s.store(ctx, t.build, r, fill)
}

func (s *Store) store(ctx context.Context, b Build, r record, fill Fill) (*cache.Tree, error) {
	tree, err := s.Env.Cache.Tree(ctx, b.treeKey(r), fill)
	if err != nil {
		return nil, err
	}
	texts := []string{string(r)}
	for _, older := range s.records(b) {
		if len(texts) < maxRecords && !slices.Contains(texts, string(older)) {
			texts = append(texts, string(older))
		}
	}
	s.Env.Cache.Write(b.recordsKey(), []byte(strings.Join(texts, recordSeparator)))
	return tree, nil
}

// records returns those of a build's key, the newest first.
func (s *Store) records(b Build) (records []record) {
	if data, ok := s.Env.Cache.Read(b.recordsKey()); ok {
		for text := range strings.SplitSeq(string(data), recordSeparator) {
			records = append(records, record(text))
		}
	}
	return records
}
