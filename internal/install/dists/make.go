package dists

import (
	"errors"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// makeBlib makes the folders that MakeMaker builds into, each with the file that tells make that it is done.
// Left to itself, make starts a shell, perl, chmod and touch for every one. It still makes any that fail here.
func (b *build) makeBlib(module string) {
	own := modulePath(module)
	for _, dir := range []string{
		"bin", "script", "man1", "man3", "arch", "arch/auto/" + own, "lib", "lib/" + path.Dir(own), "lib/auto/" + own,
	} {
		if dir := filepath.Join(b.dir, "blib", dir); os.MkdirAll(dir, 0o755) == nil {
			_ = os.WriteFile(filepath.Join(dir, ".exists"), nil, 0o666)
		}
	}
}

// errParallelMake says that a make with several jobs has failed. Not every makefile is fit for that, and what it
// has left cannot be trusted, so the build starts afresh with one job.
var errParallelMake = errors.New("make has failed with several jobs")

// jobsOption returns the option that lets make use the jobs which no other build has, if it has work for them.
func (b *build) jobsOption(program string) []string {
	sources := 0
	for _, entry := range b.src.Entries {
		isSource := slices.Contains([]string{".xs", ".c", ".cc", ".cpp", ".cxx"}, path.Ext(entry.Path))
		if isSource && !strings.HasPrefix(entry.Path, "t/") {
			sources++
		}
	}
	jobs := min(sources, 1+b.Jobs-int(b.building.Load()))
	takesJobs := slices.Contains([]string{"make", "gmake"}, filepath.Base(program))
	if jobs < 2 || b.serial || !takesJobs {
		return nil
	}
	return []string{"-j" + strconv.Itoa(jobs)}
}
