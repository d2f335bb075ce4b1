package bundle

import (
	"cmp"
	"context"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/version/gemver"
)

// modelVersion is the Bundler whose behaviour this front end has. It is reported where there is no other to name.
const modelVersion = "2.6.9"

// version returns the Bundler that this run stands in for: the one that was asked for, or else the one that would run.
func (a *app) version(ctx context.Context) string {
	if a.bundlerVersion == "" {
		a.bundlerVersion = cmp.Or(a.place.BundlerVersion(ctx), modelVersion)
	}
	return a.bundlerVersion
}

// isAtLeast reports whether the Bundler that this run stands in for is of a release, or newer.
func (a *app) isAtLeast(ctx context.Context, release string) bool {
	return gemver.CompareText(a.version(ctx), release+".a") >= 0
}

// recordBundler says in the settings what becomes of BUNDLED WITH. Bundler writes its own version into a lock
// that it changes, and into any lock of an older major version. It first switches to the locked version if
// that is installed, and `install` installs it for that purpose, unless the user has chosen a version.
func (a *app) recordBundler(ctx context.Context, settings *ruby.Settings) {
	running, locked := a.version(ctx), a.place.LockedBundler()
	settings.RecordBundler = running
	if locked == "" || locked == running || settings.UpdateBundler {
		return
	}
	setting := a.place.Config.String("version")
	wasChosen := a.Scope.Vars.Get("BUNDLER_VERSION") != "" || setting != "" && setting != "lockfile"
	installsLocked := a.command == "install" && !a.flags.on("local")
	// An old Bundler that merely happens to be here is no reason to lower the version for everyone.
	settings.ReplaceBundler = wasChosen || !installsLocked && gemver.CompareText(running, locked) > 0
	if settings.ReplaceBundler && isNewerMajor(running, locked) {
		settings.BundlerVersion = running
	}
}

func isNewerMajor(version, than string) bool {
	a, errA := gemver.Parse(version)
	b, errB := gemver.Parse(than)
	return errA == nil && errB == nil && a.ComparePrefix(b, 1) > 0
}

// chooseBundler applies --bundler, which moves BUNDLED WITH to the newest version that meets its value.
func (a *app) chooseBundler(ctx context.Context) error {
	if !a.flags.has("bundler") {
		return nil
	}
	wanted, err := gemver.ParseRequirement(a.flags.text("bundler"))
	if err != nil {
		return failf(exitInvalidOption, "--bundler: %w", err)
	}
	p, err := a.openProject(ctx, reads, ecosystem.Options{})
	if err != nil {
		return err
	}
	defer p.Close()
	version, err := p.FindBundler(ctx, wanted, a.flags.on("pre"))
	if err != nil {
		return err
	}
	if version == "" && !wanted.IsAny() {
		return failf(exitInvalidOption, "no Bundler %s that suits the Gemfile and this Ruby is installed or in "+
			"the Gemfile's source", wanted).WithHint("leave out the version to get the newest one")
	}
	a.settings.BundlerVersion, a.settings.UpdateBundler = cmp.Or(version, a.version(ctx)), true
	a.settings.Install.UpdatesBundler = true
	return nil
}
