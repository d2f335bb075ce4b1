package install

import (
	"path"
	"strings"
	"time"

	"depsolve/internal/cache"
)

// BuildTimes remembers how long builds took. It decides only the order in which they start.
type BuildTimes struct {
	Cache *cache.Cache
	// Language keeps apart the packages of one name.
	Language string
}

// key has no version, since the next release of a package takes about as long.
func (t BuildTimes) key(name string) cache.Key {
	return cache.Key{Kind: "build-times", Name: name + "-" + t.Language}
}

// Note records a build that began at start and has just succeeded.
func (t BuildTimes) Note(name string, start time.Time) {
	t.Cache.Write(t.key(name), []byte(time.Since(start).String()))
}

// Expect returns how long a package's last build took, or else a guess from its sources, which may be nil.
func (t BuildTimes) Expect(name string, sources *cache.Tree) time.Duration {
	text, _ := t.Cache.Read(t.key(name))
	if took, err := time.ParseDuration(string(text)); err == nil {
		return took
	}
	guess := time.Second
	if sources != nil {
		for _, entry := range sources.Entries {
			guess += compileTime(entry)
		}
	}
	return guess
}

// compileTime is a rough figure for one file: a part for the headers that it includes, and a part for its own size.
func compileTime(entry cache.Entry) time.Duration {
	const perByte = 10 * time.Microsecond
	if top, _, _ := strings.Cut(entry.Path, "/"); top == "t" || top == "test" || top == "spec" {
		return 0
	}
	bySize := time.Duration(entry.Size) * perByte
	switch path.Ext(entry.Path) {
	case ".c", ".xs":
		return 200*time.Millisecond + bySize
	case ".cc", ".cpp", ".cxx", ".rs":
		return time.Second + 3*bySize
	case ".gz", ".bz2", ".xz", ".tgz":
		return bySize // Gems carry the libraries that they build as archives.
	case ".pm", ".pl", ".pod":
		return 2 * time.Millisecond // A Perl build copies each twice, which tells in a release that has thousands.
	}
	return 0
}
