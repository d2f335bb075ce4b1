//go:build unix

package buildcache

import (
	"fmt"
	"time"

	"golang.org/x/sys/unix"
)

// stampOf returns a text that changes whenever a file does, and the time of the last change.
func stampOf(path string) (stamp string, changed time.Time, ok bool) {
	var st unix.Stat_t
	if unix.Stat(path, &st) != nil {
		return "", changed, false
	}
	return fmt.Sprint(st.Ino, st.Size, st.Mtim.Nano(), st.Ctim.Nano()), time.Unix(0, st.Ctim.Nano()), true
}
