package bundleconfig

import (
	"cmp"
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// gemrcFiles returns RubyGems' own settings files, from the weakest to the strongest.
func gemrcFiles(scope proc.Scope) []string {
	user := filepath.Join(scope.Home(), ".gemrc")
	if !textfile.Exists(user) {
		settings := cmp.Or(scope.Vars.Get("XDG_CONFIG_HOME"), filepath.Join(scope.Home(), ".config"))
		user = filepath.Join(settings, "gem", "gemrc")
	}
	files := append([]string{"/etc/gemrc", user}, filepath.SplitList(scope.Vars.Get("GEMRC"))...)
	for i, file := range files {
		files[i] = scope.Abs(file)
	}
	return files
}

// gemrc returns one of the few settings that Bundler takes from RubyGems' files, or "".
// Their keys may be written as strings or as symbols.
func (c *Config) gemrc(key string) (value string) {
	for _, file := range gemrcFiles(c.scope) {
		text, _ := os.ReadFile(file)
		for line := range strings.Lines(string(text)) {
			if rest, ok := strings.CutPrefix(strings.TrimPrefix(line, ":"), key+":"); ok {
				value = unquote(strings.TrimSpace(rest))
			}
		}
	}
	return value
}

// Proxy returns the proxy that .gemrc names for gem servers, or "". It outranks the variables.
func (c *Config) Proxy() string {
	if proxy := c.gemrc("http_proxy"); strings.Contains(proxy, "://") {
		return proxy
	}
	return ""
}
