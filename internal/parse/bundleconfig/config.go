// Package bundleconfig reads Bundler's settings with Bundler's precedence, and writes keys back
// to the project's own file. From strongest to weakest the levels are: this run's flags, the
// project's .bundle/config, BUNDLE_* variables, and the user's config.
package bundleconfig

import (
	"cmp"
	"maps"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/paths"
	"depsolve/internal/proc"
)

const (
	levelFlag = iota
	levelProject
	levelEnv
	levelUser
	levels
)

// Config is the settings of one project. It is immutable, and so safe for concurrent use.
// Methods take names as `bundle config` does: "path", "build.pg", "gems.example.com".
type Config struct {
	root        string
	home        string
	projectFile string
	userFile    string
	values      [levels]map[string]string // by Key
}

// Load reads the settings for the project whose Gemfile is in root.
func Load(scope proc.Scope, root string) (*Config, error) {
	c := &Config{root: root, home: cmp.Or(scope.Vars.Get("HOME"), scope.Vars.Get("USERPROFILE"))}
	env := map[string]string{}
	for _, entry := range scope.Vars {
		if key, value, _ := strings.Cut(entry, "="); strings.HasPrefix(key, "BUNDLE_") {
			env[key] = value
		}
	}
	c.values[levelEnv] = env
	c.projectFile = filepath.Join(root, ".bundle", "config")
	if dir, ok := env["BUNDLE_APP_CONFIG"]; ok {
		c.projectFile = filepath.Join(c.Expand(dir), "config")
	}
	switch {
	case env["BUNDLE_CONFIG"] != "":
		c.userFile = scope.Abs(env["BUNDLE_CONFIG"])
	case env["BUNDLE_USER_CONFIG"] != "":
		c.userFile = scope.Abs(env["BUNDLE_USER_CONFIG"])
	case env["BUNDLE_USER_HOME"] != "":
		c.userFile = filepath.Join(scope.Abs(env["BUNDLE_USER_HOME"]), "config")
	case c.home != "":
		c.userFile = filepath.Join(scope.Abs(c.home), ".bundle", "config")
	}
	if c.Ignored() {
		return c, nil
	}
	var err error
	if c.values[levelProject], err = readFile(c.projectFile); err != nil {
		return nil, err
	}
	if c.values[levelUser], err = readFile(c.userFile); err != nil {
		return nil, err
	}
	return c, nil
}

// Key returns the variable, and the key in a file, that holds a setting: "build.my-gem" is BUNDLE_BUILD__MY___GEM.
func Key(name string) string {
	if strings.HasPrefix(name, "http") || strings.HasPrefix(name, "mirror.http") {
		if url, timeout := strings.CutSuffix(name, fallbackSuffix); strings.Contains(url, "://") {
			name = withSlash(url)
			if timeout {
				name += fallbackSuffix
			}
		}
	}
	return "BUNDLE_" + strings.ToUpper(escapeKey(name))
}

func escapeKey(name string) string {
	return strings.ReplaceAll(strings.ReplaceAll(name, ".", "__"), "-", "___")
}

func nameOf(key string) string {
	key = strings.TrimPrefix(key, "BUNDLE_")
	return strings.ToLower(strings.ReplaceAll(strings.ReplaceAll(key, "___", "-"), "__", "."))
}

func withSlash(url string) string { return strings.TrimSuffix(url, "/") + "/" }

// Root is the folder that relative settings start from.
func (c *Config) Root() string { return c.root }

// ProjectFile is the path of the project's own settings, which need not exist.
func (c *Config) ProjectFile() string { return c.projectFile }

// UserHome is Bundler's folder for the user, usually ~/.bundle. It is relative if its variable is.
func (c *Config) UserHome() string {
	return cmp.Or(c.values[levelEnv]["BUNDLE_USER_HOME"], filepath.Join(c.home, ".bundle"))
}

// Ignored reports whether BUNDLE_IGNORE_CONFIG turns both files off.
func (c *Config) Ignored() bool {
	_, ok := c.values[levelEnv]["BUNDLE_IGNORE_CONFIG"]
	return ok
}

// Override returns a Config in which the setting has the value, as a flag would give it.
func (c *Config) Override(name, value string) *Config {
	next := *c
	next.values[levelFlag] = map[string]string{}
	maps.Copy(next.values[levelFlag], c.values[levelFlag])
	next.values[levelFlag][Key(name)] = value
	return &next
}

// Lookup returns a setting's text from the strongest level that has it.
func (c *Config) Lookup(name string) (string, bool) {
	key := Key(name)
	for _, level := range c.values {
		if value, ok := level[key]; ok {
			return value, true
		}
	}
	return "", false
}

// String returns a setting's text, or "" when it is unset or "false".
func (c *Config) String(name string) string {
	if value, _ := c.Lookup(name); value != "false" {
		return value
	}
	return ""
}

// Bool returns a switch, or fallback when it is unset.
func (c *Config) Bool(name string, fallback bool) bool {
	if value, ok := c.Lookup(name); ok {
		return truthy(value)
	}
	return fallback
}

// Int returns a number as Ruby's to_i reads it, or fallback when it is unset.
func (c *Config) Int(name string, fallback int) int {
	if value, ok := c.Lookup(name); ok {
		return leadingInt(value)
	}
	return fallback
}

// List returns a setting whose items are separated by colons or spaces.
func (c *Config) List(name string) []string {
	value, _ := c.Lookup(name)
	return strings.FieldsFunc(value, func(r rune) bool { return r == ':' || r == ' ' })
}

// Names returns the sorted names of all settings that begin with prefix, in lower case.
func (c *Config) Names(prefix string) []string {
	var names []string
	for _, level := range c.values {
		for key := range level {
			if name := nameOf(key); strings.HasPrefix(name, prefix) {
				names = append(names, name)
			}
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

// Origin says where a setting's value comes from, for a message: a file or a variable. It is "" when unset.
func (c *Config) Origin(name string) string {
	key := Key(name)
	for i, origin := range [levels]string{"the command line", c.projectFile, "$" + key, c.userFile} {
		if _, ok := c.values[i][key]; ok {
			return origin
		}
	}
	return ""
}

// Expand makes a path from a setting absolute: "~" is the home folder, and others start from Root.
func (c *Config) Expand(path string) string {
	path = paths.ExpandHome(c.home, path)
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(c.root, path)
}

func truthy(value string) bool {
	switch strings.ToLower(value) {
	case "false", "f", "no", "n", "0", "":
		return false
	}
	return true
}

func leadingInt(value string) int {
	value = strings.TrimSpace(value)
	end := 0
	for end < len(value) && (value[end] >= '0' && value[end] <= '9' || end == 0 && value[0] == '-') {
		end++
	}
	n, _ := strconv.Atoi(value[:end])
	return n
}
