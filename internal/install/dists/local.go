package dists

import (
	"encoding/json"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/install/link"
)

// local is a local/ folder. Its methods are safe for concurrent use.
type local struct {
	dir        string
	arch, meta string // relative, with a final slash
	places     []place
	onlyAdds   bool
	keepsLink  func(path string) bool
	linker     *link.Linker
	made       sync.Map // folders known to exist

	mu sync.Mutex
	// current holds the distributions that are in place and stay, by name.
	current map[string]*record
	// owners says whose copy of a file is in place. It is made when first needed.
	owners  map[string]*record
	seized  map[string]bool // the files that one distribution has taken from another in this run
	emptied map[string]bool // folders that files were removed from
}

func (i *Installer) newLocal(archname string) *local {
	arch := libDir + archname + "/"
	return &local{
		dir: i.Local, arch: arch, meta: arch + ".meta/", linker: link.New(i.Vars),
		places: i.places(arch), onlyAdds: i.Present != nil, keepsLink: i.keepsLink,
		current: map[string]*record{}, seized: map[string]bool{}, emptied: map[string]bool{},
	}
}

func (l *local) path(name string) string {
	p, _ := l.locate(name)
	return filepath.Join(p.dir, name[min(len(p.prefix), len(name)):])
}

func (l *local) packlist(module string) string {
	return l.arch + "auto/" + modulePath(module) + "/.packlist"
}

func (l *local) has(name string) bool {
	_, found := l.locate(name)
	return found && exists(l.path(name))
}

// hasAll reports whether all of these files are in place. Those of one folder mostly follow one another.
func (l *local) hasAll(names []string) bool {
	var within []string
	for i, name := range names {
		dir, base := path.Split(name)
		within = append(within, base)
		if i+1 < len(names) {
			if next, _ := path.Split(names[i+1]); next == dir {
				continue
			}
		}
		if _, found := l.locate(name); !found || !allExist(l.path(dir), within) {
			return false
		}
		within = within[:0]
	}
	return true
}

func (l *local) hasModule(module string) bool {
	file := modulePath(module) + ".pm"
	return l.has(libDir+file) || l.has(l.arch+file)
}

// key is equal for two files that have the same place in the two module folders, since perl finds only one of them.
func (l *local) key(name string) string {
	if rest, ok := strings.CutPrefix(name, l.arch); ok {
		return "/" + rest
	} else if strings.HasPrefix(name, libDir) {
		return name[len(libDir)-1:]
	}
	return name
}

// index makes l.owners. The caller holds l.mu.
func (l *local) index() {
	if l.owners != nil {
		return
	}
	l.owners = map[string]*record{}
	for _, rec := range l.current {
		for _, name := range rec.Files {
			l.owners[l.key(name)] = rec
		}
	}
}

// remove deletes distributions, but no file that one that stays has since put in its place.
func (l *local) remove(records ...*record) error {
	if len(records) == 0 {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, rec := range records {
		if l.current[rec.Name] == rec {
			delete(l.current, rec.Name)
			l.owners = nil
		}
	}
	l.index()
	if l.onlyAdds {
		return l.forget(records)
	}
	// Through a root, no link that a record leads to can take a removal outside local/.
	root, err := os.OpenRoot(l.dir)
	if err != nil {
		return fault.Outside("cannot open %s: %w", l.dir, err)
	}
	defer root.Close()
	for _, rec := range records {
		if err := l.erase(root, rec); err != nil {
			return fault.Outside("cannot remove %s from %s: %w", rec.folder, l.dir, err)
		}
	}
	return nil
}

// forget removes records and leaves their files, which the releases that replace them overwrite.
func (l *local) forget(records []*record) error {
	for _, rec := range records {
		if rec.folder == "" {
			continue
		}
		if err := os.RemoveAll(l.path(l.meta + rec.folder)); err != nil {
			return fault.Outside("cannot replace %s in %s: %w", rec.folder, l.dir, err)
		}
	}
	return nil
}

// markUnfinished has distributions installed again by the next run that needs them, should this one not get to it.
func (l *local) markUnfinished(records ...*record) error {
	for _, rec := range records {
		folder := l.path(l.meta + rec.folder)
		err := os.Rename(filepath.Join(folder, recordName), filepath.Join(folder, pendingName))
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return fault.Outside("cannot replace %s in %s: %w", rec.folder, l.dir, err)
		}
	}
	return nil
}

// erase removes the record last, so that a run that is killed leaves a list of the files that remain.
func (l *local) erase(root *os.Root, rec *record) error {
	folder := l.meta + rec.folder
	err := root.Rename(folder+"/"+recordName, folder+"/"+pendingName)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	for _, name := range slices.Concat(rec.Files, rec.Extras) {
		owner := l.owners[l.key(name)]
		if nowAnothers := owner != nil && slices.Contains(owner.Files, name); nowAnothers || l.sharesPacklist(name) {
			continue
		}
		if err := root.Remove(name); err != nil && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR) {
			return err
		}
		l.emptied[path.Dir(name)] = true
	}
	return root.RemoveAll(folder)
}

// sharesPacklist reports whether a file is the .packlist of a distribution that stays.
func (l *local) sharesPacklist(name string) bool {
	if path.Base(name) != ".packlist" {
		return false
	}
	for _, rec := range l.current {
		if slices.Contains(rec.Extras, name) {
			return true
		}
	}
	return false
}

// prune removes the folders that remove left empty. Nothing may be being placed meanwhile.
func (l *local) prune() {
	for _, dir := range slices.Backward(slices.Sorted(maps.Keys(l.emptied))) {
		for dir != "." && syscall.Rmdir(l.path(dir)) == nil {
			dir = path.Dir(dir)
		}
	}
	clear(l.emptied)
	l.made.Clear()
}

// shipped lists the files of an image, without its metadata and archive. Another image may have some of them too.
func (l *local) shipped(img *image) (names []string) {
	for _, entry := range img.tree.Entries {
		_, hasPlace := l.locate(entry.Path)
		isBookkeeping := strings.HasPrefix(entry.Path, l.meta) || strings.HasPrefix(entry.Path, archiveDir)
		if hasPlace && !entry.Mode.IsDir() && !isBookkeeping {
			names = append(names, entry.Path)
		}
	}
	return names
}

// claim divides an image's files between rec.Files and rec.Ceded, and makes rec current.
func (l *local) claim(rec *record, img *image, cede func(key string, taken bool) bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.index()
	for _, name := range l.shipped(img) {
		key := l.key(name)
		taken := l.owners[key] != nil && l.owners[key] != rec
		if cede(key, taken) {
			rec.Ceded = append(rec.Ceded, name)
			continue
		}
		rec.Files, l.owners[key] = append(rec.Files, name), rec
		if taken {
			l.seized[key] = true
		}
	}
	l.current[rec.Name] = rec
}

// place puts an image's files in local/, as claim divided them.
func (l *local) place(rec *record, img *image) error {
	folder := l.path(l.meta + rec.folder)
	data, err := json.Marshal(rec)
	if err == nil {
		err = writeFile(filepath.Join(folder, pendingName), data, 0o666)
	}
	if err == nil {
		l.made.Store(l.meta+rec.folder, true)
		err = l.link(rec, img.tree)
	}
	if err == nil && img.Packlist != "" {
		err = l.writePacklist(img.Packlist)
	}
	if err == nil {
		err = os.Rename(filepath.Join(folder, pendingName), filepath.Join(folder, recordName))
	}
	if err != nil {
		return fault.Outside("cannot install %s: %w", rec.folder, err)
	}
	return nil
}

// writePacklist lists the files of every distribution with that .packlist. Two releases of one distribution share it.
func (l *local) writePacklist(packlist string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	var lines []string
	for _, rec := range l.current {
		if slices.Contains(rec.Extras, packlist) {
			for _, name := range rec.Files {
				lines = append(lines, l.path(name)+"\n")
			}
		}
	}
	slices.Sort(lines)
	return writeFile(l.path(packlist), []byte(strings.Join(lines, "")), 0o666)
}

func (l *local) link(rec *record, tree *cache.Tree) error {
	shared, private := &cache.Tree{Dir: tree.Dir}, &cache.Tree{Dir: tree.Dir}
	skipped, copied := setOf(rec.Ceded), setOf(rec.Private)
	for _, entry := range tree.Entries {
		if entry.Mode.IsDir() {
			if _, exists := l.made.Load(entry.Path); exists {
				continue
			}
		}
		switch {
		case skipped[entry.Path]:
		case l.onlyAdds && strings.HasPrefix(entry.Path, "bin/") && l.keepsLink(l.path(entry.Path)):
		case copied[entry.Path]:
			private.Entries = append(private.Entries, entry)
		default:
			shared.Entries = append(shared.Entries, entry)
		}
	}
	if err := l.transfer(shared, l.linker.Merge); err != nil {
		return err
	}
	for _, entry := range shared.Entries {
		if entry.Mode.IsDir() {
			l.made.Store(entry.Path, true)
		}
	}
	if len(private.Entries) == 0 {
		return nil
	}
	return l.transfer(private, l.linker.Copy)
}
