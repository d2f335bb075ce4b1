package crystal_test

import (
	"slices"
	"strings"
	"testing"

	"depsolve/internal/model"
)

func TestEditsWorkInAnyOrder(t *testing.T) {
	const (
		head = "name: app\nversion: 1.0\n"
		a    = "  a:\n    path: a\n"
		b    = "  b: # mine\n    path: b\n"
		dev  = "development_dependencies:\n  c:\n    path: c\n"
	)
	const before = head + "dependencies:\n" + a + b + dev
	remove := func(name string) model.Edit { return model.Edit{Remove: true, Name: name} }
	add := func(name string, groups ...string) model.Edit {
		return model.Edit{Name: name, Groups: groups, Source: model.Source{Kind: "github", Location: "O/" + name}}
	}
	dir := t.TempDir()
	writeFiles(t, dir, map[string]string{"shard.yml": before})
	p := openIn(t, dir)
	for name, c := range map[string]struct {
		edits         []model.Edit
		want, refusal string
	}{
		"two removals":   {edits: []model.Edit{remove("a"), remove("c")}, want: head + "dependencies:\n" + b},
		"all removed":    {edits: []model.Edit{remove("a"), remove("b"), remove("c")}, want: head},
		"one name twice": {edits: []model.Edit{remove("a"), remove("a")}, want: head + "dependencies:\n" + b + dev},
		"a replacement": {
			edits: []model.Edit{remove("a"), add("a")},
			want:  head + "dependencies:\n" + b + "  a:\n    github: o/a\n" + dev,
		},
		"both sections": {
			edits: []model.Edit{add("x"), add("y", "development")},
			want:  head + "dependencies:\n" + a + b + "  x:\n    github: o/x\n" + dev + "  y:\n    github: o/y\n",
		},
		"a declared name":  {edits: []model.Edit{remove("a"), add("b")}, refusal: "shard.yml:6: b is already"},
		"added twice":      {edits: []model.Edit{add("x"), add("x")}, refusal: "x is already"},
		"an unknown name":  {edits: []model.Edit{remove("a"), remove("x")}, refusal: "x is not a dependency"},
		"an unknown group": {edits: []model.Edit{add("x"), add("y", "test")}, refusal: `no group "test"`},
	} {
		for range 2 {
			slices.Reverse(c.edits)
			got, err := p.Edit([]byte(before), c.edits)
			if string(got) != c.want || err != nil && !strings.Contains(err.Error(), c.refusal) {
				t.Errorf("%s: %+v gave %v\n%s", name, c.edits, err, got)
			}
		}
	}
}
