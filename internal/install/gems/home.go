package gems

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/version/gemver"
)

// buildComplete is the file by which RubyGems knows that a gem's extensions are built.
const buildComplete = "gem.build_complete"

// gemHome is a folder laid out as RubyGems and Bundler do it.
type gemHome struct {
	dir string
	bin string
	// system says that no path is set, so that gems anywhere on RubyGems' own path count.
	system bool
	ruby   *rubyhost.Ruby
}

func locateHome(config *bundleconfig.Config, ruby *rubyhost.Ruby) (gemHome, error) {
	path, err := config.Path()
	home := gemHome{dir: ruby.GemHome, bin: ruby.BinDir, system: true, ruby: ruby}
	if path != "" {
		home = gemHome{dir: filepath.Join(path, ruby.Scope()), ruby: ruby}
		home.bin = home.join("bin")
	}
	if bin := config.String("system_bindir"); bin != "" {
		home.bin = config.Expand(bin)
	}
	return home, err
}

// searched returns the homes in which Bundler finds installed gems, this one first.
func (h gemHome) searched() []gemHome {
	homes := []gemHome{h}
	for _, dir := range h.ruby.GemPath {
		if h.system && dir != h.dir {
			homes = append(homes, gemHome{dir: dir, ruby: h.ruby})
		}
	}
	return homes
}

// checkSeparator fails for a folder that cannot be put on PATH or GEM_PATH.
func (h gemHome) checkSeparator() error {
	if !strings.ContainsRune(h.dir, filepath.ListSeparator) {
		return nil
	}
	return fault.Input("Ruby cannot use the gems in %s, because %q is the separator of PATH and GEM_PATH",
		h.dir, filepath.ListSeparator).
		WithHint("move the project, or set BUNDLE_PATH to a folder without that character")
}

func (h gemHome) join(elem ...string) string {
	return filepath.Join(append([]string{h.dir}, elem...)...)
}

func (h gemHome) gemDir(fullName string) string { return h.join("gems", fullName) }

func (h gemHome) specFile(fullName string) string {
	return h.join("specifications", fullName+".gemspec")
}

func (h gemHome) checkoutDir(name string) string { return h.join("bundler", "gems", name) }

// extensionDirs returns where RubyGems looks for a gem's built extensions, and then any other
// place where another RubyGems on the same Ruby would.
func (h gemHome) extensionDirs(fullName string) []string {
	if h.ruby.ExtensionDir != "" && h.dir == h.ruby.GemHome {
		return []string{filepath.Join(h.ruby.ExtensionDir, fullName)}
	}
	return h.extensionDirsUnder(h.dir, fullName)
}

func (h gemHome) extensionDirsUnder(base, name string) []string {
	// On Debian, RubyGems before 3.3.21 says x86_64-linux where later ones say x86_64-linux-gnu.
	platforms := []string{h.ruby.ExtensionPlatform}
	if long := gemver.ParsePlatform(h.ruby.Config["arch"]).String(); strings.HasSuffix(long, "-linux-gnu") {
		if long == h.ruby.Platform {
			long = strings.TrimSuffix(long, "-gnu")
		}
		platforms = append(platforms, long)
	}
	dirs := make([]string, len(platforms))
	for i, platform := range platforms {
		dirs[i] = filepath.Join(base, "extensions", platform, h.ruby.ExtensionAPI, name)
	}
	return dirs
}

// oldName returns the folder in which an old RubyGems looks for a linux-gnu gem, or "" if that is its own.
func (h gemHome) oldName(fullName string) string {
	isOld := h.ruby.RubyGems != "" && gemver.CompareText(h.ruby.RubyGems, "3.3.21") < 0
	if isOld && strings.HasSuffix(fullName, "-linux-gnu") {
		return strings.TrimSuffix(fullName, "-gnu")
	}
	return ""
}

func (h gemHome) windows() bool {
	return strings.Contains(h.ruby.Config["host_os"], "mswin") || strings.Contains(h.ruby.Config["host_os"], "mingw")
}

func (h gemHome) rubyCommand() string { return cmp.Or(h.ruby.Config["ruby_install_name"], "ruby") }

// names lists a folder. One that cannot be read is empty.
func names(dir string) []string {
	entries, _ := os.ReadDir(dir)
	list := make([]string, len(entries))
	for i, entry := range entries {
		list[i] = entry.Name()
	}
	return list
}
