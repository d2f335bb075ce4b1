package solver

// watchLists holds, for each package, the incompatibilities that mention it. Settled ones
// are taken out until a backtrack, or ruling out n versions in turn would cost n² steps.
type watchLists struct {
	heads     []*watch // each the sentinel of a ring
	suspended []suspension
}

type watch struct {
	inc          *Incompatibility // nil in a sentinel
	newer, older *watch
}

type suspension struct {
	watch *watch
	level int
}

func (l *watchLists) head(p Package) *watch {
	for int(p) >= len(l.heads) {
		head := &watch{}
		head.newer, head.older = head, head
		l.heads = append(l.heads, head)
	}
	return l.heads[p]
}

// newest returns the first of p's watches. The list ends at one with no incompatibility.
func (l *watchLists) newest(p Package) *watch { return l.head(p).older }

func (l *watchLists) add(p Package, inc *Incompatibility) {
	(&watch{inc: inc, older: l.newest(p)}).link()
}

// link puts w just before w.older.
func (w *watch) link() {
	w.newer = w.older.newer
	w.newer.older = w
	w.older.newer = w
}

// suspend unlinks w, leaving w.older as it is, both for the caller's loop and for resume.
func (l *watchLists) suspend(w *watch, level int) {
	w.newer.older = w.older
	w.older.newer = w.newer
	l.suspended = append(l.suspended, suspension{w, level})
}

// resume puts back what was suspended above level. Going in reverse restores the order.
func (l *watchLists) resume(level int) {
	n := len(l.suspended)
	for ; n > 0 && l.suspended[n-1].level > level; n-- {
		l.suspended[n-1].watch.link()
	}
	l.suspended = l.suspended[:n]
}
