package rubyhost

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/host/shim"
	"depsolve/internal/textfile"
)

// An entry is a line with a digest of the state of the files that the answer depends
// on, then the answer. Its name covers the launcher and the variables that Ruby reads. When the
// launcher is a version manager's shim, or RUBYOPT loads code, anything might matter: the name
// then covers the folder and the whole environment, and the digest the managers' files too.

func (h *Host) cached(launcher string) *Ruby {
	if h.store == nil {
		return nil
	}
	for _, opaque := range []bool{false, true} {
		data, ok := h.store.Read(h.entry(launcher, opaque))
		if !ok {
			continue
		}
		digest, answer, _ := strings.Cut(string(data), "\n")
		if r, ok := parseAnswer(answer); ok && digest == h.digest(launcher, opaque, r) {
			return r
		}
	}
	return nil
}

// remember stores an answer if it can. Without the entry a run is only slower.
func (h *Host) remember(launcher string, r *Ruby, answer string) {
	if h.store == nil {
		return
	}
	opaque := h.loadsCode() || !textfile.SameFile(launcher, r.Executable)
	h.store.Write(h.entry(launcher, opaque), []byte(h.digest(launcher, opaque, r)+"\n"+answer))
}

func (h *Host) entry(launcher string, opaque bool) cache.Key {
	parts := []string{launcher, strconv.Itoa(os.Getuid()), probeScript}
	for _, entry := range h.scope.Vars {
		if key, _, _ := strings.Cut(entry, "="); readByRuby(key) || opaque && !volatile(key) {
			parts = append(parts, entry)
		}
	}
	slices.Sort(parts[3:])
	if opaque || h.hasRelativePaths() {
		parts = append(parts, h.scope.Dir)
	}
	sum := sha256.Sum256([]byte(strings.Join(parts, "\x00")))
	return cache.Key{Kind: "hosts", Name: "ruby " + hex.EncodeToString(sum[:])}
}

func (h *Host) hasRelativePaths() bool {
	for _, key := range []string{"RUBYLIB", "GEM_HOME", "GEM_PATH"} {
		for _, path := range filepath.SplitList(h.scope.Vars.Get(key)) {
			if !filepath.IsAbs(path) {
				return true
			}
		}
	}
	return strings.Contains(h.scope.Vars.Get("RUBYOPT"), "-I")
}

func readByRuby(key string) bool {
	prefixes := []string{"RUBY", "GEM_", "JRUBY", "TRUFFLERUBY", "DEBIAN_RUBY", "DEBIAN_DISABLE", "HOMEBREW_PREFIX"}
	return slices.ContainsFunc(prefixes, func(prefix string) bool { return strings.HasPrefix(key, prefix) }) ||
		slices.Contains([]string{"HOME", "USERPROFILE", "XDG_DATA_HOME", "JAVA_HOME", "LD_LIBRARY_PATH"}, key)
}

func volatile(key string) bool {
	return key == "_" || key == "PWD" || key == "OLDPWD" || key == "SHLVL" || strings.HasPrefix(key, "DEPSOLVE_")
}

func (h *Host) digest(launcher string, opaque bool, r *Ruby) string {
	sum := sha256.New()
	files := append([]string{launcher, r.Executable}, r.watch...)
	// An upgraded RubyGems lands earlier on the load path and leaves the old one untouched.
	for _, dir := range r.LoadPath {
		files = append(files, filepath.Join(dir, "rubygems.rb"))
	}
	for _, path := range files {
		if info, err := os.Stat(h.scope.Abs(path)); err == nil {
			fmt.Fprintln(sum, path, info.Size(), info.ModTime().UnixNano())
		}
	}
	// RubyGems prefers ~/.gem once that exists.
	_, err := os.Stat(filepath.Join(h.scope.Abs(h.scope.Home()), ".gem"))
	fmt.Fprintln(sum, err == nil)
	if opaque {
		fmt.Fprint(sum, rbenv.Selection(launcher, h.scope.Dir, h.scope.Vars))
	}
	return hex.EncodeToString(sum.Sum(nil))
}

var rbenv = shim.Manager{
	Language: "ruby", Name: "rbenv", Files: []string{".ruby-gemset", ".rbenv-vars", ".rbenv-gemsets"},
}
