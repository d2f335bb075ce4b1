package dists

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// Some install steps change a file of a distribution that they depend on, as each XML::SAX parser adds itself to
// ParserDetails.ini. The image of such a build has the change. It stands for a new build only if, when the release's
// turn comes, the file is just as the build found it.

// edit is a build's change to one of another distribution's private files.
type edit struct {
	Path   string // within local/
	Before string // a digest of the content that the build found
	After  []byte
}

// maxEditedBytes bounds the files whose changes are kept. A build that changes a larger one is always repeated.
const maxEditedBytes = 64 << 10

func contentDigest(content []byte) string {
	sum := sha256.Sum256(content)
	return hex.EncodeToString(sum[:])
}

// privateFiles lists the files that builds may write to, of the distributions in place that pass a test.
func (l *local) privateFiles(of func(dist string) bool) (names []string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, rec := range l.current {
		if of(rec.Name) {
			names = append(names, rec.Private...)
		}
	}
	return names
}

func anyDist(string) bool { return true }

// stamp changes when a file is written to. It is empty if there is no such file.
func (l *local) stamp(name string) string {
	info, err := os.Lstat(l.path(name))
	if err != nil {
		return ""
	}
	return fmt.Sprint(info.ModTime(), info.Size())
}

// readEditable returns the content of a file, if it is one whose changes can be kept.
func (l *local) readEditable(name string) ([]byte, bool) {
	info, err := os.Lstat(l.path(name))
	if err != nil || info.Mode()&(fs.ModeType|0o111) != 0 || info.Size() > maxEditedBytes {
		return nil, false
	}
	content, err := os.ReadFile(l.path(name))
	return content, err == nil
}

// editableBy lists the private files of the distributions that a release depends on directly.
func (r *run) editableBy(pkg *model.Package) []string {
	return r.local.privateFiles(func(dist string) bool {
		return slices.ContainsFunc(pkg.Dependencies, func(d model.Dependency) bool { return d.Name == dist })
	})
}

// watchEdits runs a build's install step, and notes what that changes of other distributions' files.
func (b *build) watchEdits(out *outcome, install func() error) error {
	// A step that is likely to edit runs alone, so that any change is known to be its own.
	editable := b.editableBy(b.pkg)
	if len(editable) > 0 {
		b.editing.Lock()
		defer b.editing.Unlock()
	} else {
		b.editing.RLock()
		defer b.editing.RUnlock()
	}
	stamps, digests := map[string]string{}, map[string]string{}
	for _, name := range b.local.privateFiles(anyDist) {
		stamps[name] = b.local.stamp(name)
	}
	for _, name := range editable {
		if content, ok := b.local.readEditable(name); ok {
			digests[name] = contentDigest(content)
		}
	}
	if err := install(); err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(stamps)) {
		// A file with no stamp was still to be placed.
		if stamps[name] != "" && stamps[name] != b.local.stamp(name) {
			b.noteEdit(out, name, digests[name])
		}
	}
	return nil
}

func (b *build) noteEdit(out *outcome, name, before string) {
	out.Edited = append(out.Edited, name)
	after, ok := b.local.readEditable(name)
	if !ok || before == "" {
		out.conditions = append(out.conditions, unrepeatable)
		return
	}
	out.Edits, out.conditions = append(out.Edits, edit{name, before, after}), append(out.conditions, onEdits)
	if named, _ := fileContains(b.local.path(name), b.Local); named {
		out.conditions = append(out.conditions, onLocation)
	}
	// The folder that the build ran in is gone afterwards, so what was meant by naming it cannot be told.
	if named, _ := fileContains(b.local.path(name), b.staged); named {
		out.conditions = append(out.conditions, unrepeatable)
	}
}

// replayEdits makes an image's edits, if each file is as its build found it, and reports whether it could.
func (r *run) replayEdits(pkg *model.Package, img *image) (bool, error) {
	if len(img.Edits) == 0 {
		return true, nil
	}
	r.editing.Lock()
	defer r.editing.Unlock()
	editable := r.editableBy(pkg)
	for _, e := range img.Edits {
		var content []byte
		fits := slices.Contains(editable, e.Path)
		if fits {
			content, fits = r.local.readEditable(e.Path)
		}
		if !fits || contentDigest(content) != e.Before {
			r.Report.Debugf("a cached build of %s does not fit: %q has changed", folderName(pkg), e.Path)
			return false, nil
		}
	}
	for _, e := range img.Edits {
		if err := writeFile(r.local.path(e.Path), e.After, 0o666); err != nil {
			return false, fault.Outside("cannot install %s: %w", folderName(pkg), err)
		}
	}
	return true, nil
}

// editsBefore lists the releases whose cached edits leave a file as the cached build of this one found it.
func (r *run) editsBefore(name string) (names []string) {
	for _, own := range r.pendingEdits[name] {
		leadsHere := func(e edit) bool { return e.Path == own.Path && contentDigest(e.After) == own.Before }
		for _, other := range slices.Sorted(maps.Keys(r.pendingEdits)) {
			if other != name && slices.ContainsFunc(r.pendingEdits[other], leadsHere) {
				names = append(names, other)
			}
		}
	}
	return names
}

// outdateEdited keeps edited files true to what is installed. An edit cannot be taken back, so when its release is
// removed, the file's owner is installed again. Whenever the owner is, all the releases that edited the file follow.
func (r *run) outdateEdited() {
	afresh := map[string]bool{}
	for _, rec := range r.extraneous {
		maps.Copy(afresh, setOf(rec.Edited))
	}
	for _, rec := range r.allOutdated() {
		maps.Copy(afresh, setOf(rec.Private))
	}
	if len(afresh) == 0 {
		return
	}
	staying := slices.AppendSeq(slices.Clone(r.unnamed), maps.Values(r.local.current))
	staying = slices.DeleteFunc(staying, func(rec *record) bool { return slices.Contains(r.extraneous, rec) })
	isAffected := func(rec *record) bool {
		ownedOrEdited := slices.Concat(rec.Private, rec.Edited)
		return slices.ContainsFunc(ownedOrEdited, func(name string) bool { return afresh[name] })
	}
	for at := slices.IndexFunc(staying, isAffected); at >= 0; at = slices.IndexFunc(staying, isAffected) {
		rec := staying[at]
		staying, r.undone = slices.Delete(staying, at, at+1), append(r.undone, rec)
		maps.Copy(afresh, setOf(rec.Private))
		if r.local.current[rec.Name] == rec {
			r.outdate(rec)
		}
	}
}
