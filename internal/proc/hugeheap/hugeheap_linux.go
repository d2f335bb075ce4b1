package hugeheap

import (
	"syscall"
	"unsafe"
)

const (
	hugePage = 2 << 20
	// growth is how much the runtime maps at a time. Advice for addresses that it has yet to map would be lost.
	growth = 4 << 20
	// probeSize is large enough to be taken from the end of the heap, and not from a processor's own pages.
	probeSize = 128 << 10
	// A processor holds up to ownPages of the runtime's pages, each of ownPageSize.
	ownPages, ownPageSize = 64, 8 << 10
)

// skipped is never touched, so it takes address space and no memory.
var skipped []byte

// init steps over the rest of the huge page that the runtime has begun with small pages. It only gives advice, so
// with a runtime that lays out its heap in another way, or a kernel without huge pages, a run is merely slower.
func init() {
	// The extra byte reaches into the next huge page, which makes the runtime map that.
	end := skip(max(hugePage-skip(probeSize)%hugePage+1, probeSize))
	start := end - end%hugePage
	_, _, _ = syscall.RawSyscall(syscall.SYS_MADVISE, start, growth-start%growth, syscall.MADV_HUGEPAGE)
	// This processor has set aside some small pages, which it would use first.
	for range ownPages {
		if skip(ownPageSize) > start {
			break
		}
	}
}

// skip allocates size bytes, and returns the address after them.
func skip(size uintptr) uintptr {
	skipped = make([]byte, size)
	return uintptr(unsafe.Pointer(&skipped[0])) + uintptr(len(skipped))
}
