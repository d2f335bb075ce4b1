package proc

import "runtime"

// CPUs returns how many processors this process may really use. The Go runtime
// takes that from the affinity mask and the cgroup quota, and GOMAXPROCS can lower it.
func CPUs() int { return min(runtime.GOMAXPROCS(0), runtime.NumCPU()) }
