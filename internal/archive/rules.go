package archive

import (
	"cmp"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"depsolve/internal/fault"
)

// budget counts an archive against its limits.
type budget struct {
	entries, maxEntries int
	size, maxSize       int64
}

func newBudget(opts Options) budget {
	return budget{maxEntries: cmp.Or(opts.MaxEntries, MaxEntries), maxSize: cmp.Or(opts.MaxSize, MaxSize)}
}

func (b *budget) take(entries int, size int64) error {
	b.entries += entries
	if b.entries > b.maxEntries {
		return fault.Outside("the archive has more than the limit of %d entries", b.maxEntries)
	}
	if size > b.maxSize-b.size {
		return fault.Outside("the archive unpacks to more than the limit of %s", sizeText(b.maxSize))
	}
	b.size += max(size, 0)
	return nil
}

func sizeText(size int64) string {
	if size >= 1<<20 {
		return fmt.Sprintf("%d MiB", size>>20)
	}
	return fmt.Sprintf("%d bytes", size)
}

// cleanName returns an entry's name in its one spelling, which is "." for the folder itself.
func cleanName(name string, checkout bool) (string, error) {
	if len(name) > MaxPathLength || strings.Count(name, "/") > MaxDepth {
		return "", refuse(name, "has a name past the limit of %d bytes or %d folders", MaxPathLength, MaxDepth)
	}
	// Without this a backslash would hide folders, and so symlinks, from the rules on Windows.
	name = filepath.ToSlash(name)
	elements := strings.Split(name, "/")
	clean := path.Clean(name)
	if slices.Contains(elements, "..") || strings.ContainsRune(name, 0) || path.IsAbs(clean) {
		return "", refuse(name, "would be written outside its folder")
	}
	if reason := whyUnusable(clean); reason != "" {
		return "", refuse(name, "cannot be created: %s", reason)
	}
	if checkout && slices.ContainsFunc(elements, isDotGit) {
		return "", refuse(name, "would be taken for a repository's settings")
	}
	return clean, nil
}

// These are variables so that a test can apply the rules of Windows on any system.
var (
	onWindows = runtime.GOOS == "windows"
	isLocal   = func(name string) bool { return filepath.IsLocal(filepath.FromSlash(name)) }
)

// whyUnusable says why this system can have no file of a clean, relative name, or returns "" if it can.
func whyUnusable(name string) string {
	if !onWindows {
		return ""
	}
	for _, r := range name {
		if r < ' ' || strings.ContainsRune(`<>:"|?*`, r) {
			return fmt.Sprintf("Windows does not allow %q in a file name", r)
		}
	}
	for element := range strings.SplitSeq(name, "/") {
		// Versions of Windows differ on names such as aux.rb, and isLocal asks the one that is running.
		if !isLocal(element) {
			return fmt.Sprintf("Windows reserves the name %q for a device", element)
		}
	}
	return ""
}

func isDotGit(element string) bool {
	return strings.EqualFold(strings.TrimRight(element, ". "), ".git")
}

// safeTarget returns the target to write for a symlink, or false if it leads outside.
// A ".." is safe only at the front, where it climbs real folders; after a symlink it could climb anywhere.
func safeTarget(name, target string) (string, bool) {
	target = filepath.ToSlash(target)
	malformed := target == "" || len(target) > MaxPathLength || strings.ContainsRune(target, 0)
	absolute := path.IsAbs(target) || filepath.VolumeName(target) != ""
	if malformed || absolute || !isLocal(path.Join(path.Dir(name), target)) {
		return "", false
	}
	if strings.Contains(target, "..") {
		target = path.Clean(target)
	}
	return target, true
}

// refuseLink explains a target that safeTarget did not accept.
func refuseLink(name, target string) error {
	reached := path.Join(path.Dir(name), filepath.ToSlash(target))
	staysInside := fs.ValidPath(reached) && !path.IsAbs(filepath.ToSlash(target)) && !filepath.IsAbs(target)
	if reason := whyUnusable(reached); staysInside && reason != "" {
		return refuse(name, "is a symlink to %.200q, but %s", target, reason)
	}
	return refuse(name, "is a symlink to %.200q, outside its folder", target)
}

func refuse(name, format string, args ...any) error {
	return fault.Outside("the entry %.200q %s", name, fmt.Sprintf(format, args...))
}
