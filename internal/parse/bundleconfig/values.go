package bundleconfig

import (
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/fault"
)

// Level is one of the places that a setting can come from.
type Level string

// The levels, from the strongest to the weakest.
const (
	Unspecified Level = ""
	Flag        Level = "flag"
	Project     Level = "project"
	Variable    Level = "variable"
	User        Level = "user"
)

// Value is what one level says of a setting.
type Value struct {
	Name  string `json:"name"`
	Text  string `json:"value"`
	Level Level  `json:"level"`
	// Origin is the file's path or the variable's name.
	Origin string `json:"origin"`
}

// Values returns every value that a setting has, the one that counts first.
func (c *Config) Values(name string) (values []Value) {
	key := Key(name)
	origins := [levels]string{"", c.projectFile, key, c.userFile}
	for i, level := range [levels]Level{Flag, Project, Variable, User} {
		// In the home folder, the user's file is also where a project's would be.
		isTwin := level == Project && c.projectFile == c.userFile
		if text, ok := c.values[i][key]; ok && !isTwin {
			values = append(values, Value{name, text, level, origins[i]})
		}
	}
	return values
}

// The settings whose values Bundler does not take as text.
const (
	switches = ` allow_offline_install auto_clean_without_path auto_install cache_all cache_all_platforms clean
		default_install_uses_path deployment disable_checksum_validation disable_exec_load disable_local_branch_check
		disable_local_revision_check disable_shared_gems disable_version_check force_ruby_platform forget_cli_options
		frozen gem.changelog gem.coc gem.mit git.allow_insecure global_gem_cache ignore_messages init_gems_rb inline
		lockfile_checksums no_install no_prune path_relative_to_cwd path.system plugins prefer_patch
		print_only_version_number setup_makes_kernel_gem_public silence_deprecations silence_root_warning
		update_requires_all_flag`
	numbers = "jobs redirect retry ssl_verify_mode timeout"
	lists   = "only with without"
	// These may hold a colon and yet are no credentials.
	plainTexts = "bin build cache_path console gemfile local mirror path shebang system_bindir version"
)

func isOneOf(names, name string) bool { return slices.Contains(strings.Fields(names), name) }

// converted returns the value as Ruby code, unless Bundler takes it as text.
func (v Value) converted() (code string, ok bool) {
	family, _, _ := strings.Cut(v.Name, ".")
	switch {
	case isOneOf(lists, v.Name):
		symbols := strings.FieldsFunc(v.Text, func(r rune) bool { return r == ':' || r == ' ' })
		for i := range symbols {
			symbols[i] = ":" + symbols[i]
		}
		return "[" + strings.Join(symbols, ", ") + "]", true
	case isOneOf(switches, v.Name) || isOneOf(switches, family) || v.Text == "false":
		return strconv.FormatBool(truthy(v.Text)), true
	case isOneOf(numbers, v.Name):
		return strconv.Itoa(leadingInt(v.Text)), true
	}
	return v.Text, false
}

// String returns the value as `bundle config --parseable` prints it.
func (v Value) String() string {
	text, _ := v.converted()
	return text
}

// Inspect returns the value as `bundle config` prints it, with text in quotes.
func (v Value) Inspect() string {
	if code, ok := v.converted(); ok {
		return code
	}
	return strconv.Quote(v.Text)
}

// Redacted returns the value without the secret that it may hold.
func (v Value) Redacted() Value {
	const hidden = "[REDACTED]"
	family, _, _ := strings.Cut(v.Name, ".")
	_, isConverted := v.converted()
	user, password, isPair := strings.Cut(v.Text, ":")
	switch {
	case v.Name == "gem.push_key":
		v.Text = hidden
	case isConverted || isOneOf(plainTexts, family) || family == "gem":
	case password == "x-oauth-basic":
		v.Text = hidden + ":" + password
	case isPair:
		v.Text = user + ":" + hidden
	case strings.Contains(v.Name, "."):
		v.Text = hidden // Any other name with a dot is a host's, and this is a token for it.
	}
	return v
}

// Set writes one setting to the project's file or to the user's. Unlike Save it can write an empty value.
func (c *Config) Set(level Level, name, value string) error {
	if isOneOf(lists, name) {
		value = strings.ReplaceAll(value, " ", ":")
	}
	changes := []Change{{Name: name, Value: value, Blank: value == ""}}
	file, index := c.fileOf(level)
	switch name {
	case "path":
		changes = append(changes, Change{Name: "path.system"})
	case "path.system":
		if truthy(value) {
			changes = append(changes, Change{Name: "path"})
		}
	case "with", "without":
		other := map[string]string{"with": "without", "without": "with"}[name]
		for group := range strings.SplitSeq(c.values[index][Key(other)], ":") {
			if group != "" && slices.Contains(strings.Split(value, ":"), group) {
				return fault.Input("the group %s cannot be in %s, since %s has it in %s", group, name, file, other)
			}
		}
	}
	return save(file, changes)
}

// Unset removes one setting from the project's file or from the user's.
func (c *Config) Unset(level Level, name string) error {
	file, _ := c.fileOf(level)
	if file == "" {
		return nil
	}
	return save(file, []Change{{Name: name}})
}

func (c *Config) fileOf(level Level) (path string, index int) {
	if level == User {
		return c.userFile, levelUser
	}
	return c.projectFile, levelProject
}
