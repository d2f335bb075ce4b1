package gems

import (
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/parse/bundleconfig"
)

// Configure returns the settings with --path, --with, --without and --deployment applied.
// A successful Install writes the same changes to .bundle/config, so that `bundle exec` agrees.
func Configure(config *bundleconfig.Config, run *ecosystem.Options) (*bundleconfig.Config, error) {
	for _, group := range run.With {
		if slices.Contains(run.Without, group) {
			return nil, fault.Input("the group %s is named by both --with and --without", group)
		}
	}
	changes := flagChanges(run)
	if err := bundleconfig.Check(changes); err != nil {
		return nil, err
	}
	return config.Apply(changes), nil
}

func flagChanges(run *ecosystem.Options) []bundleconfig.Change {
	var changes []bundleconfig.Change
	set := func(name, value string) { changes = append(changes, bundleconfig.Change{Name: name, Value: value}) }
	if run.Deployment {
		set("deployment", "true")
	}
	if run.Path != nil {
		set("path", *run.Path)
		set("path.system", "")
	}
	// As in Bundler, either flag replaces both lists.
	if run.With != nil || run.Without != nil {
		set("with", joinGroups(run.With))
		set("without", joinGroups(run.Without))
	}
	return changes
}

func joinGroups(groups []string) string {
	return strings.Join(strings.Fields(strings.Join(groups, " ")), ":")
}

func (in *Installer) remember() error {
	changes := flagChanges(in.Run)
	if len(changes) == 0 {
		return nil
	}
	if in.Config.Ignored() {
		in.Run.Report.Warnf("BUNDLE_IGNORE_CONFIG is set, so later runs and `bundle exec` will not know of this run's flags")
		return nil
	}
	return in.Config.Save(changes)
}
