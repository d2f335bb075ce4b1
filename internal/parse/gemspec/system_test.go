package gemspec

import (
	"encoding/json"
	"os/exec"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"depsolve/internal/parse/ruby"
	"depsolve/internal/testenv"
)

func TestInstalledGemspecsReadAsRubyReadsThem(t *testing.T) {
	const script = `require "json"; require "yaml"
files = Gem.path.flat_map { |dir| Dir["#{dir}/specifications/**/*.gemspec"] }
puts JSON.generate(files.map { |file| { path: file, yaml: eval(File.read(file, encoding: "UTF-8")).to_yaml } })`
	out, err := exec.CommandContext(t.Context(), testenv.Tool(t, "ruby"), "-e", script).Output()
	var dumps []Dump
	if err != nil || json.Unmarshal(out, &dumps) != nil || len(dumps) == 0 {
		t.Fatalf("ruby listed no gemspecs: %v", err)
	}
	l := NewLoader(ruby.Options{NoExec: true, Target: func() *ruby.Target { return &ruby.Target{RubyGems: "3.3.15"} }})
	for _, dump := range dumps {
		want, err := dump.spec()
		if err != nil {
			t.Fatal(err)
		}
		got, err := l.Load(t.Context(), dump.Path)
		if err != nil {
			t.Error(err)
		} else if diff := cmp.Diff(want, got, cmpopts.EquateEmpty(), cmpopts.IgnoreFields(Dependency{}, "Line"),
			cmpopts.IgnoreFields(Spec{}, "Date", "RubygemsVersion")); diff != "" {
			t.Errorf("%s (-ruby +ours):\n%s", dump.Path, diff)
		}
	}
	t.Logf("compared %d gemspecs", len(dumps))
}
