package gemfile

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/parse/ruby/syntax"
	"depsolve/internal/testenv"
)

func TestEdit(t *testing.T) {
	type edit = model.Edit
	const head = "source 'https://gems.test'\n\n"
	test, remove := []string{"test"}, edit{Remove: true, Name: "b"}
	for name, c := range map[string]struct {
		before string
		edit   edit
		after  string
	}{
		"keeps quotes":      {head + "gem 'z' # why\ngem 'a'", edit{Name: "b", Constraint: "~> 1.2, >= 1.2.3"}, head + "gem 'z' # why\ngem 'a'\ngem 'b', '~> 1.2', '>= 1.2.3'\n"},
		"keeps order":       {head + "gem 'a'\n# for c\ngem 'c'\n", edit{Name: "b"}, head + "gem 'a'\ngem 'b'\n# for c\ngem 'c'\n"},
		"first gem":         {head + "group :test do\n  gem 'a'\nend\n", edit{Name: "b"}, head + "gem 'b'\n\ngroup :test do\n  gem 'a'\nend\n"},
		"into a group":      {"group :test do\n\tgem \"a\",\n\t\trequire: false\nend\n", edit{Name: "b", Groups: test}, "group :test do\n\tgem \"a\",\n\t\trequire: false\n\tgem \"b\"\nend\n"},
		"a new group":       {"group :x do\n    gem 'a'\nend\n__END__\n", edit{Name: "b", Groups: test}, "group :x do\n    gem 'a'\nend\n\ngroup :test do\n    gem 'b'\nend\n__END__\n"},
		"an inline group":   {"gem 'a', :require => false\n", edit{Name: "b", Groups: []string{"x", "y-z"}}, "gem 'a', :require => false\ngem 'b', :groups => [:x, :'y-z']\n"},
		"in a source block": {"source 'https://gems.test' do\n  gem 'a'\nend\n", edit{Name: "b"}, "source 'https://gems.test' do\n  gem 'a'\n  gem 'b'\nend\n"},
		"shorthand":         {"", edit{Name: "b", Source: model.Source{Kind: model.SourceGit, Location: "https://github.com/o/b.git", Tag: "v1"}}, "gem \"b\", github: \"o/b\", tag: \"v1\"\n"},
		"text stays text":   {"gem 'a'\n", edit{Name: "b", Source: model.Source{Kind: model.SourcePath, Location: "it's #{x}"}}, "gem 'a'\ngem 'b', path: \"it's \\x23{x}\"\n"},
		"many lines":        {"gem 'a'\n# note\ngem 'b',\n  '~> 1' # old\ngem 'c'\n", remove, "gem 'a'\n# note\ngem 'c'\n"},
		"an emptied block":  {"gem 'a'\n\ngroup :x do\n  platforms(:mri) { gem 'b' }\nend\n\ngem 'c'\n", remove, "gem 'a'\n\ngem 'c'\n"},
		"a commented block": {"group :x do\n  # gem 'z'\n  gem 'b'\nend\n", remove, "group :x do\n  # gem 'z'\nend\n"},
		"every branch":      {"gem 'b' if false\nif true\n  gem 'b'\n  gem 'a'\nend\n", remove, "if true\n  gem 'a'\nend\n"},

		"refuses a repeat":      {"gem 'b'\n", edit{Name: "b"}, "error: Gemfile:1: b is already declared"},
		"refuses a bad name":    {"", edit{Name: "b'"}, "error: not a valid gem name"},
		"refuses a shared line": {"gem 'a'; gem 'b'\n", remove, "error: Gemfile:1: b shares its line"},
		"refuses code":          {"%w[a b].each { |n| gem n }\n", remove, "error: Gemfile:1: b is declared by"},
		"refuses a heredoc":     {"gem 'a', require: <<X\nx\nX\n", edit{Name: "b"}, "error: would disturb"},
		"refuses a stranger":    {"gem 'a'\n", remove, "error: b is not in Gemfile"},
	} {
		t.Run(name, func(t *testing.T) {
			got, err := mustLoad(t, files{"Gemfile": c.before}, ruby.Options{NoExec: true}).Edit([]byte(c.before), []edit{c.edit})
			if want, fails := strings.CutPrefix(c.after, "error: "); fails {
				if err == nil || !strings.Contains(err.Error(), want) {
					t.Errorf("got %q, %v; want the error %q", got, err, want)
				}
			} else if err != nil || string(got) != c.after {
				t.Errorf("got %v:\n%s\nwant:\n%s", err, got, c.after)
			}
		})
	}
}

func TestSeveralEditsInAnyOrder(t *testing.T) {
	remove := func(names ...string) (edits []model.Edit) {
		for _, name := range names {
			edits = append(edits, model.Edit{Remove: true, Name: name})
		}
		return edits
	}
	add := func(name string, groups ...string) model.Edit { return model.Edit{Name: name, Groups: groups} }
	const block = "gem 'z'\n\ngroup :x do\n  gem 'a'\n  gem 'b'\n  gem 'c'\nend\n"
	for name, c := range map[string]struct {
		before string
		edits  []model.Edit
		after  string
	}{
		"neighbours":       {"gem 'a'\ngem 'b'\ngem 'c'\n", remove("a", "b"), "gem 'c'\n"},
		"from one block":   {block, remove("a", "c"), "gem 'z'\n\ngroup :x do\n  gem 'b'\nend\n"},
		"an emptied block": {block, remove("a", "b", "c"), "gem 'z'\n"},
		"emptied nested blocks": {
			"group :x do\n  gem 'a'\n  platforms :mri do\n    gem 'b'\n  end\nend\ngem 'z'\n", remove("a", "b"), "gem 'z'\n",
		},
		"declared twice": {"gem 'a'\ngem 'b'\ngem 'z'\ngem 'b', group: :x\n", remove("a", "b"), "gem 'z'\n"},
		"removed twice":  {"gem 'a'\ngem 'z'\n", remove("a", "a"), "gem 'z'\n"},
		"added twice":    {"gem 'a'\n", []model.Edit{add("b"), add("b")}, "gem 'a'\ngem 'b'\n"},
		"one new group": {
			block, []model.Edit{add("e", "y"), add("d", "y"), add("f", "y")},
			block + "\ngroup :y do\n  gem 'd'\n  gem 'e'\n  gem 'f'\nend\n",
		},
		"moved out of a group": {
			block, append(remove("b"), add("b"), add("d", "x")),
			"gem 'z'\ngem 'b'\n\ngroup :x do\n  gem 'a'\n  gem 'c'\n  gem 'd'\nend\n",
		},

		"refuses two ways":   {"", []model.Edit{add("b"), add("b", "x")}, "error: b is to be added twice"},
		"refuses a stranger": {block, remove("a", "q"), "error: q is not in Gemfile"},
		"names the old line": {"gem 'a'\ngem 'b'; gem 'c'\n", remove("a", "b"), "error: Gemfile:2: b shares its line"},
	} {
		t.Run(name, func(t *testing.T) {
			g := mustLoad(t, files{"Gemfile": c.before}, ruby.Options{NoExec: true})
			// Rotations and their reversals are all the orders of up to three edits.
			for i := range 2 * len(c.edits) {
				edits := slices.Concat(c.edits[i/2:], c.edits[:i/2])
				if i%2 == 1 {
					slices.Reverse(edits)
				}
				got, err := g.Edit([]byte(c.before), edits)
				if want, fails := strings.CutPrefix(c.after, "error: "); fails {
					if err == nil || !strings.Contains(err.Error(), want) {
						t.Errorf("%v: got %q, %v; want the error %q", edits, got, err, want)
					}
				} else if err != nil || string(got) != c.after {
					t.Errorf("%v: got %v:\n%s\nwant:\n%s", edits, err, got, c.after)
				}
			}
		})
	}
}

func TestAddThenRemoveRestoresRealGemfiles(t *testing.T) {
	paths, _ := filepath.Glob(testenv.Shared(t, "ruby", "apps", "*", "Gemfile"))
	for _, path := range paths {
		raw, _ := os.ReadFile(path)
		text := strings.TrimRight(strings.ReplaceAll(string(raw), "\r\n", "\n"), "\n") + "\n"
		g, err := Load(t.Context(), path, ruby.Options{NoExec: true, Target: dumpedWith})
		if err != nil {
			t.Fatal(err)
		}
		for _, groups := range [][]string{nil, {"test"}, {"novel"}} {
			added, err := g.Edit([]byte(text), []model.Edit{{Name: "m-new", Groups: groups}})
			if err != nil {
				t.Fatal(err)
			}
			if got, err := g.Edit(added, []model.Edit{{Name: "m-new", Remove: true}}); err != nil || string(got) != text {
				t.Errorf("%s with groups %v is not restored: %v", path, groups, err)
			}
		}
	}
}

func FuzzEdit(f *testing.F) {
	f.Add("source 'x'\ngroup :test do\n  gem 'a' if x\n  gem('b',\n 1)\nend\n", true)
	f.Add("gem 'a', <<X\nX\n", false)
	f.Fuzz(func(t *testing.T, text string, remove bool) {
		got, err := (&Gemfile{}).Edit([]byte(text), []model.Edit{{Name: "b", Remove: remove, Groups: []string{"test"}}})
		if err != nil {
			return
		}
		program, err := syntax.Parse(string(got))
		if err != nil || slices.ContainsFunc(gemCalls(program, ""), func(c *syntax.Call) bool { return declaredName(c) == "b" }) == remove {
			t.Fatalf("the edit gave %q, %v", got, err)
		}
	})
}
