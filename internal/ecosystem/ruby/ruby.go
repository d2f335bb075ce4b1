// Package ruby is the ecosystem of Gemfiles. It holds a lock against its Gemfile (review.go), and
// where they differ solves again (resolve.go) by Bundler's rules for sources, prereleases and platforms.
package ruby

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/textfile"
)

// Ecosystem is Ruby, with one run's flags.
type Ecosystem struct {
	environ []string
	asked   targetFlags
	lock    lockFlags
	// settings are the flags that stand for one of Bundler's settings, for this run.
	settings []bundleconfig.Change
}

// lockFlags ask for changes to a lock that the Gemfile does not.
type lockFlags struct {
	addPlatforms, removePlatforms []string
	normalize, addChecksums       bool
}

func (f *lockFlags) any() bool {
	return len(f.addPlatforms)+len(f.removePlatforms) > 0 || f.normalize || f.addChecksums
}

// New returns the ecosystem, which reads its settings from the process's environment.
func New() *Ecosystem { return &Ecosystem{environ: os.Environ()} }

// Name implements ecosystem.Ecosystem.
func (*Ecosystem) Name() string { return gemlock.Ecosystem }

// Flags implements ecosystem.Ecosystem.
func (e *Ecosystem) Flags(stage ecosystem.Stage, flags *pflag.FlagSet) {
	switch stage {
	case ecosystem.StageRead:
		flags.StringVar(&e.asked.ruby, "ruby-version", "", "resolve for this Ruby `version` (default: the Gemfile's, else the one on PATH)")
		flags.StringVar(&e.asked.rubygems, "rubygems-version", "", "resolve for this RubyGems `version` (default: that Ruby's)")
		flags.StringVar(&e.asked.bundler, "bundler-version", "", "resolve for this Bundler `version`, and write it under BUNDLED WITH")
		flags.StringVar(&e.asked.platform, "ruby-platform", "", "resolve as if on this gem `platform` (default: this machine's)")
		flags.Func("gemfile", "read this Gemfile `path`, as BUNDLE_GEMFILE does", func(path string) error {
			path, err := filepath.Abs(path)
			e.set("gemfile", path)
			return err
		})
	case ecosystem.StageLock:
		flags.StringSliceVar(&e.lock.addPlatforms, "add-platform", nil, "add a gem `platform` to the lock")
		flags.StringSliceVar(&e.lock.removePlatforms, "remove-platform", nil, "remove a gem `platform` from the lock")
		flags.BoolVar(&e.lock.normalize, "normalize-platforms", false, "drop system versions from the lock's platforms, and add every valid one")
		ecosystem.AddChecksumsFlag(flags, &e.lock.addChecksums)
	case ecosystem.StageInstall:
		flags.Func("retry", "try a failed request to a gem server `N` more times", func(count string) error {
			if n, err := strconv.Atoi(count); err != nil || n < 0 {
				return errors.New("give a whole number")
			}
			e.set("retry", count)
			return nil
		})
		flags.BoolFunc("clean", "after installing, remove the gems that the lock no longer names", func(on string) error {
			e.set("clean", on)
			return nil
		})
	}
}

func (e *Ecosystem) set(name, value string) {
	e.settings = append(e.settings, bundleconfig.Change{Name: name, Value: value})
}

func (e *Ecosystem) loadConfig(dir string) (*bundleconfig.Config, error) {
	config, err := bundleconfig.Load(dir, e.environ)
	if err != nil {
		return nil, err
	}
	return config.Apply(e.settings), nil
}

// Find implements ecosystem.Ecosystem.
func (e *Ecosystem) Find(dir string) (string, error) {
	config, err := e.loadConfig(dir)
	if err != nil {
		return "", err
	}
	if named := config.Gemfile(); named != "" {
		origin := config.Origin("gemfile")
		if origin == config.ProjectFile() {
			named = config.Expand(named)
		}
		path, err := filepath.Abs(named)
		if err == nil && !textfile.IsFile(path) {
			err = fault.Input("there is no Gemfile at %s", path).WithHint("correct or unset the gemfile setting in %s", origin)
		}
		return path, err
	}
	if path := usualGemfile(dir); path != "" {
		return path, nil
	}
	if found := textfile.WrongCase(dir, "Gemfile"); found != "" && textfile.IsFile(filepath.Join(dir, found)) {
		return "", fault.Input("this file must be named Gemfile, in exactly that case").At(filepath.Join(dir, found), 0).
			WithHint("rename %s to Gemfile", found)
	}
	return "", nil
}

// usualGemfile returns the file that Bundler takes in dir when no setting names one, or "".
func usualGemfile(dir string) string {
	for _, name := range []string{"gems.rb", "Gemfile"} {
		if path := filepath.Join(dir, name); textfile.IsFile(path) {
			return path
		}
	}
	return ""
}

func usualLock(gemfile string) string {
	if filepath.Base(gemfile) == "gems.rb" {
		return filepath.Join(filepath.Dir(gemfile), "gems.locked")
	}
	return gemfile + ".lock"
}

// Open implements ecosystem.Ecosystem.
func (e *Ecosystem) Open(ctx context.Context, manifest string, opts *ecosystem.Options) (ecosystem.Project, error) {
	if err := e.asked.check(); err != nil {
		return nil, err
	}
	if e.lock.normalize && len(e.lock.addPlatforms)+len(e.lock.removePlatforms) > 0 {
		return nil, fault.Input("--normalize-platforms cannot be used with --add-platform or --remove-platform")
	}
	p, err := e.open(ctx, manifest, opts)
	if err != nil {
		return nil, err
	}
	return p, nil
}
