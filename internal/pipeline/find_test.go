package pipeline

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/paths"
)

func TestManifestsAndSettingsReachTheirOwnProject(t *testing.T) {
	files := []string{
		"app/a.txt", "", "app/b.txt", "", "app/.depsolve.yml", "cooldown: 7", "app/lib/code", "",
		"app/matrix/edge.txt", "", "app/matrix/old/a.txt", "",
		"app/own/edge.txt", "", "app/own/.depsolve.yml", "cooldown: 3",
		"app/chooser/a.choice", "next.txt", "app/chooser/next.txt", "",
		"other/a.txt", "", "other/.depsolve.yml", "cooldown: 1", "other/matrix/edge.txt", "", "plain/a.txt", "",
		"library/.depsolve.yml", "cooldown: 2", "library/matrix/edge.txt", "",
	}
	for _, c := range []struct{ dir, named, want string }{
		{"app", "", "app/a.txt:7 app/b.txt:7"},
		{"app/lib", "", "app/a.txt:7 app/b.txt:7"},
		{"app/lib", "../a.txt", "app/a.txt:7 app/b.txt:7"},
		{"app", "matrix/edge.txt", "app/matrix/edge.txt:7 app/b.txt:7"},
		{"app/matrix", "edge.txt", "app/matrix/edge.txt:7 app/b.txt:7"},
		{"app", "matrix/old/a.txt", "app/matrix/old/a.txt:7 app/b.txt:7"},
		{"app", "own/edge.txt", "app/own/edge.txt:3 app/b.txt:7"},
		{"app", "../plain/a.txt", "plain/a.txt:0 app/b.txt:7"},
		{"app", "../other/matrix/edge.txt", "other/matrix/edge.txt:1 app/b.txt:7"},
		{"app/chooser", "", "app/chooser/next.txt:0"},
		{"library", "matrix/edge.txt", "library/matrix/edge.txt:2"},
	} {
		f := newFolder(t, files...)
		f.env.Dir, f.env.Vars = filepath.Join(f.top, c.dir), f.env.Vars.Set("a_FILE", c.named)
		var got []string
		for _, p := range f.open().projects {
			got = append(got, fmt.Sprint(filepath.ToSlash(paths.Short(f.top, p.manifest)), ":", p.settings.Cooldown.Days))
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("in %s with %q: got %s, want %s", c.dir, c.named, got, c.want)
		}
	}
}

func TestOnly(t *testing.T) {
	f := newFolder(t, "a.txt", "")
	for only, want := range map[string]string{"b": "there is no b project in", "c": "use a or b"} {
		f.config.Only = []string{only}
		_, err := Open(t.Context(), f.env, f.config)
		f.fails(err, fault.KindInput, want)
	}
}

func TestPathIsForTheFirstProjectAlone(t *testing.T) {
	f := newFolder(t, "a.txt", "", "b.txt", "")
	f.config.Options.Path = new("vendor")
	f.open()
	if f.a.options.Path == nil || f.b.options.Path != nil {
		t.Errorf("a has %v and b has %v", f.a.options.Path, f.b.options.Path)
	}
	f.says("the packages of b.txt stay in their usual place")
}

func TestCooldownFlagsOutrankAndAddToTheFile(t *testing.T) {
	f := newFolder(t, "a.txt", "", ".depsolve.yml", "cooldown: 7\ncooldown_exempt: [x]")
	f.config.Cooldown = model.Cooldown{Set: true, Exempt: []string{"y"}}
	got := f.open().projects[0].settings.Cooldown
	if got.Days != 0 || strings.Join(got.Exempt, " ") != "x y" || !got.Now.Equal(f.env.Now) {
		t.Errorf("got %+v", got)
	}
}
