package ruby

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"

	"depsolve/internal/env"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// LooksLikeManifest takes rails_7.gemfile, Gemfile.next, Gemfile-rails-7 and Gemfile_next.
func (*gemfiles) LooksLikeManifest(name string) bool {
	switch filepath.Ext(name) {
	case ".gemfile":
		return true
	case ".lock", ".locked", ".orig", ".bak", ".rej", ".swp", ".tt", ".erb", ".example", ".sample", ".md":
		return false
	}
	rest, ok := strings.CutPrefix(name, "Gemfile")
	return ok && strings.IndexAny(rest, ".-_") == 0 && !strings.HasSuffix(name, "~")
}

// namesItsSources matches a line by which a Gemfile gets a source, or takes in another file that may have one.
var namesItsSources = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?m)^[^#\n]*\b(source|eval_gemfile|instance_eval|eval)[ (]`)
})

// StandsAlone takes a file that has a lock. Without one, a name like Gemfile.local or Gemfile.common
// is far more often a piece than a Gemfile, and so is a *.gemfile that names no source.
func (*gemfiles) StandsAlone(path string) bool {
	if textfile.IsFile(gemfile.UsualLock(path)) || filepath.Base(path) == "Gemfile.next" {
		return true
	}
	if filepath.Ext(path) != ".gemfile" && filepath.Base(filepath.Dir(path)) != "gemfiles" {
		return false
	}
	text, err := os.ReadFile(path)
	return err != nil || namesItsSources().Match(text)
}

// Select also drops the name of the lock, which `bundle exec` sets for its own Gemfile.
func (*gemfiles) Select(vars proc.Environ, manifest string) proc.Environ {
	return vars.Unset("BUNDLE_LOCKFILE").Set("BUNDLE_GEMFILE", manifest)
}

func (*gemfiles) Allows(constraint, version string) bool {
	return constraint == "" || allows(version, strings.Split(constraint, ",")...)
}

// listGemspecs searches a folder once in a run. Each Gemfile of a matrix names the same one, which holds them all.
func (p *project) listGemspecs(dir, glob string) []string {
	type search struct{ dir, glob string }
	return env.Shared(p.env, search{dir, glob}, func(*env.Env) []string { return evaluator.Glob(dir, glob) })
}

// IsInstalledTree knows a gem home by its two folders.
func (*gemfiles) IsInstalledTree(dir string) bool {
	return textfile.Exists(filepath.Join(dir, "specifications")) && textfile.Exists(filepath.Join(dir, "gems"))
}
