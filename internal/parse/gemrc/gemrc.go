// Package gemrc reads the network settings in RubyGems' own configuration files.
package gemrc

import (
	"cmp"
	"os"
	"path/filepath"
	"runtime"
	"strings"

	"depsolve/internal/paths"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
)

// NoProxy is the value of http_proxy that turns proxies off.
const NoProxy = ":no_proxy"

// Value is one setting. The zero value is unset.
type Value struct {
	Text string
	File string
}

// Config has the settings that Bundler takes from these files. Paths are absolute.
type Config struct {
	Proxy, CACert, ClientCert Value
}

// Load reads the system's file, then the user's or those in $GEMRC. The last that has a key wins.
// Like RubyGems, it passes over a file or a line that it cannot read.
func Load(scope proc.Scope) Config {
	var c Config
	for _, file := range files(scope) {
		if text, err := os.ReadFile(file); err == nil {
			c.read(string(text), file)
		}
	}
	for _, path := range [...]*string{&c.CACert.Text, &c.ClientCert.Text} {
		if *path != "" {
			*path = scope.Abs(paths.ExpandHome(scope.Home(), *path))
		}
	}
	return c
}

func files(scope proc.Scope) []string {
	list := []string{systemFile(scope)}
	home := cmp.Or(scope.Vars.Get("HOME"), scope.Home())
	if named, ok := scope.Vars.Lookup("GEMRC"); ok {
		for _, file := range filepath.SplitList(named) {
			list = append(list, scope.Abs(file))
		}
		return list
	}
	if home == "" {
		return list
	}
	own := filepath.Join(scope.Abs(home), ".gemrc")
	if !textfile.Exists(own) {
		settings := cmp.Or(scope.Vars.Get("XDG_CONFIG_HOME"), filepath.Join(home, ".config"))
		own = filepath.Join(scope.Abs(settings), "gem", "gemrc")
	}
	return append(list, own)
}

// systemFile lies in the folder of settings that Ruby was built with. To ask Ruby would take longer than a whole lock,
// so this goes by where it is installed: PREFIX/etc unless the system's packages put it there.
func systemFile(scope proc.Scope) string {
	if runtime.GOOS == "windows" {
		return filepath.Join(cmp.Or(scope.Vars.Get("ProgramData"), `C:\ProgramData`), "gemrc")
	}
	if ruby := scope.LookPath("ruby"); ruby != "" {
		installed, _ := filepath.EvalSymlinks(ruby)
		for _, program := range [...]string{cmp.Or(installed, ruby), ruby} {
			file := filepath.Join(program, "..", "..", "etc", "gemrc")
			if textfile.Exists(file) {
				return file
			}
		}
	}
	return "/etc/gemrc"
}

// read takes the top-level "key: value" lines, as RubyGems' own reader does. A key may be a symbol or a string.
func (c *Config) read(text, file string) {
	values := map[string]*Value{"http_proxy": &c.Proxy, "ssl_ca_cert": &c.CACert, "ssl_client_cert": &c.ClientCert}
	for line := range strings.Lines(strings.TrimPrefix(text, "\uFEFF")) {
		key, rest, _ := strings.Cut(strings.TrimPrefix(line, ":"), ":")
		if value := values[strings.Trim(key, `"'`)]; value != nil {
			*value = Value{scalar(rest), file}
		}
	}
}

func scalar(text string) string {
	text = strings.TrimSpace(text)
	if text != "" && (text[0] == '"' || text[0] == '\'') {
		quoted, _, _ := strings.Cut(text[1:], text[:1])
		if text[0] == '"' {
			quoted = strings.ReplaceAll(quoted, `\\`, `\`)
		}
		return quoted
	}
	text, _, _ = strings.Cut(text, "#")
	text = strings.TrimSpace(text)
	switch text {
	case "~", "null", "false":
		return ""
	}
	return text
}
