package ruby

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/install/gemplugin"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// awaitsPlugin returns the error for a lock that would have to change, if the Gemfile's meaning rests on
// a plugin that is not run. Otherwise it returns nil.
func (p *project) awaitsPlugin() error {
	plugin := p.gemfile.Awaited
	if plugin == nil {
		return nil
	}
	return fault.Input("what the Gemfile declares depends on the plugin %s, which depsolve does not run, "+
		"so %s stays as it is", plugin.Name, p.lockName()).At(plugin.File, plugin.Line).
		WithHint("use Bundler for this project, or write the Gemfile so that it does not depend on the plugin")
}

// pluginLock returns the lock that bundler-multilock or bootboot chooses, or "" if neither has a say.
func (p *project) pluginLock() (string, error) {
	g := p.gemfile
	if g.BootsNext {
		return g.NextLock(), nil
	}
	if len(g.Locks) == 0 {
		return "", nil
	}
	chosen := p.env.Vars.Get("BUNDLE_LOCKFILE")
	at := slices.IndexFunc(g.Locks, func(lock gemfile.DeclaredLock) bool { return lock.Path == g.Lockfile })
	switch usual := gemfile.UsualLock(g.Path); {
	case at < 0 && g.ExpandLock(chosen) == usual:
		return usual, nil
	case at < 0:
		return "", fault.Input("BUNDLE_LOCKFILE is %q, but no `lockfile` line declares that lock", chosen).At(g.Path, 0)
	case g.Locks[at].Gemfile != g.Path:
		return "", fault.Input("BUNDLE_LOCKFILE is %q, which is the lock of another Gemfile", chosen).At(g.Path, 0).
			WithHint("set BUNDLE_GEMFILE to %s in its place", g.Locks[at].Gemfile)
	}
	return g.Lockfile, nil
}

// configForPlugins returns the settings as the understood plugins, and other locks beside this one, change them.
func (p *project) configForPlugins() *bundleconfig.Config {
	config, g := p.config, p.gemfile
	if g.BootsNext {
		config = config.Override("cache_path", "vendor/cache-next")
	}
	// The locks share vendor/cache and the gem home, so that one must not remove what another needs.
	if len(g.Locks) > 0 || p.opts.SharesFolder {
		config = config.Override("no_prune", "true")
	}
	if len(g.Locks) > 0 && g.Lockfile != "" && g.Lockfile != gemfile.UsualLock(g.Path) {
		config = config.Override("clean", "false")
	}
	return config
}

// companions returns the locks that bundler-multilock or bootboot would bring up to date after this one.
// Neither does so in a run that a variable points at one lock.
func (p *project) companions() (list []ecosystem.Companion) {
	g, vars := p.gemfile, p.env.Vars
	if _, chosen := vars.Lookup("BUNDLE_LOCKFILE"); chosen {
		return nil
	}
	for _, lock := range g.Locks {
		if lock.Path != gemfile.UsualLock(g.Path) {
			list = append(list, ecosystem.Companion{
				Manifest: lock.Gemfile, Lock: lock.Path, Vars: []string{"BUNDLE_LOCKFILE=" + lock.Path},
				Leader: lock.Parent, Installed: lock.Gemfile == g.Path,
			})
		}
	}
	if !g.Uses(gemfile.Bootboot) || g.BootsNext || !textfile.IsFile(g.NextLock()) {
		return list
	}
	prefix := cmp.Or(p.config.String("bootboot_env_prefix"), "DEPENDENCIES")
	_, next := vars.Lookup(prefix + "_NEXT")
	if _, previous := vars.Lookup(prefix + "_PREVIOUS"); next || previous {
		return list
	}
	return append(list, ecosystem.Companion{
		Manifest: g.Path, Lock: g.NextLock(), Vars: []string{prefix + "_NEXT=1", "BUNDLE_LOCKFILE=" + g.NextLock()},
	})
}

// takeLeadersTargets makes the resolution one for the leader's platforms and Bundler, as bundler-multilock
// demands. It reports whether the lock has others.
func (r *resolution) takeLeadersTargets() (differ bool) {
	leader, locked := r.req.Leader, r.locked
	lackedBy := func(g *model.Graph, platforms []string) []string {
		return slices.DeleteFunc(slices.Clone(platforms), func(p string) bool {
			return slices.Contains(g.Platforms, p)
		})
	}
	s := &r.settings
	s.AddPlatforms, s.RemovePlatforms = lackedBy(locked, leader.Platforms), lackedBy(leader, locked.Platforms)
	s.NormalizePlatforms, s.BundlerVersion = false, leader.Tool
	return s.addsOrRemovesPlatforms() || leader.Tool != "" && leader.Tool != locked.Tool
}

// leadersRuby returns the RUBY VERSION that a lock takes over from its leader, or "".
func (p *project) leadersRuby(locks model.Locks) string {
	if !locks.SameTargets {
		return ""
	}
	if ruby, _ := parseInterpreter(locks.Leader.Runtime); !ruby.meets(p.gemfile.Ruby) {
		return ""
	}
	return locks.Leader.Runtime
}

func (p *project) pluginFolder() gemplugin.Folder {
	return gemplugin.Folder(filepath.Join(filepath.Dir(p.config.ProjectFile()), "plugin"))
}

// installedPlugin returns the folder in which Bundler would find a plugin, or "".
func (p *project) installedPlugin(name string) string {
	if path := p.pluginFolder().Path(name); path != "" {
		return path
	}
	usersOwn := cmp.Or(p.env.Vars.Get("BUNDLE_USER_PLUGIN"), filepath.Join(p.config.UserHome(), "plugin"))
	return gemplugin.Folder(p.env.Abs(usersOwn)).Path(name)
}

// installPlugins installs the understood plugins, which Bundler needs when the application loads the Gemfile.
// The gems can be installed without them, so a failure is only a warning.
func (p *project) installPlugins(ctx context.Context) {
	for _, plugin := range p.gemfile.Plugins {
		if !plugin.Understood() {
			continue
		}
		installed := p.installedPlugin(plugin.Name)
		version, err := gemver.Parse(strings.TrimPrefix(filepath.Base(installed), plugin.Name+"-"))
		isWrongVersion := !plugin.Elsewhere && err == nil && !plugin.Requirement.Allows(version)
		if installed != "" && !isWrongVersion {
			continue
		}
		if err := p.installPlugin(ctx, plugin); err != nil && ctx.Err() == nil {
			p.env.Report.Warnf("the application needs the plugin %s, which could not be installed: %v; "+
				"`bundle plugin install` installs it too", plugin.Name, err)
		}
	}
}

func (p *project) installPlugin(ctx context.Context, plugin gemfile.Plugin) error {
	if plugin.Elsewhere {
		return errors.New("it is not from a gem server")
	}
	source := p.sources.Global()
	if plugin.Source != nil {
		source = gemsource.Model(plugin.Source)
	}
	offer, err := p.sources.ServerOffer(ctx, source, plugin.Name, false)
	if err != nil {
		return err
	}
	for _, v := range slices.Backward(offer.Variants) {
		unasked := v.Version.Prerelease() && !plugin.Requirement.Prerelease()
		if unasked || !plugin.Requirement.Allows(v.Version) {
			continue
		}
		gem := filepath.Join(p.config.CachePath(), plugin.Name+"-"+v.Version.String()+".gem")
		if !textfile.IsFile(gem) {
			if gem, err = v.Download(ctx); err != nil {
				return err
			}
		}
		p.env.Report.Notef("Installing the plugin %s %s, which Bundler needs to load the Gemfile",
			plugin.Name, v.Version)
		return p.pluginFolder().Install(ctx, plugin.Name, v.Version.String(), gem)
	}
	return fmt.Errorf("%s has no version of it that fits", source.Location)
}

// checkPlugins refuses to run a program for which Bundler, lacking a plugin, would read the Gemfile
// in another way and then rewrite the lock.
func (p *project) checkPlugins() error {
	for _, plugin := range p.gemfile.Plugins {
		needed := plugin.Name == gemfile.Multilock || plugin.Name == gemfile.Bootboot && p.gemfile.BootsNext
		if needed && p.installedPlugin(plugin.Name) == "" {
			return fault.Unmet("the plugin %s is not installed, and without it Bundler would rewrite %s",
				plugin.Name, filepath.Base(gemfile.UsualLock(p.gemfile.Path))).
				At(plugin.File, plugin.Line).WithHint("run `depsolve install`")
		}
	}
	return nil
}
