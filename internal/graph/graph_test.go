package graph

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// parse reads lines of "name version platform: dependency constraint, ...".
// A line that starts with "@group" gives that group's roots.
func parse(text string) *model.Graph {
	g := &model.Graph{Ecosystem: "ruby"}
	for line := range strings.Lines(strings.TrimSpace(text)) {
		head, tail, _ := strings.Cut(line, ":")
		var edges []model.Dependency
		for item := range strings.SplitSeq(tail, ",") {
			if name, constraint, _ := strings.Cut(strings.TrimSpace(item), " "); name != "" {
				edges = append(edges, model.Dependency{Name: name, Constraint: constraint})
			}
		}
		words := append(strings.Fields(head), "")
		if group, ok := strings.CutPrefix(words[0], "@"); ok {
			for _, d := range edges {
				g.Roots = append(g.Roots, model.Root{Dependency: d, Groups: []string{group}})
			}
			continue
		}
		g.Packages = append(g.Packages, model.Package{
			Name: words[0], Version: words[1], Platform: words[2], Dependencies: edges,
			Source: model.Source{Kind: model.SourceRubygems, Location: "https://gems.test/"},
		})
	}
	g.Finish()
	return g
}

func index(text string) *Index { return NewIndex(parse(text), Names{"Gemfile", "ruby"}) }

const app = `
@default: web ~> 2, rack
@test: spec
web 2: router = 2, rack < 5, bundler
router 2: rack < 3, web
spec 1: rack
rack 1:
rack 1 java: jar
jar 1:`

func checkText(t *testing.T, write func(io.Writer), want string) {
	t.Helper()
	var got strings.Builder
	write(&got)
	if diff := cmp.Diff(strings.TrimPrefix(want, "\n"), got.String()); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// releases offers single-digit versions, and understands the constraint "< N".
func releases(versions ...string) (list []model.Release) {
	for _, v := range versions {
		list = append(list, model.Release{Version: v, Prerelease: len(v) > 1, Satisfies: func(d model.Dependency) bool {
			bound, ok := strings.CutPrefix(d.Constraint, "< ")
			return !ok || v < bound
		}})
	}
	return list
}

func TestList(t *testing.T) {
	ix := index(app)
	checkText(t, func(w io.Writer) { WriteList(w, ix.List(Groups{Only: []string{"test"}})) }, `
jar   1  indirect  default,test
rack  1  direct    default,test  for java, ruby
spec  1  direct    test
`)
	got, err := json.Marshal(ix.List(Groups{})[1])
	want := `{"ecosystem":"ruby","name":"rack","version":"1","source":{"kind":"rubygems","location":"https://gems.test/"},` +
		`"direct":true,"groups":["default","test"],"platforms":["java","ruby"],"dependencies":[{"name":"jar","constraint":""}]}`
	if err != nil || string(got) != want {
		t.Errorf("got %s (%v)", got, err)
	}
}

func TestWhy(t *testing.T) {
	why := index(app).Why("rack", releases("1", "2", "4", "5rc"), strings.Compare)
	checkText(t, func(w io.Writer) { why.Write(w, false) }, `
rack 1
  source:    rubygems https://gems.test/
  groups:    default, test
  platforms: java, ruby
  newest:    4; the newest allowed is 2
  held by:   router 2, which requires < 3

  Gemfile -> rack 1
  Gemfile -> spec 1 -> rack 1
  Gemfile -> web 2 (~> 2) -> rack 1 (< 5)
  Gemfile -> web 2 (~> 2) -> router 2 (= 2) -> rack 1 (< 3)
`)
}

func TestVersions(t *testing.T) {
	offered := releases("0", "1", "2", "6")
	offered[2].Unusable, offered[3].Unusable = "requires Ruby >= 4", "requires Ruby >= 5"
	s := index(app).Versions("rack", offered, strings.Compare)
	if want := "6 requires Ruby >= 5; router 2 (< 3); web 2 (< 5)"; !s.Outdated() || s.Allowed != "1" || s.HeldBy(3) != want {
		t.Errorf("got %+v, held by %q", s, s.HeldBy(3))
	}
	if s := index(app).Versions("rack", releases("0"), strings.Compare); s.Outdated() {
		t.Errorf("an older release counts as newer: %+v", s)
	}
}

func TestWhyWithFiftyParents(t *testing.T) {
	text := "base 1:\n"
	for i := range 50 {
		text += fmt.Sprintf("@default: plugin%02d\nplugin%02d 1: base >= %d\n", i, i, i%2)
	}
	why := index(text).Why("base", nil, nil)
	var short, long strings.Builder
	why.Write(&short, false)
	why.Write(&long, true)
	if strings.Count(short.String(), "\n") > 26 || !strings.Contains(short.String(), "plugin49") || strings.Count(long.String(), "-> base") != 50 {
		t.Errorf("got\n%s", short.String())
	}
}

// lattice has 4^layers paths to its bottom, and a cycle through every layer.
func lattice(layers int) *Index {
	var text strings.Builder
	fmt.Fprintf(&text, "@default: p0a\np%da 1: p0a\n", layers)
	for i := range layers {
		for _, letter := range "abcd" {
			fmt.Fprintf(&text, "p%d%c 1: p%[3]da, p%[3]db, p%[3]dc, p%[3]dd, p%[4]da\n", i, letter, i+1, i/2)
		}
	}
	return index(text.String())
}

func TestCountlessPaths(t *testing.T) {
	ix := lattice(200)
	if why := ix.Why("p200a", nil, nil); why.AllPaths || len(why.Paths) != 4 || len(why.Paths[0]) != 201 {
		t.Errorf("got %d paths", len(why.Paths))
	}
	if why := ix.Why("p0a", nil, nil); len(why.Paths) != 1 {
		t.Errorf("got %d paths to the root of the cycles", len(why.Paths))
	}
	for _, invert := range []bool{false, true} {
		var text strings.Builder
		ix.Tree(TreeOptions{Invert: invert}).Write(&text)
		if lines := strings.Count(text.String(), "\n"); lines < 3000 || lines > 5000 {
			t.Errorf("inverted %v: %d lines for about 4,000 edges", invert, lines)
		}
	}
}

func TestWhyAModule(t *testing.T) {
	g := &model.Graph{
		Ecosystem: "perl",
		Roots:     []model.Root{{Dependency: model.Dependency{Name: "New", Module: "Moved::Away", Constraint: "1.2"}}},
		Packages: []model.Package{
			{Name: "Aged", Version: "1", Provides: []model.Module{{Name: "Moved::Away"}, {Name: "Aged::Util"}}},
			{Name: "New", Version: "2", Source: model.Source{Kind: model.SourceCPAN}, Provides: []model.Module{{Name: "Moved::Away"}}},
		},
	}
	ix := NewIndex(g, Names{Manifest: "cpanfile"})
	checkText(t, func(w io.Writer) { ix.Why("Moved::Away", nil, nil).Write(w, false) }, `
New 2 provides Moved::Away
  source:    cpan

  cpanfile -> New 2 (Moved::Away 1.2)
`)
	if why := ix.Why("Aged::Util", nil, nil); why.Name != "Aged" || len(why.Paths) != 0 {
		t.Errorf("got %+v", why)
	}
}

func TestNotFound(t *testing.T) {
	for name, want := range map[string]string{
		"Rack":       "names are case-sensitive: did you mean rack?",
		"ruoter":     "did you mean router?",
		"rout":       "did you mean router?",
		"bundler":    "web 2 requires it",
		"rack\u00a0": "non-breaking space",
		"zzz":        "depsolve list",
	} {
		err := NotFound(name, index(app))
		if _, _, hint := fault.Details(err); fault.KindOf(err) != fault.KindUnmet || !strings.Contains(hint, want) {
			t.Errorf("%s: got %q, want %q", name, hint, want)
		}
	}
}

func TestTree(t *testing.T) {
	ix := index(app)
	checkText(t, ix.Tree(TreeOptions{}).Write, `
Gemfile
├── rack 1
│   └── jar 1
├── spec 1 [test]
│   └── rack 1 (*)
└── web 2 (~> 2)
    ├── rack 1 (< 5) (*)
    └── router 2 (= 2)
        ├── rack 1 (< 3) (*)
        └── web 2 (*)
(*) continued elsewhere in the tree
`)
	checkText(t, ix.Tree(TreeOptions{Depth: 1, Groups: Groups{Without: []string{"test"}}}).Write, `
Gemfile
├── rack 1
└── web 2 (~> 2)
`)
	checkText(t, ix.Tree(TreeOptions{Invert: true, Groups: Groups{Only: []string{"test"}}}).Write, `
jar 1
└── rack 1
    └── spec 1
        └── Gemfile [test]
`)
}

func TestPicturesKeepTextAsText(t *testing.T) {
	odd := "a\"]\\\n<b>&`#"
	g := &model.Graph{
		Roots:    []model.Root{{Dependency: model.Dependency{Name: odd, Constraint: `>|"`}}},
		Packages: []model.Package{{Name: odd, Version: "1"}},
	}
	tree := NewIndex(g, Names{Manifest: "end"}).Tree(TreeOptions{Invert: true})
	checkText(t, func(w io.Writer) { WriteDot(w, tree) }, `
digraph dependencies {
  rankdir=LR;
  node [shape=box];
  n0 [label="a\"]\\ <b>&amp;`+"`"+`# 1"];
  n1 [label="end"];
  n1 -> n0 [label=">|\""];
}
`)
	checkText(t, func(w io.Writer) { WriteMermaid(w, tree) }, `
flowchart LR
  n0["a#34;#93;#92; #60;b#62;#38;#96;#35; 1"]
  n1["end"]
  n1 -->|"#62;#124;#34;"| n0
`)
}

func TestDiff(t *testing.T) {
	before := parse("gone 1:\nup 1:\ndown 2:\nmoved 1:\nnative 1:\nsame 1: up\ntip 1:")
	after := parse("fresh 1:\nup 2:\ndown 1:\nmoved 1:\nnative 1 java:\nsame 1:\ntip 1:")
	after.Platforms = []string{"java"}
	old, current := before.ByName(), after.ByName()
	current["moved"][0].Source = model.Source{Kind: model.SourcePath, Location: "lib"}
	old["tip"][0].Source.Revision, current["tip"][0].Source.Revision = "aaaa", "bbbb"
	old["same"][0].Source.Revision, old["same"][0].Checksum = "cccc", "sha256:00"
	checkText(t, func(w io.Writer) {
		for _, c := range Diff(before, after, strings.Compare, "ruby") {
			writeLine(w, c.String())
		}
	}, `
changed the platforms of the lock: +java
lowered down 2 -> 1
added fresh 1
removed gone 1
changed the source of moved: rubygems https://gems.test/ -> path lib
changed the platforms of native: +java -ruby
changed the revision of tip: aaaa -> bbbb
raised up 1 -> 2
`)
	samePins := func(a, b *model.Graph) bool { return len(Diff(a, b, strings.Compare, "ruby")) == 0 }
	if samePins(before, after) || !samePins(parse("a 1: b\nb 1:"), parse("a 1:\nb 1:")) {
		t.Error("Diff should look at pins, and only at pins")
	}
}

func BenchmarkWhy(b *testing.B) {
	g := lattice(1750).graph
	for b.Loop() {
		NewIndex(g, Names{"Gemfile", "ruby"}).Why("p1750a", nil, nil).Write(io.Discard, false)
	}
}
