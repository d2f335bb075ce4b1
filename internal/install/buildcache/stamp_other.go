//go:build !unix

package buildcache

import (
	"fmt"
	"os"
	"time"
)

// stampOf returns a text that changes whenever a file does, and the time of the last change.
func stampOf(path string) (stamp string, changed time.Time, ok bool) {
	info, err := os.Stat(path)
	if err != nil {
		return "", changed, false
	}
	return fmt.Sprint(info.Size(), info.ModTime().UnixNano()), info.ModTime(), true
}
