package bundle

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"depsolve/internal/ecosystem"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/pipeline"
)

const installFlags = `binstubs? clean cooldown# deployment frozen full-index gemfile= jobs|j# local lockfile= no-lock
	prefer-local no-cache redownload|force no-prune path= quiet shebang= standalone* system trust-policy|P=
	target-rbconfig= without* with*`

func (a *app) install(ctx context.Context, args []string) error {
	if err := refuseArguments("install", args); err != nil {
		return err
	}
	if handed, err := a.handOverIfNeeded(ctx); handed {
		return err
	}
	changes, err := a.installSettings()
	if err != nil {
		return err
	}
	if err := a.remember(changes...); err != nil {
		return err
	}
	a.useLockfileFlag()
	a.settings.NoLockfile = a.flags.on("no-lock")
	a.settings.Install.Standalone = a.flags.groups("standalone")
	a.settings.Install.LeaveVendored = a.flags.on("no-cache")
	return a.sync(ctx, pipeline.Plan{Goal: pipeline.GoalInstall, Reinstall: a.redownload()})
}

func (a *app) useLockfileFlag() {
	if path := a.flags.text("lockfile"); path != "" {
		a.set("lockfile", a.Scope.Abs(path))
	}
}

func (a *app) redownload() install.Reinstall { return install.Reinstall{All: a.flags.on("redownload")} }

// installSettings returns the settings that install's flags stand for, and that Bundler remembers.
func (a *app) installSettings() ([]bundleconfig.Change, error) {
	f := a.flags
	if err := cmp.Or(f.refuseTogether("path", "system"), f.refuseTogether("deployment", "system")); err != nil {
		return nil, err
	}
	changes := a.given("path", "shebang", "no-prune", "clean")
	set := func(name, value string) { changes = append(changes, bundleconfig.Change{Name: name, Value: value}) }
	for _, name := range []string{"deployment", "frozen"} {
		if !f.on(name) {
			continue
		}
		// This is checked before the setting is saved, or a plain `bundle install` would then fail too.
		if a.place.Gemfile != "" && !a.place.HasLock() {
			return nil, failf(exitFrozen, "--%s needs a lock, and there is none", name).
				WithHint("run `bundle lock`, and commit the result")
		}
		set(name, "true")
	}
	leavesDeployment := f.text("deployment") == "false"
	if leavesDeployment {
		set("frozen", "")
		set("deployment", "")
	}
	if f.on("system") || leavesDeployment && !f.has("path") {
		set("path", "")
	}
	_, hasPath := a.place.Config.Lookup("path")
	hasPath = hasPath || f.has("path")
	if f.has("standalone") && !hasPath && !f.on("local") {
		set("path", "bundle")
	}
	if f.has("binstubs") {
		set("bin", a.folderFlag("binstubs"))
	}
	if with, without := f.groups("with"), f.groups("without"); with != nil || without != nil {
		if i := slices.IndexFunc(with, func(group string) bool { return slices.Contains(without, group) }); i >= 0 {
			return nil, failf(exitInvalidOption, "the group %s is named by both --with and --without", with[i])
		}
		for _, name := range []string{"with", "without"} {
			// --without "" also overrides a variable and the user's own settings.
			value := strings.Join(f.groups(name), ":")
			isBlank := value == "" && len(f[name]) > 0
			changes = append(changes, bundleconfig.Change{Name: name, Value: value, Blank: isBlank})
		}
	}
	return changes, nil
}

// folderFlag returns the folder for binstubs that a flag names. With no value at all that is bin.
func (a *app) folderFlag(name string) string {
	if len(a.flags[name]) == 0 {
		return "bin"
	}
	return a.flags.text(name)
}

// sync opens the project, carries out a plan, and says what it did.
func (a *app) sync(ctx context.Context, plan pipeline.Plan) error {
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil {
		return err
	}
	err = a.syncProject(ctx, p, plan)
	if a.goesOffline(p, err) {
		return a.sync(ctx, plan)
	}
	if a.flags.on("prefer-local") && has[*model.Conflict](err) {
		a.Console.Notef("The gems on this machine do not meet the Gemfile, so the gem servers are used too")
		p.Close()
		delete(a.flags, "prefer-local")
		return a.sync(ctx, plan)
	}
	return err
}

// goesOffline applies the setting allow_offline_install: after a failure of the network, it closes the project
// and makes the rest of the run use only the cache.
func (a *app) goesOffline(p *project, err error) bool {
	if err == nil || a.Env.Offline || !p.Config().Bool("allow_offline_install", false) {
		return false
	}
	if code := exitCode(err); code != exitHTTP && code != exitGit {
		return false
	}
	a.Console.Warnf("using only the cache, as allow_offline_install permits, because %v", err)
	p.Close()
	a.Env, a.cachedIndexes = a.Env.WithOffline(), true
	return true
}

func (a *app) syncProject(ctx context.Context, p *project, plan pipeline.Plan) error {
	if err := cmp.Or(p.requireLockIfFrozen(), p.CheckRuby(ctx)); err != nil {
		return err
	}
	plan.AllowSurplus = true
	outcomes, err := p.Sync(ctx, plan)
	if err != nil {
		return err
	}
	p.touchLock()
	return a.Summarize(outcomes, plan.Goal)
}

// touchLock marks an unchanged lock as current, as Bundler does, for Makefiles in which it depends on the Gemfile.
func (p *project) touchLock() {
	if info := p.Info(); !info.Frozen {
		_ = os.Chtimes(info.LockPath, time.Time{}, time.Now())
	}
}

const cacheFlags = "all all-platforms cache-path= gemfile= no-install no-prune path= quiet frozen"

func (a *app) cache(ctx context.Context, args []string) error {
	if err := refuseArguments("cache", args); err != nil {
		return err
	}
	if handed, err := a.handOverIfNeeded(ctx); handed {
		return err
	}
	changes := a.given("path", "no-prune", "frozen")
	if a.flags.has("all") {
		changes = append(changes, bundleconfig.Change{Name: "cache_all", Value: a.flags.text("all")})
	}
	if err := a.remember(changes...); err != nil {
		return err
	}
	a.settings.Config = append(a.settings.Config, a.given("cache-path", "no-install")...)
	if a.flags.has("path") {
		a.set("cache_path", filepath.Join(a.flags.text("path"), cmp.Or(a.flags.text("cache-path"), "vendor/cache")))
	}
	if a.flags.has("all-platforms") {
		a.set("cache_all_platforms", a.flags.text("all-platforms"))
	}
	a.settings.Install.LeaveVendored = true
	p, err := a.openProject(ctx, writes, ecosystem.Options{})
	if err != nil {
		return err
	}
	if !p.Config().Bool("no_install", false) {
		if err := a.syncProject(ctx, p, pipeline.Plan{Goal: pipeline.GoalInstall}); err != nil {
			return err
		}
	}
	return a.syncProject(ctx, p, pipeline.Plan{Goal: pipeline.GoalVendor})
}

func (a *app) pristine(ctx context.Context, names []string) error {
	a.settings.Install.LeaveVendored = true
	reinstall := install.Reinstall{All: len(names) == 0, Names: names}
	return a.sync(ctx, pipeline.Plan{Goal: pipeline.GoalInstall, Reinstall: reinstall})
}
