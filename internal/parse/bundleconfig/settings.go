package bundleconfig

import (
	"path/filepath"
	"strconv"
	"strings"

	"depsolve/internal/fault"
)

// Path returns the absolute folder under which gems go, before the engine and ABI folders
// are added. It is "" when they go to the gem home.
func (c *Config) Path() (string, error) {
	// The strongest level that says anything about the place decides all of it.
	for _, level := range c.values {
		path, hasPath := level["BUNDLE_PATH"]
		system, hasSystem := level["BUNDLE_PATH__SYSTEM"]
		private, hasPrivate := level["BUNDLE_DISABLE_SHARED_GEMS"]
		if !hasPath && !hasSystem && !hasPrivate {
			continue
		}
		wantsSystem := truthy(system) || hasPrivate && !truthy(private)
		if !hasPath && !wantsSystem {
			return c.defaultPath(), nil
		}
		if !hasPath || path == "false" {
			return "", nil
		}
		if wantsSystem {
			return "", fault.Input("%s sets a path for gems and also asks for the system's gems", c.Origin("path")).
				WithHint("remove BUNDLE_PATH, or BUNDLE_PATH__SYSTEM and BUNDLE_DISABLE_SHARED_GEMS")
		}
		return c.Expand(path), nil
	}
	if c.Deployment() {
		return filepath.Join(c.root, "vendor", "bundle"), nil
	}
	return c.defaultPath(), nil
}

func (c *Config) defaultPath() string {
	if c.Bool("default_install_uses_path", false) {
		return filepath.Join(c.root, ".bundle")
	}
	return ""
}

// Deployment reports the `deployment` setting.
func (c *Config) Deployment() bool { return c.Bool("deployment", false) }

// Frozen reports whether the lock may not change: `frozen` where it is set, else `deployment`.
func (c *Config) Frozen() bool { return c.Bool("frozen", c.Deployment()) }

// With lists the optional groups to install.
func (c *Config) With() []string { return c.List("with") }

// Without lists the groups to leave out.
func (c *Config) Without() []string { return c.List("without") }

// Only lists the groups to install, when no others are wanted.
func (c *Config) Only() []string { return c.List("only") }

// Jobs is the number of parallel installs, or 0 when unset.
func (c *Config) Jobs() int { return max(c.Int("jobs", 0), 0) }

// ForceRubyPlatform reports whether precompiled variants are ignored.
func (c *Config) ForceRubyPlatform() bool { return c.Bool("force_ruby_platform", false) }

// CachePath is the absolute path of the project's folder of gems, usually vendor/cache.
func (c *Config) CachePath() string {
	if path := c.String("cache_path"); path != "" {
		return c.Expand(path)
	}
	return filepath.Join(c.root, "vendor", "cache")
}

// LockfileChecksums reports whether a new lock gets a CHECKSUMS section.
func (c *Config) LockfileChecksums() bool { return c.Bool("lockfile_checksums", true) }

// Bin is the absolute folder for the project's binstubs, or "" when none are wanted.
func (c *Config) Bin() string {
	if path := c.String("bin"); path != "" {
		return c.Expand(path)
	}
	return ""
}

// Cooldown returns the days that a release must have been out, and whether that is set.
func (c *Config) Cooldown() (days int, set bool, err error) {
	value, ok := c.Lookup("cooldown")
	if !ok || value == "" {
		return 0, false, nil
	}
	if days, err = strconv.Atoi(strings.TrimSpace(value)); err != nil || days < 0 {
		return 0, false, fault.Input("cooldown must be a whole number of days, but %s has %q",
			c.Origin("cooldown"), value)
	}
	return days, true, nil
}

// Local returns the absolute path of the checkout that overrides a git gem, or "".
func (c *Config) Local(gem string) string {
	if path := c.String("local." + gem); path != "" {
		return c.Expand(path)
	}
	return ""
}

// Build returns the options for a gem's native extensions, as one shell-quoted text.
func (c *Config) Build(gem string) string { return c.String("build." + gem) }

// IgnoreMessages reports whether a gem's post-install message is hidden.
func (c *Config) IgnoreMessages(gem string) bool {
	return c.Bool("ignore_messages", false) || c.Bool("ignore_messages."+gem, false)
}
