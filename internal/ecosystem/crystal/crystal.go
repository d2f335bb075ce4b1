// Package crystal joins shard.yml, shard.lock, the repositories and the lib folder behind the
// ecosystem interfaces.
package crystal

import (
	"context"
	"os"
	"path/filepath"

	"github.com/kballard/go-shellquote"
	"github.com/spf13/pflag"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/textfile"
)

// Name is the ecosystem's name.
const Name = "crystal"

// Ecosystem is Crystal. The zero value is ready.
type Ecosystem struct {
	Settings
	// AsShards follows Shards where depsolve's own commands differ: an update also frees what
	// only the named shards need, and a frozen run lets surplus entries pass.
	AsShards bool
}

// Settings are the options of Shards that bear on locking and installing.
type Settings struct {
	Frozen             bool
	Production         bool
	WithoutDevelopment bool
	SkipPostinstall    bool
	SkipExecutables    bool
	Local              bool
	Jobs               int
}

// Name implements ecosystem.Ecosystem.
func (*Ecosystem) Name() string { return Name }

// Flags implements ecosystem.Ecosystem.
func (e *Ecosystem) Flags(stage ecosystem.Stage, flags *pflag.FlagSet) {
	if stage == ecosystem.StageInstall {
		e.installFlags(flags)
	}
}

func (s *Settings) installFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&s.WithoutDevelopment, "without-development", s.WithoutDevelopment, "Crystal: do not install development dependencies")
	flags.BoolVar(&s.Production, "production", s.Production, "Crystal: the same as --frozen --without-development")
	flags.BoolVar(&s.SkipPostinstall, "skip-postinstall", s.SkipPostinstall, "Crystal: do not run postinstall scripts")
	flags.BoolVar(&s.SkipExecutables, "skip-executables", s.SkipExecutables, "Crystal: do not install executables")
	flags.Bool("ignore-crystal-version", false, "Crystal: accepted, and as in Shards without effect")
	flags.Lookup("ignore-crystal-version").Hidden = true
}

// Register adds every one of the settings to flags, under Shards' names.
func (s *Settings) Register(flags *pflag.FlagSet) {
	s.installFlags(flags)
	flags.BoolVar(&s.Frozen, "frozen", s.Frozen, "install exactly what shard.lock names, and never write it")
	flags.BoolVar(&s.Local, "local", s.Local, "use only the cache, and fetch nothing")
	flags.IntVar(&s.Jobs, "jobs", s.Jobs, "fetch this many repositories at a time")
}

// EnvironmentArgs returns the words of $SHARDS_OPTS.
func EnvironmentArgs() ([]string, error) {
	args, err := shellquote.Split(os.Getenv("SHARDS_OPTS"))
	if err != nil {
		return nil, fault.Input("cannot read $SHARDS_OPTS: %w", err)
	}
	return args, nil
}

// withEnvironment adds the settings in $SHARDS_OPTS, which may also hold options for the compiler.
func (s Settings) withEnvironment() (Settings, error) {
	args, err := EnvironmentArgs()
	if len(args) == 0 {
		return s, err
	}
	flags := pflag.NewFlagSet("", pflag.ContinueOnError)
	s.Register(flags)
	if _, err := TakeFlags(flags, args); err != nil {
		return s, fault.Input("cannot read $SHARDS_OPTS: %w", err)
	}
	return s, nil
}

// Find implements ecosystem.Ecosystem.
func (*Ecosystem) Find(dir string) (string, error) {
	path := filepath.Join(dir, shardyml.FileName)
	if info, err := os.Stat(path); err == nil && !info.IsDir() {
		return path, nil
	}
	if found := textfile.WrongCase(dir, shardyml.FileName); found != "" {
		return "", fault.Input("the name must be %s, in lower case", shardyml.FileName).At(filepath.Join(dir, found), 0).WithHint("rename the file")
	}
	return "", nil
}

// Open implements ecosystem.Ecosystem.
func (e *Ecosystem) Open(_ context.Context, manifest string, opts *ecosystem.Options) (ecosystem.Project, error) {
	settings, err := e.withEnvironment()
	if err != nil {
		return nil, err
	}
	p, err := open(manifest, settings, opts)
	if err != nil {
		return nil, err
	}
	p.asShards = e.AsShards
	return p, nil
}
