package rubyhost

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/cache"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, []byte(text), 0o777); err != nil {
		t.Fatal(err)
	}
}

func TestFactsAreThoseOfAPlainStart(t *testing.T) {
	ruby := testenv.Tool(t, "ruby")
	r, err := New(nil, proc.Scope{Dir: t.TempDir(), Vars: os.Environ()}).Ruby(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	want, err := exec.Command(ruby, "-e", `require "bundler"
		puts RUBY_VERSION, Gem::VERSION, Gem.dir, Gem.bindir, Gem.path, Gem.extension_api_version, Bundler.ruby_scope`).Output()
	if err != nil {
		t.Fatal(err)
	}
	got := slices.Concat([]string{r.Version, r.RubyGems, r.GemHome, r.BinDir}, r.GemPath, []string{r.ExtensionAPI, r.Scope(), ""})
	if strings.Join(got, "\n") != string(want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if len(r.DefaultGems()["psych"]) == 0 || r.Bundler("").Version == "" {
		t.Errorf("default gems %v, Bundler %v", r.DefaultGems(), r.Bundler(""))
	}
}

func TestCacheFollowsWhatAShimReads(t *testing.T) {
	ruby := testenv.Tool(t, "ruby")
	tmp := t.TempDir()
	log, project := filepath.Join(tmp, "log"), filepath.Join(tmp, "work", "app")
	write(t, filepath.Join(tmp, "shims", "ruby"), "#!/bin/sh\necho >>'"+log+"'\nexec "+ruby+" \"$@\"\n")
	write(t, filepath.Join(project, "Gemfile"), "")
	environ := []string{"PATH=" + filepath.Join(tmp, "shims"), "HOME=" + tmp, "RUBYLIB=" + filepath.Join(tmp, "lib")}
	store := cache.Open(filepath.Join(tmp, "cache"), tmp)
	defer store.Close()
	steps := []struct {
		name   string
		change func()
		starts int
	}{
		{"first run", func() {}, 1},
		{"no change", func() {}, 1},
		{"a version file above", func() { write(t, filepath.Join(tmp, "work", ".ruby-version"), "3.3.1") }, 2},
		{"its text", func() { write(t, filepath.Join(tmp, "work", ".ruby-version"), "3.3.2") }, 3},
		{"GEM_HOME", func() { environ = append(environ, "GEM_HOME="+tmp) }, 4},
		{"a RubyGems earlier on the load path", func() {
			write(t, filepath.Join(tmp, "lib", "rubygems.rb"), "$:.shift\nrequire 'rubygems'\n")
		}, 5},
		{"no change again", func() {}, 5},
	}
	for _, step := range steps {
		step.change()
		if _, err := New(store, proc.Scope{Dir: project, Vars: environ}).Ruby(t.Context()); err != nil {
			t.Fatalf("%s: %v", step.name, err)
		}
		if data, _ := os.ReadFile(log); len(data) != step.starts {
			t.Fatalf("%s: %d starts, want %d", step.name, len(data), step.starts)
		}
	}
}

func TestNoRuby(t *testing.T) {
	if _, err := New(nil, proc.Scope{Vars: []string{"PATH=" + t.TempDir()}}).Ruby(t.Context()); !errors.Is(err, ErrNoRuby) {
		t.Errorf("got %v", err)
	}
}

func TestUnbundled(t *testing.T) {
	got := Unbundled([]string{
		"RUBYOPT=-r/x/bundler/setup -w", "BUNDLER_SETUP=/x", "GEM_HOME=/bundle", "BUNDLER_ORIG_GEM_HOME=" + UnsetMark,
	})
	if _, set := got.Lookup("GEM_HOME"); set || got.Get("RUBYOPT") != "-w" || got.Get("BUNDLER_SETUP") != "" {
		t.Errorf("got %q", got)
	}
}

func TestUnbundledKeepsWhatAProgramSetOutsideABundle(t *testing.T) {
	if got := Unbundled([]string{"GEM_HOME=/mine", "BUNDLER_ORIG_GEM_HOME=" + UnsetMark}); got.Get("GEM_HOME") != "/mine" {
		t.Errorf("got %q", got)
	}
}

func TestUniversalRubyHasItsProcessor(t *testing.T) {
	for _, c := range [][3]string{
		{"universal-darwin-21", "universal.x86_64-darwin21", "x86_64-darwin-21"},
		{"universal-darwin-24", "universal.arm64e-darwin24", "arm64-darwin-24"},
		{"universal-java-17", "java", "universal-java-17"},
	} {
		r, _ := parseAnswer(answerMark + strings.Join([]string{"platform", c[0], "ruby_platform", c[1], "end", "end"}, "\x00"))
		if r.Platform != c[2] || r.ExtensionPlatform != c[0] {
			t.Errorf("%s: gems are for %s, and extensions go to %s", c[1], r.Platform, r.ExtensionPlatform)
		}
	}
}
