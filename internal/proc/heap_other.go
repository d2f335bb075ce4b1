//go:build !linux

package proc

// PrepareHeap asks for huge pages on Linux, and does nothing here.
func PrepareHeap() {}
