package buildcache

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/proc"
)

const (
	// A folder is searched this deep, and for this many entries, since a build may name any folder at all.
	maxDepth   = 3
	maxEntries = 5000
	// Of a larger file only the size and both ends are read. A linker puts a digest of the whole near the start.
	maxRead = 16 << 20
	// settled is how long a file must have been unchanged before its times can stand for its content.
	settled = 2 * time.Second
)

// packageLists say what a system has installed: files by their content, and folders by their names and links.
var packageLists = []string{
	"/etc/os-release", "/var/lib/dpkg/status", "/lib/apk/db/installed", "/var/lib/pacman/local",
	"/var/lib/rpm/rpmdb.sqlite", "/var/lib/rpm/Packages", "/usr/lib/sysimage/rpm/Packages.db",
	"/opt/homebrew/opt", "/usr/local/opt", "/home/linuxbrew/.linuxbrew/opt",
	"/System/Library/CoreServices/SystemVersion.plist", "/Applications/Xcode.app/Contents/version.plist",
	"/Library/Developer/CommandLineTools/SDKs",
}

// machine gives digests of this machine's files. It works each out once.
type machine struct {
	scope        proc.Scope
	cache        *cache.Cache
	tree         string // is passed over, since the packages in it are part of the key
	packageLists []string
	states       sync.Map // from a kind and a name to a func() string
}

func newMachine(opts Options) *machine {
	scope := proc.Scope{Dir: opts.Project, Vars: opts.Vars}
	return &machine{scope: scope, cache: opts.Env.Cache, tree: opts.Tree, packageLists: packageLists}
}

func (m *machine) once(kind kind, name string, find func() string) string {
	key := input{kind: kind, name: name}
	state, known := m.states.Load(key)
	if !known {
		state, _ = m.states.LoadOrStore(key, sync.OnceValue(find))
	}
	return state.(func() string)()
}

func (m *machine) program(name string) string {
	return m.once(kindProgram, name, func() string { return m.files(m.scope.LookPath(name)) })
}

func (m *machine) packages() string {
	return m.once(kindSystem, "", func() string {
		var names, files []string
		for _, list := range m.packageLists {
			entries, err := os.ReadDir(list)
			if err != nil && !os.IsNotExist(err) {
				files = append(files, list)
			}
			for _, entry := range entries {
				target, _ := os.Readlink(filepath.Join(list, entry.Name()))
				names = append(names, entry.Name(), target)
			}
		}
		return digestOf(strings.Join(append(names, m.files(files...)), "\x00"))
	})
}

// processor returns the instructions that this machine has. Where it cannot tell, the host's name stands for them.
func (m *machine) processor() string {
	return m.once(kindProcessor, "", func() string {
		info, _ := os.ReadFile("/proc/cpuinfo")
		for line := range strings.Lines(string(info)) {
			if hasPrefix(line, "flags", "Features") {
				return digestOf(line)
			}
		}
		host, _ := os.Hostname()
		return digestOf(host)
	})
}

// path returns the state of a header, library or program, or of the headers and libraries in a folder.
// Any other file counts as absent: a path that a build is given may just as well be its log.
func (m *machine) path(path string) string {
	return m.once(kindPath, path, func() string {
		info, err := os.Stat(path)
		switch {
		case err != nil:
			return absent
		case info.IsDir():
			search := folderSearch{root: path, skipped: m.tree, packaged: isPackaged(path), budget: maxEntries}
			if search.add("", 0); len(search.names) > 0 {
				return digestOf(strings.Join(append(search.names, m.files(search.files...)), "\x00"))
			}
		case isHeader(path) || isLibrary(path) || info.Mode()&0o111 != 0:
			return m.files(path)
		}
		return absent
	})
}

// files returns a digest of the files' content. The cache remembers it by their sizes and times, so that a
// later run reads none of them.
func (m *machine) files(paths ...string) string {
	var stamps strings.Builder
	found, recent := false, false
	for _, path := range paths {
		stamp, changed, ok := stampOf(path)
		found, recent = found || ok, recent || ok && time.Since(changed) < settled
		stamps.WriteString(path + " " + stamp + "\n")
	}
	if !found {
		return absent
	}
	key := cache.Key{Kind: "build-inputs", Name: digestOf(stamps.String())}
	if digest, ok := m.cache.Read(key); ok {
		return string(digest)
	}
	sum := sha256.New()
	for _, path := range paths {
		hashFile(sum, path)
	}
	digest := hex.EncodeToString(sum.Sum(nil)[:16])
	if !recent {
		m.cache.Write(key, []byte(digest))
	}
	return digest
}

// hashFile writes nothing of a file that cannot be read, which a build cannot have used either.
func hashFile(sum io.Writer, path string) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return
	}
	file, err := os.Open(path)
	if err != nil {
		return
	}
	defer file.Close()
	fmt.Fprintln(sum, info.Size())
	_, _ = io.CopyN(sum, file, maxRead/2)
	_, _ = io.Copy(sum, io.NewSectionReader(file, max(maxRead/2, info.Size()-maxRead/2), maxRead/2))
}

// folderSearch finds the headers and libraries in a folder.
type folderSearch struct {
	root, skipped string
	// packaged says that the system's list of packages vouches for the folder. Then only its top is searched,
	// for what was put there by hand, and its libraries count by their names.
	packaged bool
	budget   int

	names []string // relative to root
	files []string // those whose content counts
}

func (s *folderSearch) add(folder string, depth int) {
	dir := filepath.Join(s.root, folder)
	entries, _ := os.ReadDir(dir)
	// Most of what lies below a prefix such as /usr/local, or below its lib, is nothing to a compiler.
	isPrefix := slices.ContainsFunc(entries, func(e os.DirEntry) bool { return e.Name() == "include" })
	selective := isPrefix || strings.HasPrefix(filepath.Base(dir), "lib") && !strings.Contains(dir, "include")
	for _, entry := range entries {
		if s.budget--; s.budget < 0 {
			return
		}
		name, path := filepath.Join(folder, entry.Name()), filepath.Join(dir, entry.Name())
		switch header := isHeader(name); {
		case entry.IsDir():
			wanted := entry.Name()[0] != '.' && path != s.skipped && (!selective || isSearched(entry.Name()))
			if wanted && !s.packaged && depth < maxDepth {
				s.add(name, depth+1)
			}
		case header || isLibrary(name):
			if s.names = append(s.names, name); header || !s.packaged {
				s.files = append(s.files, path)
			}
		}
	}
}

func isSearched(folder string) bool {
	usual := slices.Contains([]string{"include", "lib", "lib64", "pkgconfig"}, folder)
	return usual || strings.Contains(folder, "-linux-")
}

func isPackaged(dir string) bool {
	dir += "/"
	return hasPrefix(dir, "/usr/", "/lib/", "/lib64/", "/nix/store/", "/System/", "/Library/Developer/") &&
		!hasPrefix(dir, "/usr/local/", "/usr/src/")
}

func isHeader(name string) bool {
	return slices.Contains([]string{".h", ".hh", ".hpp", ".hxx", ".pc"}, filepath.Ext(name))
}

func isLibrary(name string) bool {
	return strings.Contains(filepath.Base(name), ".so.") ||
		slices.Contains([]string{".so", ".a", ".dylib", ".tbd", ".bundle", ".dll", ".lib"}, filepath.Ext(name))
}
