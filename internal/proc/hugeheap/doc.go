// Package hugeheap is imported for its effect: on Linux, the first megabytes of the heap get huge pages.
//
// A short run touches about 600 small pages of heap, and their faults take longer than the work does. Much of that
// is the libraries' initialisation, so this package has to come before theirs. Go initialises packages by the order
// of their paths, each once its imports are ready, which is why this one imports nothing above package syscall.
package hugeheap
