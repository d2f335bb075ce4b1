package proc

import (
	"runtime"
	"runtime/debug"
	"sync"
)

// The collector's targets, as in GOGC. The first is higher, since the heap also counts the address space that
// package hugeheap has stepped over, and a run with nothing to do should end with no collection.
const (
	firstGCPercent = 300
	laterGCPercent = 200
)

// settleCollector ends the time of the first target.
var settleCollector = func() {}

// CollectLess makes garbage collections rarer: a run is short and most of what it allocates stays live,
// so early ones are wasted work. Call it once, before any other goroutine starts.
func CollectLess() {
	debug.SetGCPercent(firstGCPercent)
	settleCollector = sync.OnceFunc(func() { debug.SetGCPercent(laterGCPercent) })
	// Nothing refers to this value, so the first collection finds it.
	runtime.AddCleanup(new([32]byte), func(settle func()) { settle() }, settleCollector)
}
