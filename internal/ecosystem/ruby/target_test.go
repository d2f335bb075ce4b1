package ruby

import (
	"path/filepath"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/testenv/runenv"
)

func TestTargetWithoutRuby(t *testing.T) {
	for _, c := range []struct{ name, flag, directive, locked, file, ruby, rubygems, bundler string }{
		{"the flag wins", "3.2.2-p53", `ruby "3.3.1"`, "ruby 3.3.1p55", "3.0.7", "ruby 3.2.2p53", "3.4.10", "2.4.10"},
		{"an exact directive", "", `ruby "3.3.1"`, "ruby 3.2.2p53", "3.0.7", "ruby 3.3.1", "3.5.9", "2.5.9"},
		{"the lock adds a patchlevel", "", `ruby "3.3.1"`, "ruby 3.3.1p55", "", "ruby 3.3.1p55", "3.5.9", "2.5.9"},
		{"the lock before the file", "", `ruby ">= 3"`, "ruby 4.0.1", "3.0.7", "ruby 4.0.1", "4.0.3", "4.0.3"},
		{"the file when the lock is excluded", "", `ruby "< 3"`, "ruby 4.0.1", "ruby-2.6.10@app", "ruby 2.6.10", "3.0.3", "1.17.3"},
		{"the lower bound", "", `ruby "< 4", ">= 3.4"`, "", "2.7.8", "ruby 3.4.0", "3.6.2", "2.6.2"},
		{"before the numbers went in step", "2.7.8", "", "", "", "ruby 2.7.8", "3.1.6", "2.1.4"},
		{"a later patch", "4.0.4", "", "", "", "ruby 4.0.4", "4.0.10", "4.0.10"},
		{"a preview", "3.4.0-preview1", "", "", "", "ruby 3.4.0.preview1", "3.6.2", "2.6.2"},
		{"an engine", "", `ruby "3.1.4", engine: "jruby", engine_version: "9.4.5.0"`, "", "", "ruby 3.1.4 (jruby 9.4.5.0)", "3.3.26", "2.3.26"},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			writeText(t, filepath.Join(dir, "Gemfile"), c.directive)
			writeText(t, filepath.Join(dir, ".ruby-version"), c.file+"\n")
			e := runenv.New(t, dir, "PATH=")
			p, err := open(t.Context(), e, filepath.Join(dir, "Gemfile"), Settings{RubyVersion: c.flag}, ecosystem.Options{})
			if err != nil {
				t.Fatal(err)
			}
			target := p.targetFor(t.Context(), &model.Graph{Runtime: c.locked})
			got := [...]string{target.ruby.String(), target.rubygems.String(), p.bundlerFor(target, nil).String()}
			if want := [...]string{c.ruby, c.rubygems, c.bundler}; got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func FuzzInterpreter(f *testing.F) {
	f.Add("ruby 3.1.4p0 (jruby 9.4.5.0)")
	f.Add("3.5.0-preview1")
	f.Add("ruby \r (")
	f.Fuzz(func(t *testing.T, text string) {
		if in, ok := parseInterpreter(text); ok && !allows(in.version, ">= 0.A.A") && !allows(in.version, "< 0") {
			t.Errorf("%q gave %q, which is no version", text, in.version)
		}
	})
}
