package gemspec

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/parse/ruby"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
)

func writeTree(t *testing.T, tree map[string]string) string {
	dir := t.TempDir()
	for name, text := range tree {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func specOf(name, body string) string {
	return "Gem::Specification.new('" + name + "', '1.0') do |s|\n" + body + "\nend\n"
}

const listsWithGit = "s.files = `git ls-files -z`.split(\"\\x0\").reject { |f| f.start_with?('test/') }\n" +
	"s.bindir = 'exe'\ns.executables = s.files.grep(%r{^exe/}) { |f| File.basename(f) }\ns.add_dependency 'rake', '~> 13'\n"

func TestUnknownFieldsAreCompletedOnDemand(t *testing.T) {
	for name, prefix := range map[string]string{"built in": "", "by Ruby": "Struct\n"} {
		t.Run(name, func(t *testing.T) {
			if prefix != "" {
				testenv.Tool(t, "ruby")
				testenv.Tool(t, "git")
			}
			dir := writeTree(t, map[string]string{"a.gemspec": prefix + specOf("a", listsWithGit), "exe/run": "", "test/t.rb": ""})
			l := NewLoader(ruby.Options{NoExec: prefix == "", Scope: proc.Scope{Dir: dir, Vars: os.Environ()}})
			spec, err := l.Load(t.Context(), filepath.Join(dir, "a.gemspec"))
			if err != nil || spec.Dependencies[0].Name != "rake" || prefix == "" && spec.Unknown != FieldFiles|FieldExecutables {
				t.Fatalf("got %+v, %v", spec, err)
			}
			spec, err = l.Complete(t.Context(), spec, Installing, dir)
			if err != nil || !slices.Equal(spec.Executables, []string{"run"}) || !slices.Equal(spec.Files, []string{"a.gemspec", "exe/run"}) {
				t.Errorf("got %+v, %v", spec, err)
			}
		})
	}
}

func TestRequirePathsAreACopyOnceThereAreExtensions(t *testing.T) {
	body := "s.require_paths << 'kept'; s.extensions << 'ext/extconf.rb'; s.require_paths << 'lost'"
	specs, err := NewLoader(ruby.Options{NoExec: true}).Find(t.Context(), writeTree(t, map[string]string{"a.gemspec": specOf("a", body)}), "")
	if err != nil || !slices.Equal(specs[0].RequirePaths, []string{"lib", "kept"}) {
		t.Errorf("got %+v, %v", specs, err)
	}
}

func TestUnreadableGemspecs(t *testing.T) {
	for text, want := range map[string]string{
		specOf("a", "s.version = `git describe`"):                 "a.gemspec:2: the gem's version depends on the output of `git describe`",
		specOf("a", "s.add_dependency 'b' if RUBY_VERSION < '3'"): "list of dependencies depends on the target Ruby's RUBY_VERSION",
		specOf("a", "s.version = 'one'"):                          "a.gemspec:2:",
		specOf("../a", ""):                                        "may hold only",
		specOf("a", `s.add_dependency "b\nc"`):                    "not a valid gem name",
		"Gem::Specification.new('a')":                             "no version",
		"1":                                                       "not in a Gem::Specification",
	} {
		_, err := NewLoader(ruby.Options{NoExec: true}).Find(t.Context(), writeTree(t, map[string]string{"a.gemspec": text}), "")
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestFindFollowsBundlersGlob(t *testing.T) {
	dir := writeTree(t, map[string]string{
		"a.gemspec": specOf("a", ""), ".gemspec": specOf("dot", ""), "b/b.gemspec": specOf("b", ""), "copy/a.gemspec": specOf("a", ""),
		"x/y/deep.gemspec": specOf("deep", ""), ".hidden/h.gemspec": specOf("h", ""), "nothing.gemspec": "nil",
	})
	specs, err := NewLoader(ruby.Options{NoExec: true}).Find(t.Context(), dir, "")
	var got []string
	for _, spec := range specs {
		got = append(got, filepath.ToSlash(strings.TrimPrefix(spec.LoadedFrom, dir)))
	}
	if want := []string{"/b/b.gemspec", "/.gemspec", "/a.gemspec"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v, %v; want %v", got, err, want)
	}
}

func TestValidate(t *testing.T) {
	const valid = "s.summary = 'x'; s.author = 'y'; s.homepage = 'https://a.test'; s.license = 'MIT'; s.files = Dir['**/*']; s.required_ruby_version = '>= 3'\n"
	for body, want := range map[string]string{
		"":                                   "",
		"s.authors = []":                     "error: authors is empty",
		"s.summary = 'TODO: write'":          "error: summary still holds a placeholder",
		"s.homepage = 'a.test'":              "error: homepage",
		"s.files += ['absent']":              "error: files names absent",
		"s.metadata['wiki_uri'] = 'here'":    "error: metadata",
		"2.times { s.add_dependency 'b' }":   "error: b is a dependency twice",
		"s.add_dependency 'b', '>= 1.0.rc1'": "warning: a release depends on a prerelease",
		"s.license = 'GPL v2'":               "warning: the license",
	} {
		l := NewLoader(ruby.Options{NoExec: true})
		spec, err := l.Load(t.Context(), filepath.Join(writeTree(t, map[string]string{"a.gemspec": specOf("a", valid+body)}), "a.gemspec"))
		if err != nil {
			t.Fatal(err)
		}
		problems, err := l.Validate(t.Context(), spec)
		got := ""
		for _, p := range problems {
			got += map[bool]string{false: "error: ", true: "warning: "}[p.Warning] + p.Message
		}
		if err != nil || !strings.HasPrefix(got, want) || len(problems) != min(len(want), 1) {
			t.Errorf("%s: got %q, %v; want %q", body, got, err, want)
		}
	}
}
