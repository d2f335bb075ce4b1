package inventory

import (
	"bytes"
	"slices"

	"depsolve/internal/model"
	"depsolve/internal/pipeline"
)

// Line returns the line of the lock's file on which a package's entry begins, or 1 if that cannot be told.
func Line(lock *pipeline.Lock, pkg *model.Package) int {
	starts := []string{
		"    " + pkg.Name + " (" + pkg.Version + ")", "    " + pkg.Name + " (" + pkg.Version + "-", // Gemfile.lock
		"  " + pkg.Name + "-" + pkg.Version, // cpanfile.snapshot
		"  " + pkg.Name + ":",               // shard.lock
	}
	for _, start := range starts {
		if at := bytes.Index(lock.Text, []byte("\n"+start)); at >= 0 {
			return 2 + bytes.Count(lock.Text[:at], []byte("\n"))
		}
	}
	// In depsolve.lock, and for a release whose file has another name than its distribution.
	number := 0
	for line := range bytes.Lines(lock.Text) {
		number++
		words := bytes.Fields(line)
		names := func(word []byte) bool { return string(word) == pkg.Name || string(word) == pkg.Archive }
		if len(words) > 1 && slices.Contains([]string{"name:", "pathname:"}, string(words[len(words)-2])) &&
			names(words[len(words)-1]) {
			return number
		}
	}
	return 1
}
