package gems

import (
	"context"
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

// ownsHome reports whether the gems lie inside the project, where no other project's can be.
func (in *installation) ownsHome() bool {
	return !in.home.system && paths.Inside(in.Config.Root(), in.home.dir)
}

// Clean implements install.Installer. It keeps every locked gem, whatever its groups.
func (i *Installer) Clean(ctx context.Context, g *model.Graph, dryRun bool) ([]install.Item, error) {
	in, err := i.open(ctx, install.Request{Graph: g})
	if err != nil {
		return nil, err
	}
	return in.clean(ctx, dryRun)
}

func (in *installation) clean(ctx context.Context, dryRun bool) ([]install.Item, error) {
	if !in.ownsHome() {
		return nil, fault.Input("%s is outside the project, so other projects may use its gems", in.home.dir).
			WithHint("give the project its own folder with `depsolve install --path vendor/bundle`")
	}
	if !textfile.Exists(in.home.dir) {
		return nil, nil
	}
	if dryRun {
		items, _ := in.extraneous()
		return items, nil
	}
	unlock, err := in.lockHome(ctx)
	if err != nil {
		return nil, err
	}
	defer unlock()
	items, files := in.extraneous()
	for _, path := range files {
		if err := link.Remove(path); err != nil {
			return nil, err
		}
	}
	return items, nil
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
func (in *installation) extraneous() (items []install.Item, files []string) {
	locked := newLockedNames(in.Graph)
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
		_, rest, isWrapper := strings.Cut(in.readText("bin", strings.TrimSuffix(name, ".bat")), "bin_path(")
		owner, _, _ := strings.Cut(rest, ",")
		return !isWrapper || locked.gems[strings.Trim(owner, `"'`)]
	})
	return items, files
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
