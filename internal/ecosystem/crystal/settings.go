package crystal

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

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

// EnvironmentArgs returns the words of $SHARDS_OPTS, which Shards adds to its command line.
func EnvironmentArgs(vars proc.Environ) ([]string, error) {
	args, err := shellquote.Split(vars.Get("SHARDS_OPTS"))
	if err != nil {
		return nil, fault.Input("cannot read $SHARDS_OPTS: %w", err)
	}
	return args, nil
}

// With returns s with the settings that Shards' arguments name, and all the other arguments in order.
// An unknown option is no error, since it may be meant for the compiler.
func (s Settings) With(args []string) (_ Settings, rest []string, err error) {
	switches := map[string]*bool{
		"--frozen":                 &s.Frozen,
		"--production":             &s.Production,
		"--without-development":    &s.WithoutDevelopment,
		"--skip-postinstall":       &s.SkipPostinstall,
		"--skip-executables":       &s.SkipExecutables,
		"--local":                  &s.Local,
		"--ignore-crystal-version": new(bool), // It has no effect in Shards either.
	}
	for i := 0; i < len(args); i++ {
		name, value, hasValue := strings.Cut(args[i], "=")
		switch {
		case switches[name] != nil && hasValue:
			*switches[name], err = strconv.ParseBool(value)
		case switches[name] != nil:
			*switches[name] = true
		case name != "--jobs":
			rest = append(rest, args[i])
		case hasValue:
			s.Jobs, err = strconv.Atoi(value)
		case i+1 < len(args):
			i++
			value = args[i]
			s.Jobs, err = strconv.Atoi(value)
		default:
			return s, nil, fmt.Errorf("%s needs a value", name)
		}
		if err != nil {
			return s, nil, fmt.Errorf("%s cannot be %q", name, value)
		}
	}
	return s, rest, nil
}
