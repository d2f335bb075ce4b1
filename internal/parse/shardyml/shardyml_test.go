package shardyml

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

const (
	head = "name: app\nversion: 1.0\n"
	full = `name: app
version: 1.10
description: "An “app”"
license: MIT
homepage: https://example.com
documentation: https://example.com/doc
repository: https://example.com/app.git
crystal: 1.2
authors: [Ann <ann@example.com>]
dependencies:
  a: {codeberg: Ann/A, version: 1.10}
  b:
    git: git://www.GitHub.com/Ann/B
    tag: v1
    branch: main
  c: {hg: /srv/c, bookmark: next}
  d: {fossil: /srv/d, version: ""}
development_dependencies:
  e: {path: ../e}
executables: [tool]
libraries: {libz: "*"}
scripts: {postinstall: make}
targets: {app: {main: src/app.cr}}
`
)

func TestEveryAttribute(t *testing.T) {
	got, err := Parse(FileName, []byte(full))
	if err != nil {
		t.Fatal(err)
	}
	want := &Spec{
		Name: "app", Version: "1.10", Description: "An “app”", License: "MIT", Crystal: "1.2",
		Homepage: "https://example.com", Documentation: "https://example.com/doc", Repository: "https://example.com/app.git",
		Authors: []string{"Ann <ann@example.com>"},
		Dependencies: []Dependency{
			{"a", model.Source{Kind: "codeberg", Location: "Ann/A"}, "1.10", 11},
			{"b", model.Source{Kind: model.SourceGit, Location: "git://www.GitHub.com/Ann/B", Tag: "v1"}, "", 12},
			{"c", model.Source{Kind: model.SourceHg, Location: "/srv/c", Bookmark: "next"}, "", 16},
			{"d", model.Source{Kind: model.SourceFossil, Location: "/srv/d"}, "*", 17},
		},
		DevelopmentDependencies: []Dependency{{"e", model.Source{Kind: model.SourcePath, Location: "../e"}, "", 19}},
		Executables:             []string{"tool"},
		Libraries:               []model.Module{{Name: "libz", Version: "*"}},
		Postinstall:             "make",
		Targets:                 []Target{{"app", "src/app.cr"}},
		Warnings:                []Problem{{15, `"branch" is ignored, since b has a tag`, true}},
	}
	if diff := cmp.Diff(want, got, cmpopts.IgnoreUnexported(Spec{})); diff != "" {
		t.Error(diff)
	}
	for _, d := range got.Dependencies {
		if again := d.WithConstraint(d.Constraint()); again != d {
			t.Errorf("%+v became %+v", d, again)
		}
	}
}

func TestErrors(t *testing.T) {
	dep := head + "dependencies:\n  a:\n"
	for text, want := range map[string]string{
		"":                          `:1: missing required attribute "name"`,
		"Name: a\nversion: 1":       "line 1 must be in lower case",
		head + "name: b":            `:3: duplicate attribute "name" (first on line 1)`,
		head + "x:\n  y: 1\n  y: 2": `:5: duplicate attribute "y"`,
		head + "crystal: >= 1.0":    "needs quotes",
		head + "authors: Ann":       ":3: authors must be a list",
		head + "libraries:\n  z:":   `:4: library "z" has no version`,
		head + "targets:\n  t:":     `:4: target "t" has no "main"`,
		head + "dependencies:\n\u00a0\u00a0a:\n    path: a": "non-breaking space",
		head + "dependencies:\n  ../a: {path: a}":           `:4: "../a" cannot be the name`,
		head + "x: &x {path: a}\ndependencies:\n  a: *x":    ":5: dependency a is a YAML alias",
		dep + "    version: 1":                              `:4: dependency "a" has no source`,
		dep + "    GitHub: a/a":                             `:5: dependency "a" has no source: "GitHub" must be in lower case`,
		dep + "    path: a\n    git: b":                     `:6: dependency "a" has two sources`,
		dep + "    path: a\n    version: “~> 1.0”":          "curly quote",
		head + "x: " + strings.Repeat("[", 20_000):          "max depth",
		head + strings.Repeat("#", MaxSize):                 "larger than the limit",
	} {
		if _, err := Parse(FileName, []byte(text)); err == nil || !strings.Contains(err.Error(), want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%.80q: got %v, want %s", text, err, want)
		}
	}
}

func TestReleasesAreReadAsLenientlyAsShardsReadsThem(t *testing.T) {
	text := head + "dependencies: ~\nhomepage: a\nhomepage: [b]\ndevelopment_dependencies:\n  a: {path: x}\n  a: {path: y}\n"
	if _, err := ParseRelease(FileName, []byte(text)); err != nil {
		t.Error(err)
	}
}

func TestAliasesAreNeverExpanded(t *testing.T) {
	text := head + "a0: &a0 [x, x]\n"
	for i := 1; i < 100; i++ {
		text += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i, i-1)
	}
	if _, err := Parse(FileName, []byte(text)); err != nil {
		t.Error(err)
	}
}

func TestTabsGiveTheCleanResult(t *testing.T) {
	spec, err := Parse(FileName, []byte(head+"dependencies:\n\ta:\n\t\tpath: a\t\n"))
	if err != nil || spec.Dependencies[0].Source.Location != "a" || len(spec.Warnings) != 1 {
		t.Errorf("%+v, %v", spec, err)
	}
}

func TestValidate(t *testing.T) {
	for text, want := range map[string]string{
		head:                          "",
		"name: 9a--b_\nversion: 1..x": "name must not start with a digit|name must not start or end with an underscore or dash|name must not have consecutive underscores or dashes|version must not have consecutive dots or dashes",
		"name: " + strings.Repeat("a", 51) + "\nversion: x": "name must be 50 characters or less|version must contain digits",
		"name: Crystal\nversion: 1":                         `?name should be in lower case|?name should not contain "crystal"`,
		head + "authors: [<a@b>]\nlicence: MIT":             `authors has "<a@b>", which lacks a name|?unknown attribute "licence"`,
		head + "dependencies: {a: {path: a, version: ^1}}":  `?the requirement "^1" is taken as "= ^1"`,
	} {
		spec, err := Parse(FileName, []byte(text))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, p := range spec.Validate() {
			got = append(got, map[bool]string{true: "?"}[p.Warning]+p.Message)
		}
		if strings.Join(got, "|") != want {
			t.Errorf("%q: %q", text, got)
		}
	}
}

var added = Dependency{Name: "new", Source: model.Source{Kind: "github", Location: "o/new"}, Version: "~> 1.0"}

func TestAddAndRemove(t *testing.T) {
	const entry = "  new:\n    github: o/new\n    version: ~> 1.0\n"
	for _, c := range []struct{ before, after string }{
		{"", "\ndependencies:\n" + entry},
		{"dependencies: # mine\n  a:\n    path: a # here\n\n# next\nlicense: MIT\n", "dependencies: # mine\n  a:\n    path: a # here\n" + entry + "\n# next\nlicense: MIT\n"},
		{
			"dependencies:\n    a:\n        path: a\n        version: '1'\n\n    b: {path: b}\n",
			"dependencies:\n    a:\n        path: a\n        version: '1'\n\n    b: {path: b}\n\n    new:\n        github: o/new\n        version: '~> 1.0'\n",
		},
		{"authors:\n- Ann\n", "authors:\n- Ann\n\ndependencies:\n" + entry},
	} {
		after, err := Add([]byte(head+c.before), added, false)
		if string(after) != head+c.after {
			t.Errorf("adding to %q gave %q, %v", c.before, after, err)
		}
		if back, err := Remove(after, "new"); string(back) != head+c.before {
			t.Errorf("removing from %q gave %q, %v", c.after, back, err)
		}
	}
	for _, empty := range []string{"", " ~", " {}"} {
		after, err := Add([]byte(head+"development_dependencies:"+empty+"\nlicense: MIT\n"), added, true)
		if want := head + "development_dependencies:\n" + entry + "license: MIT\n"; string(after) != want {
			t.Errorf("adding to %q gave %q, %v", empty, after, err)
		}
	}
	for _, refused := range []string{"dependencies: {a: {path: a}}", "dependencies:\n  new: {path: a}"} {
		if _, err := Add([]byte(head+refused), added, false); err == nil {
			t.Errorf("%q was edited", refused)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(full)
	f.Add(head + "dependencies:\n\ta:\n\t\tpath: a\n")
	f.Add("version: 1.0\nshards:\n  a: # Overridden\n    github: o/a\n    commit: abc\n")
	f.Fuzz(func(t *testing.T, text string) {
		_, _ = ParseOverride(OverrideFileName, []byte(text))
		_, _ = ParsePins("shard.lock", []byte(text))
		spec, err := Parse(FileName, []byte(text))
		if err != nil {
			return
		}
		spec.Validate()
		for _, d := range spec.Dependencies {
			_, _ = Remove([]byte(text), d.Name)
		}
		if after, err := Add([]byte(text), added, false); err == nil {
			if spec, err := Parse(FileName, after); err != nil || spec.Dependencies[len(spec.Dependencies)-1].Name != added.Name {
				t.Errorf("adding gave %q", after)
			}
		}
	})
}

func FuzzScalar(f *testing.F) {
	for _, text := range []string{"~> 1.0", ">= 1", "git@host:a/b", "a: b", "a #b", "x\ny: z", "-", "é", "a:"} {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "?")
		var got struct{ Key yaml.Node }
		if err := yaml.Unmarshal([]byte("key: "+Scalar(text)+"\n"), &got); err != nil || got.Key.Value != text {
			t.Errorf("%q reads back as %q, %v", text, got.Key.Value, err)
		}
	})
}
