package pipeline

import (
	"cmp"
	"path/filepath"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/lockfile"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/phrase"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// locked is a project with its two locks, as they were read.
type locked struct {
	*project
	native lockText
	record *record // nil when the project has no place in a depsolve.lock
	// locks is what the two say together.
	locks        model.Locks
	disagreement disagreement
}

// record is one folder's depsolve.lock, which the projects of that folder share.
type record struct {
	lockText
	ours, theirs *lockfile.File // nil when absent
}

// largeLock is the size from which reading the locks pays for preparing the heap.
const largeLock = 80 << 10

func readLocks(projects []*project) ([]*locked, error) {
	var all []*locked
	for _, p := range projects {
		l, err := p.readLocks(all)
		if err != nil {
			return nil, err
		}
		all = append(all, l)
	}
	return all, nil
}

// readLocks reads the native lock and depsolve.lock. If a neighbour has already read the latter, it is shared.
func (p *project) readLocks(neighbours []*locked) (*locked, error) {
	native, err := readLockText(p.info.LockPath)
	if err != nil {
		return nil, err
	}
	if len(native.ours()) > largeLock {
		proc.PrepareHeap()
	}
	// Parsing the two locks is much of a run that has nothing to do, so they are parsed side by side.
	reading := par.Start(func() (*record, error) { return p.readRecord(native.exists, neighbours) })
	pins, nativeErr := p.parseNative(native)
	record, recordErr := reading.Wait()
	if err := cmp.Or(recordErr, nativeErr); err != nil {
		return nil, err
	}
	l := &locked{project: p, native: native, record: record}
	l.locks, l.disagreement = l.reconcile(pins)
	return l, nil
}

func (p *project) readRecord(hasNative bool, neighbours []*locked) (*record, error) {
	if p.settings.NativeLockOnly || p.info.Secondary || p.info.Transient {
		return nil, nil
	}
	path := filepath.Join(p.dir(), lockfile.Name)
	sharesRecord := func(l *locked) bool { return l.record != nil && l.record.path == path }
	if i := slices.IndexFunc(neighbours, sharesRecord); i >= 0 {
		return neighbours[i].record, nil
	}
	// Docker makes a folder when it is asked to mount a file that the host does not have.
	if textfile.IsDir(path) {
		p.env.Report.Warnf("%s is a folder, so this run neither reads nor writes it", lockfile.Name)
		return nil, nil
	}
	text, err := readLockText(path)
	if err != nil {
		return nil, err
	}
	if !text.exists && p.config.NativeLockDecides {
		return nil, nil
	}
	r := &record{lockText: text}
	if r.exists {
		r.ours, err = lockfile.Parse(path, text.ours())
	}
	if r.merge == nil {
		return r, err
	}
	var theirErr error
	r.theirs, theirErr = lockfile.Parse(path, r.merge.Theirs)
	if hasNative {
		// Git's merge of the lines around a conflict can spoil a side, but the native lock still has the pins.
		return r, nil
	}
	return r, cmp.Or(err, theirErr)
}

// parseNative returns the pins of the native lock alone.
func (p *project) parseNative(native lockText) (pins model.Locks, err error) {
	if native.exists {
		pins.Locked, err = p.ParseLock(native.ours())
	}
	if err == nil && native.merge != nil {
		pins.Theirs, err = p.ParseLock(native.merge.Theirs)
	}
	return pins, err
}

// recorded returns the project's graph as depsolve.lock has it, or nil.
func (l *locked) recorded() *model.Graph {
	if l.record == nil {
		return nil
	}
	return l.record.ours.Graph(l.name())
}

// lockName names the lock that a user of the native tool would look at.
func (l *locked) lockName() string {
	if l.native.path == "" {
		return lockfile.Name
	}
	return l.native.name()
}

// request asks for the locked versions wherever the manifest allows them.
func (l *locked) request() model.Request {
	return model.Request{Locks: l.locks, Cooldown: l.settings.Cooldown}
}

// refuseMarkers fails if a lock has git's conflict markers. It is for commands that may not repair a lock.
func (l *locked) refuseMarkers() error {
	texts := []*lockText{&l.native}
	if l.record != nil {
		texts = append(texts, &l.record.lockText)
	}
	for _, text := range texts {
		if text.merge != nil {
			return fault.Unmet("the lock has an unresolved merge conflict").At(text.path, text.merge.Line).
				WithHint("run `depsolve lock`, which repairs it and keeps the versions of both sides where it can")
		}
	}
	return nil
}

// requirePins fails unless the locks give one set of pins as they stand. The native lock is the truth,
// so unless strict is set it may have moved on from depsolve.lock, as it does under an update bot.
func (l *locked) requirePins(strict bool) error {
	if err := l.refuseMarkers(); err != nil {
		return err
	}
	if l.locks.Locked == nil {
		return l.noLock()
	}
	heading := []string{"it disagrees with " + l.lockName() + ", which has these changes:"}
	switch d := l.disagreement; {
	case len(d.clashes) > 0:
		return stale(lockfile.Name, slices.Concat(heading, d.all())).WithHint(
			"a published release should never change, so find out why this one did; if %s is right, %s",
			l.lockName(), relockHint)
	case len(d.moves) > 0 && strict:
		return stale(lockfile.Name, slices.Concat(heading, d.moves))
	}
	if reasons := flaws(l.recorded()); reasons != nil {
		return stale(lockfile.Name, reasons)
	}
	if moves := l.disagreement.moves; len(moves) > 0 {
		l.env.Report.Warnf("%s is behind %s, whose versions are used (%s); to bring it up to date, %s",
			lockfile.Name, l.lockName(), phrase.Abridge(moves, 3, "; "), relockHint)
	}
	return nil
}

const relockHint = "run `depsolve lock`, and commit the result"

func (l *locked) noLock() error {
	return fault.Unmet("there is no %s", l.lockName()).At(l.manifest, 0).WithHint(relockHint)
}

func stale(name string, reasons []string) *fault.Error {
	return fault.Unmet("%w", &model.Stale{Lock: name, Reasons: reasons}).WithHint(relockHint)
}

// explainPins says where the pins come from, when that is not simply the native lock.
func (l *locked) explainPins() {
	const repairing = "Repairing the merge conflict in %s, keeping the versions of both sides where possible"
	report := l.env.Report
	switch {
	case l.native.merge != nil:
		report.Notef(repairing, l.native.name())
	case l.locks.Theirs != nil:
		report.Notef(repairing, lockfile.Name)
	case len(l.disagreement.all()) > 0:
		report.Notef("%s has changed, so %s is being updated to match it", l.native.name(), lockfile.Name)
	case !l.native.exists && l.native.path != "" && l.locks.Locked != nil:
		report.Notef("There is no %s: taking the versions from %s", l.native.name(), lockfile.Name)
	}
}
