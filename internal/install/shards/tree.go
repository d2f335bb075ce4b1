package shards

import (
	"bytes"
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

// notesFileName holds what .shards.info has no room for: a line for each shard that depsolve installed.
const notesFileName = ".depsolve.info"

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
	shard, commit := t.shards[pkg.Name], t.notes[pkg.Name].commit
	samePin := shard.Kind == pkg.Source.Kind && shard.Location == pkg.Source.Location && shard.Version == pkg.Version
	otherCommit := commit != "" && pkg.Source.Revision != "" && commit != pkg.Source.Revision
	if !samePin || otherCommit {
		return false
	}
	info, err := os.Stat(filepath.Join(t.dir, pkg.Name))
	return err == nil && info.IsDir()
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
		} else if n.commit != "" && shardver.Commit(shard.Version) == "" {
			fmt.Fprintf(&notes, "%s\t%s\t%s\twhole\n", name, shard.Version, n.commit)
		}
	}
	if err := t.replace(notesFileName, notes.Bytes()); err != nil {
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
