package rubyhost

import (
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/version/gemver"
)

// DefaultGems maps the name of each gem that is part of this Ruby to its versions. It lists a folder on each call.
func (r *Ruby) DefaultGems() map[string][]string {
	gems := map[string][]string{}
	entries, _ := os.ReadDir(r.DefaultSpecs)
	for _, entry := range entries {
		if name, version, ok := splitSpecName(entry.Name()); ok {
			gems[name] = append(gems[name], version)
		}
	}
	return gems
}

// HasGem reports whether some version of a gem is installed or is part of this Ruby.
func (r *Ruby) HasGem(name string) bool {
	for _, home := range r.GemPath {
		entries, _ := os.ReadDir(filepath.Join(home, "specifications"))
		for _, entry := range entries {
			if installed, _, _ := splitSpecName(entry.Name()); installed == name {
				return true
			}
		}
	}
	return len(r.DefaultGems()[name]) > 0
}

// splitSpecName takes "net-http-0.2.0.gemspec" apart, dropping any platform.
func splitSpecName(file string) (name, version string, ok bool) {
	full, ok := strings.CutSuffix(file, ".gemspec")
	for i := 1; ok && i+1 < len(full); i++ {
		if full[i] == '-' && full[i+1] >= '0' && full[i+1] <= '9' {
			version, _, _ = strings.Cut(full[i+1:], "-")
			return full[:i], version, true
		}
	}
	return "", "", false
}

// Bundler is one installed Bundler.
type Bundler struct {
	Version string
	Lib     string // the folder that holds bundler.rb
}

// Bundler returns the Bundler that `bundle` would run: one that RUBYLIB puts first, else the
// installed gem of the preferred version, else the newest. It lists folders on each call, and
// returns the zero value when there is none.
func (r *Ruby) Bundler(preferred string) Bundler {
	var found []Bundler
	for _, dir := range r.LoadPath {
		if version := bundlerVersionIn(dir); version != "" {
			if !r.isLibrary(dir) {
				return Bundler{version, dir}
			}
			found = append(found, Bundler{version, dir})
			break
		}
	}
	for _, home := range r.GemPath {
		entries, _ := os.ReadDir(filepath.Join(home, "specifications"))
		for _, entry := range entries {
			if name, version, _ := splitSpecName(entry.Name()); name == "bundler" {
				lib := filepath.Join(home, "gems", "bundler-"+version, "lib")
				if _, err := os.Stat(filepath.Join(lib, "bundler.rb")); err == nil {
					found = append(found, Bundler{version, lib})
				}
			}
		}
	}
	var newest Bundler
	for _, b := range found {
		if b.Version == preferred {
			return b
		}
		if newest.Version == "" || gemver.CompareText(b.Version, newest.Version) > 0 {
			newest = b
		}
	}
	return newest
}

// isLibrary reports whether dir is one of Ruby's own library folders, whose Bundler is a default gem.
func (r *Ruby) isLibrary(dir string) bool {
	for _, key := range []string{"rubylibdir", "sitelibdir", "sitedir", "vendorlibdir", "vendordir"} {
		if r.Config[key] == dir {
			return true
		}
	}
	return false
}

func bundlerVersionIn(dir string) string {
	source, _ := os.ReadFile(filepath.Join(dir, "bundler", "version.rb"))
	_, rest, _ := strings.Cut(string(source), `VERSION = "`)
	version, _, _ := strings.Cut(rest, `"`)
	return version
}
