package dists

import (
	"encoding/json"
	"path/filepath"
	"slices"

	"depsolve/internal/textfile"
)

// ownerName names a manifest in a record. It stays the same when the project is moved.
func (i *Installer) ownerName(manifest string) string {
	if name, err := filepath.Rel(i.Local, manifest); err == nil {
		manifest = name
	}
	return filepath.ToSlash(manifest)
}

// owners returns the manifests for which depsolve installed a distribution.
func (r *run) owners(rec *record) []string {
	if rec.Owners != nil || rec.foreign {
		return rec.Owners
	}
	return []string{r.ownerName(filepath.Join(r.Project, "cpanfile"))}
}

// ownersWith returns this run's manifest, and those of the records that a new one replaces.
func (r *run) ownersWith(replaced ...*record) []string {
	owners := []string{r.owner}
	for _, rec := range replaced {
		owners = append(owners, r.owners(rec)...)
	}
	slices.Sort(owners)
	return slices.Compact(owners)
}

// updateOwners notes that this manifest relies on what another installed, and no longer on what it has dropped.
func (r *run) updateOwners() {
	for _, rec := range r.local.current {
		if !rec.foreign && !slices.Contains(r.owners(rec), r.owner) {
			r.rewrite(rec, r.ownersWith(rec))
		}
	}
	for _, rec := range r.unnamed {
		owners := r.owners(rec)
		if at := slices.Index(owners, r.owner); at >= 0 && len(owners) > 1 && rec.complete {
			r.rewrite(rec, slices.Delete(owners, at, at+1))
		}
	}
}

// rewrite changes a record's owners. A failure is ignored: owners decide only what is removed, and nothing can be
// removed from a folder that cannot be written to.
func (r *run) rewrite(rec *record, owners []string) {
	rec.Owners = owners
	if data, err := json.Marshal(rec); err == nil {
		_ = textfile.WriteFile(r.local.path(r.local.meta+rec.folder+"/"+recordName), data)
	}
}
