package shards

import (
	"bytes"
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install/link"
	"depsolve/internal/lockfile/shardlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/redact"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

const (
	// notesFileName is in lib while --no-exec has put a script off, for which .shards.info has no room.
	// Earlier releases kept each shard's commit there too.
	notesFileName = ".depsolve.info"
	// commitFileName is in the folder of a release, whose version does not say which commit its tag named.
	commitFileName = ".depsolve.commit"
)

// Tree is the record of what a lib folder holds. A shard is entered only once it is whole.
type Tree struct {
	dir    string
	order  []string
	shards map[string]shardlock.Shard
	notes  map[string]note
}

type note struct {
	commit        string
	scriptPending bool
}

// ReadTree reads the record in dir. One that is missing or damaged says that nothing is installed.
func ReadTree(dir string) *Tree {
	t := &Tree{dir: dir, shards: map[string]shardlock.Shard{}, notes: map[string]note{}}
	text, _, err := textfile.Read(filepath.Join(dir, shardlock.InfoFileName))
	if err != nil {
		return t
	}
	info, err := shardlock.Parse(shardlock.InfoFileName, text)
	if err != nil {
		return t
	}
	for _, shard := range info.Shards {
		shard.Location = redact.URL(shard.Location)
		t.enter(shard, note{})
	}
	notes, _ := os.ReadFile(filepath.Join(dir, notesFileName))
	for line := range strings.Lines(string(notes)) {
		// Shards may have replaced a shard since, so a note counts only for its own version.
		if f := strings.Split(strings.TrimSpace(line), "\t"); len(f) == 4 && t.shards[f[0]].Version == f[1] {
			t.notes[f[0]] = note{f[2], f[3] == "pending"}
		}
	}
	return t
}

// Shard returns the record of an installed shard.
func (t *Tree) Shard(name string) (shardlock.Shard, bool) {
	shard, ok := t.shards[name]
	return shard, ok
}

// Has reports whether a package's files are there, from its source and at its version and commit.
func (t *Tree) Has(pkg *model.Package) bool {
	shard := t.shards[pkg.Name]
	samePin := shard.Kind == pkg.Source.Kind && shard.Location == pkg.Source.Location && shard.Version == pkg.Version
	if !samePin || t.hasOtherCommit(pkg) {
		return false
	}
	info, err := os.Stat(filepath.Join(t.dir, pkg.Name))
	return err == nil && info.IsDir()
}

// hasOtherCommit is false if either commit is unknown, as after an install by Shards.
func (t *Tree) hasOtherCommit(pkg *model.Package) bool {
	marked, _ := textfile.ReadRaw(filepath.Join(t.dir, pkg.Name, commitFileName))
	commit := cmp.Or(strings.TrimSpace(string(marked)), t.notes[pkg.Name].commit)
	return commit != "" && pkg.Source.Revision != "" && commit != pkg.Source.Revision
}

// markCommit notes a shard's commit in dir, which is to become its folder.
func markCommit(dir string, s *shard) error {
	path := filepath.Join(dir, commitFileName)
	// A file of that name that came with the shard may be a link into the cache.
	if err := os.RemoveAll(path); err != nil || shardver.Commit(s.Version) != "" {
		return err
	}
	return os.WriteFile(path, []byte(s.commit+"\n"), 0o666)
}

// isShard tells a folder that an installer made from the project's own code.
func (t *Tree) isShard(name string) bool {
	if _, ok := t.shards[name]; ok {
		return true
	}
	target, _ := os.Readlink(filepath.Join(t.dir, name, "lib"))
	_, err := os.Stat(filepath.Join(t.dir, name, shardyml.FileName))
	return target == ".." || err == nil
}

func (t *Tree) enter(shard shardlock.Shard, n note) {
	// A forgotten shard keeps its note, and with it its place.
	if _, placed := t.notes[shard.Name]; !placed {
		t.order = append(t.order, shard.Name)
	}
	t.shards[shard.Name], t.notes[shard.Name] = shard, n
}

// forget takes a shard out of the record, and reports whether it was there.
func (t *Tree) forget(name string) bool {
	_, ok := t.shards[name]
	delete(t.shards, name)
	return ok
}

// save writes the notes first, so that a kill in between leaves no shard without its note.
func (t *Tree) save() error {
	var shards []shardlock.Shard
	var notes bytes.Buffer
	for _, name := range t.order {
		shard, ok := t.shards[name]
		if !ok {
			continue
		}
		shards = append(shards, shard)
		if n := t.notes[name]; n.scriptPending {
			fmt.Fprintf(&notes, "%s\t%s\t%s\tpending\n", name, shard.Version, n.commit)
		}
	}
	if notes.Len() == 0 {
		if err := os.RemoveAll(filepath.Join(t.dir, notesFileName)); err != nil {
			return err
		}
	} else if err := t.replace(notesFileName, notes.Bytes()); err != nil {
		return err
	}
	return t.replace(shardlock.InfoFileName, shardlock.FormatInfo(shards))
}

func (t *Tree) replace(name string, data []byte) error {
	return link.WriteFile(filepath.Join(t.dir, name), string(data), 0o666)
}

func checkName(name string) error {
	if !shardyml.SafeName(name) {
		return fault.Input("%q cannot be the name of a shard", name)
	}
	return nil
}
