package proc

import (
	"runtime"
	"runtime/debug"
	"sync"

	"golang.org/x/sys/unix"
)

// These sizes are address space, not memory: only what is later used counts.
const (
	preparedHeap = 64 << 20
	ballastSize  = 12 << 20
)

var (
	prepareHeap sync.Once
	// ballast is never touched. It counts as live, which puts off the early collections that would free nothing.
	ballast []byte
)

// PrepareHeap asks for huge pages for the next tens of MiB that the process allocates. Call it before
// work of that size: on a virtual machine, faults on small pages took a third of a warm lock's
// processor time. It costs one garbage collection, which a run with nothing to do should not pay.
func PrepareHeap() {
	prepareHeap.Do(func() {
		settleCollector()
		// Otherwise the allocations below would start a collection of their own.
		defer debug.SetGCPercent(debug.SetGCPercent(-1))
		ballast = make([]byte, ballastSize)
		// The advice stays with the addresses after the collection has freed them for reuse.
		_ = unix.Madvise(make([]byte, preparedHeap), unix.MADV_HUGEPAGE)
		runtime.GC()
		runtime.KeepAlive(ballast)
	})
}
