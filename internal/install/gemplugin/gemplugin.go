// Package gemplugin puts a Bundler plugin where Bundler looks for it, without running it. A Gemfile that
// waits for its plugin declares no gems until then, and Bundler would empty the lock when the application starts.
package gemplugin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"gopkg.in/yaml.v3"

	"depsolve/internal/archive"
	"depsolve/internal/fault"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/textfile"
)

// Folder is the plugin folder of a project (.bundle/plugin) or of a user.
type Folder string

// index is Bundler's list of a Folder's plugins.
type index struct {
	Commands    map[string]string   `yaml:"commands"`
	Hooks       map[string][]string `yaml:"hooks"`
	LoadPaths   map[string][]string `yaml:"load_paths"`
	PluginPaths map[string]string   `yaml:"plugin_paths"`
	Sources     map[string]string   `yaml:"sources"`
}

func (f Folder) indexFile() string { return filepath.Join(string(f), "index") }

func (f Folder) read() (ix index, err error) {
	text, _, err := textfile.Read(f.indexFile())
	if errors.Is(err, fs.ErrNotExist) {
		return ix, nil
	} else if err == nil {
		err = yaml.Unmarshal(text, &ix)
	}
	if err != nil {
		return ix, fault.Input("%w", err).At(f.indexFile(), 0).WithHint("delete the file, and install again")
	}
	return ix, nil
}

// Path returns the folder of an installed plugin, or "".
func (f Folder) Path(name string) string {
	ix, _ := f.read()
	if path := ix.PluginPaths[name]; path != "" && textfile.Exists(path) {
		return path
	}
	return ""
}

// Install unpacks the archive of one of the plugins that package gemfile understands, and lists it in the index.
func (f Folder) Install(ctx context.Context, name, version, gem string) error {
	ix, err := f.read()
	if err != nil {
		return err
	}
	dir := filepath.Join(string(f), "gems", name+"-"+version)
	if err := unpack(ctx, gem, dir); err != nil {
		return err
	}
	// Bundler learns a plugin's hooks and commands by running it. Those of these two have never changed.
	hooks := []string{"after-install-all"}
	if name == gemfile.Bootboot {
		hooks, ix.Commands = append(hooks, "before-install-all"), with(ix.Commands, name, name)
	}
	for _, hook := range hooks {
		if !slices.Contains(ix.Hooks[hook], name) {
			ix.Hooks = with(ix.Hooks, hook, append(ix.Hooks[hook], name))
		}
	}
	ix.PluginPaths = with(ix.PluginPaths, name, filepath.ToSlash(dir))
	ix.LoadPaths = with(ix.LoadPaths, name, []string{filepath.ToSlash(dir) + "/lib"})
	return textfile.WriteFile(f.indexFile(), ix.bytes())
}

func with[V any](m map[string]V, key string, value V) map[string]V {
	if m == nil {
		m = map[string]V{}
	}
	m[key] = value
	return m
}

func unpack(ctx context.Context, gem, dir string) error {
	if err := os.RemoveAll(dir); err != nil {
		return err
	}
	err := archive.WalkFile(ctx, gem, func(entry archive.Entry, content io.Reader) error {
		if entry.Name != "data.tar.gz" {
			return nil
		}
		return archive.Extract(ctx, content, dir, archive.Options{})
	})
	if err == nil && !textfile.IsFile(filepath.Join(dir, "plugins.rb")) {
		return fault.Outside("%s is not a Bundler plugin: it has no plugins.rb", filepath.Base(dir))
	}
	return err
}

// bytes writes the index in the one layout that Bundler's own small YAML reader takes.
func (ix *index) bytes() []byte {
	var out strings.Builder
	texts := func(heading string, m map[string]string) {
		out.WriteString(heading + ":\n")
		for _, key := range slices.Sorted(maps.Keys(m)) {
			fmt.Fprintf(&out, "  %s: %s\n", key, strconv.Quote(m[key]))
		}
	}
	lists := func(heading string, m map[string][]string) {
		out.WriteString(heading + ":\n")
		for _, key := range slices.Sorted(maps.Keys(m)) {
			fmt.Fprintf(&out, "  %s:\n", key)
			for _, item := range m[key] {
				fmt.Fprintf(&out, "  - %s\n", strconv.Quote(item))
			}
		}
	}
	out.WriteString("---\n")
	texts("commands", ix.Commands)
	lists("hooks", ix.Hooks)
	lists("load_paths", ix.LoadPaths)
	texts("plugin_paths", ix.PluginPaths)
	texts("sources", ix.Sources)
	return []byte(out.String())
}
