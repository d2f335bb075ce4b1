package gems

import (
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/bundleconfig"
)

// Flags are the choices of a command line that Bundler keeps as settings.
type Flags struct {
	// Path, With and Without are nil when they were not given.
	Path       *string
	With       []string
	Without    []string
	Deployment bool
}

// Configure returns the settings with the flags applied.
// A successful Install writes the same changes to .bundle/config, so that `bundle exec` agrees.
func Configure(config *bundleconfig.Config, flags Flags) (*bundleconfig.Config, error) {
	for _, group := range flags.With {
		if slices.Contains(flags.Without, group) {
			return nil, fault.Input("the group %s is named by both --with and --without", group)
		}
	}
	changes := flags.changes()
	if err := bundleconfig.Check(changes); err != nil {
		return nil, err
	}
	return config.Apply(changes), nil
}

func (flags Flags) changes() []bundleconfig.Change {
	var changes []bundleconfig.Change
	set := func(name, value string) { changes = append(changes, bundleconfig.Change{Name: name, Value: value}) }
	if flags.Deployment {
		set("deployment", "true")
	}
	if flags.Path != nil {
		set("path", *flags.Path)
		set("path.system", "")
	}
	// As in Bundler, either flag replaces both lists.
	if flags.With != nil || flags.Without != nil {
		set("with", joinGroups(flags.With))
		set("without", joinGroups(flags.Without))
	}
	return changes
}

func joinGroups(groups []string) string {
	return strings.Join(strings.Fields(strings.Join(groups, " ")), ":")
}

func (in *installation) saveFlags() error {
	changes := in.Flags.changes()
	if len(changes) == 0 {
		return nil
	}
	if in.Config.Ignored() {
		in.Env.Report.Warnf("BUNDLE_IGNORE_CONFIG is set, " +
			"so this run's flags are not saved for later runs and `bundle exec`")
		return nil
	}
	err := in.Config.Save(changes)
	if isUnwritable(err) {
		in.Env.Report.Warnf("this run's flags are not saved for later runs and `bundle exec`: %v; "+
			"set them as variables, such as %s", err, bundleconfig.Key(changes[0].Name))
		return nil
	}
	return err
}
