package gems

import (
	"context"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/install/link"
	"depsolve/internal/model"
	"depsolve/internal/paths"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// Cleanable says which gem homes may be cleaned. Each value includes those before it.
type Cleanable int

// The kinds of gem home.
const (
	CleanProject Cleanable = iota // one inside the project, where no other project's gems can be
	CleanPath                     // one that the settings name, wherever it is
	CleanSystem                   // Ruby's own
)

// ErrSharedHome is in the chain of the refusal to clean a folder.
var ErrSharedHome = errors.New("other projects may use its gems")

func (in *installation) refuseToClean() *fault.Error {
	kind := CleanProject
	if in.home.system {
		kind = CleanSystem
	} else if !paths.Inside(in.Config.Root(), in.home.dir) {
		kind = CleanPath
	}
	if kind <= in.Policy.Cleanable {
		return nil
	}
	return fault.Input("%s is outside the project, so %w", in.home.dir, ErrSharedHome).
		WithHint("if no other project uses it, run `depsolve clean --force`")
}

// Clean implements install.Installer. A dry run that may clean any configured path may look at any folder.
func (i *Installer) Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	mayLook := dryRun && in.Policy.Cleanable >= CleanPath
	if refusal := in.refuseToClean(); refusal != nil && !mayLook {
		return nil, refusal
	}
	// A lock for other platforms can still say what it does not name.
	wanted, err := in.choose()
	if err != nil && in.Policy.CleanLeftOut {
		return nil, err
	}
	if dryRun || !textfile.Exists(in.home.dir) {
		items, _ := in.extraneous(wanted)
		return items, nil
	}
	items, err := in.removeExtraneous(ctx, wanted)
	if err != nil {
		return nil, err
	}
	return items, in.settleCommands(ctx, wanted)
}

func (in *installation) removeExtraneous(ctx context.Context, wanted []*gem) ([]install.Item, error) {
	unlock, err := in.lockHome(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	items, files := in.extraneous(wanted)
	for _, path := range files {
		if err := link.Remove(path); err != nil {
			return nil, err
		}
		in.commandsChanged.Store(true)
	}
	return items, nil
}

// kept returns the names that cleaning leaves alone. The commits of left-out git gems always stay,
// since Bundler reads their gemspecs at every start.
func (in *installation) kept(wanted []*gem) lockedNames {
	locked := newLockedNames(in.Graph)
	locked.releases["bundler-"+in.wantedBundler()] = true
	var leftOut []string
	for _, pkg := range in.Graph.Packages {
		release := pkg.Name + "-" + pkg.Version
		if !locked.releases[release] || slices.ContainsFunc(wanted, func(g *gem) bool { return g.Name == pkg.Name }) {
			continue
		}
		if in.Policy.CleanLeftOut {
			delete(locked.releases, release)
			delete(locked.gems, pkg.Name)
		} else if textfile.Exists(in.home.specFile(gemver.FullName(pkg.Name, pkg.Version, pkg.Platform))) {
			leftOut = append(leftOut, pkg.Name)
		}
	}
	if len(leftOut) > 0 && len(wanted) > 0 {
		in.Env.Report.Notef("Keeping the locked gems of groups that are left out, which `bundle clean` removes: %s",
			strings.Join(leftOut, ", "))
	}
	// The default gems have executables and folders in Ruby's own gem home.
	if in.home.system {
		for name, versions := range in.ruby.DefaultGems() {
			locked.gems[name] = true
			for _, version := range versions {
				locked.releases[name+"-"+version] = true
			}
		}
		locked.releases["bundler"] = true // any version
	}
	return locked
}

// lockedNames tells which of a gem home's entries a Graph accounts for.
type lockedNames struct {
	gems      map[string]bool
	releases  map[string]bool // NAME-VERSION
	checkouts map[string]bool
}

func newLockedNames(g *model.Graph) lockedNames {
	l := lockedNames{map[string]bool{"bundler": true}, map[string]bool{"bundler-" + g.Tool: true}, map[string]bool{}}
	for _, pkg := range g.Packages {
		l.gems[pkg.Name] = true
		switch pkg.Source.Kind {
		case model.SourceRubygems:
			l.releases[pkg.Name+"-"+pkg.Version] = true
		case model.SourceGit:
			l.checkouts[gemsource.DirName(pkg.Source)] = true
		}
	}
	return l
}

// hasRelease reports whether a full name is that of any variant of a locked release.
func (l lockedNames) hasRelease(fullName string) bool { return hasStem(l.releases, fullName) }

// hasStem reports whether name, or a part of it that ends before a dash, is in the set.
func hasStem(set map[string]bool, name string) bool {
	for end := len(name); end > 0; end = strings.LastIndexByte(name[:end], '-') {
		if set[name[:end]] {
			return true
		}
	}
	return false
}

// extraneous returns the gems in the home that the Graph lacks, and their files in an order that is safe to
// remove them in: what marks a gem as installed goes first.
func (in *installation) extraneous(wanted []*gem) (items []install.Item, files []string) {
	locked := in.kept(wanted)
	stale := func(dir, extension string, kept func(name string) bool) (removed []string) {
		for _, file := range names(dir) {
			if name, ok := strings.CutSuffix(file, extension); ok && !kept(name) {
				removed, files = append(removed, name), append(files, filepath.Join(dir, file))
			}
		}
		return removed
	}
	gems := stale(in.home.join("specifications"), ".gemspec", locked.hasRelease)
	gems = append(gems, stale(in.home.join("gems"), "", locked.hasRelease)...)
	slices.Sort(gems)
	for _, name := range slices.Compact(gems) {
		if item, ok := splitFullName(name); ok {
			items = append(items, item)
		}
	}
	isKept := func(name string) bool { return name == "extensions" || locked.checkouts[name] }
	for _, name := range stale(in.home.checkoutDir(""), "", isKept) {
		if dash := strings.LastIndexByte(name, '-'); dash > 0 && name[0] != '.' {
			items = append(items, install.Item{Name: name[:dash], Version: name[dash+1:]})
		}
	}
	stale(in.home.join("cache"), ".gem", locked.hasRelease)
	// Bundler keeps its clones here.
	stale(in.home.join("cache", "bundler", "git"), "", func(name string) bool {
		repository := name[:strings.LastIndexByte(name, '-')+1]
		return slices.ContainsFunc(slices.Collect(maps.Keys(locked.checkouts)), func(checkout string) bool {
			return strings.HasPrefix(checkout, repository)
		})
	})
	stale(in.home.join("build_info"), ".info", locked.hasRelease)
	for base, set := range map[string]map[string]bool{
		in.home.join("extensions"):        locked.releases,
		in.home.checkoutDir("extensions"): locked.checkouts,
	} {
		for _, platform := range names(base) {
			for _, api := range names(filepath.Join(base, platform)) {
				stale(filepath.Join(base, platform, api), "", func(name string) bool { return hasStem(set, name) })
			}
		}
	}
	stale(in.home.join("plugins"), "_plugin.rb", func(name string) bool {
		_, rest, _ := strings.Cut(in.readText("plugins", name+"_plugin.rb"), "../gems/")
		folder, _, _ := strings.Cut(rest, "/")
		return locked.hasRelease(folder)
	})
	stale(in.home.join("bin"), "", func(name string) bool {
		// A file that is no wrapper is not ours to remove.
		owner, isWrapper := wrapperOwner(in.readText("bin", strings.TrimSuffix(name, ".bat")))
		return !isWrapper || locked.gems[owner] && !isOutdatedWrapper(name, owner, wanted)
	})
	return items, files
}

// isOutdatedWrapper reports whether the locked release of a wrapper's gem no longer has that executable.
func isOutdatedWrapper(name, owner string, wanted []*gem) bool {
	return slices.ContainsFunc(wanted, func(g *gem) bool {
		known := g.Name == owner && g.stub.Name != ""
		return known && !slices.Contains(g.stub.Executables, strings.TrimSuffix(name, ".bat"))
	})
}

func (in *installation) readText(elem ...string) string {
	text, _ := os.ReadFile(in.home.join(elem...))
	return string(text)
}

// splitFullName takes "net-http-0.4.1-java" apart at the first element that is a version.
func splitFullName(fullName string) (install.Item, bool) {
	parts := strings.Split(fullName, "-")
	for i := 1; i < len(parts) && fullName[0] != '.'; i++ {
		if _, err := gemver.Parse(parts[i]); err == nil && parts[i] != "" {
			name, platform := strings.Join(parts[:i], "-"), strings.Join(parts[i+1:], "-")
			return install.Item{Name: name, Version: parts[i], Platform: platform}, true
		}
	}
	return install.Item{}, false
}
