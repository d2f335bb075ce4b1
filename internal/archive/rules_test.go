package archive

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestNamesThatWindowsCannotHold(t *testing.T) {
	wasWindows, wasLocal := onWindows, isLocal
	t.Cleanup(func() { onWindows, isLocal = wasWindows, wasLocal })
	onWindows, isLocal = true, func(name string) bool {
		return wasLocal(name) && !strings.Contains(name, ":") && !slices.Contains(strings.Split(name, "/"), "aux")
	}
	for want, entry := range map[string]Entry{
		`created: Windows reserves the name "aux"`: {Name: "lib/aux/a.rb"},
		`Windows does not allow ':'`:               {Name: "a:b.txt"},
		`Windows does not allow '?'`:               {Name: "doc/empty?.html"},
		`Windows does not allow '\t'`:              {Name: "a\tb"},
		`"../aux" would be written outside`:        {Name: "../aux"},
		`"/aux" would be written outside`:          {Name: "/aux"},
		`"aux", but Windows reserves`:              {Name: "link", Type: TypeSymlink, Target: "aux"},
		`"../aux", outside its folder`:             {Name: "link", Type: TypeSymlink, Target: "../aux"},
		`"/aux", outside its folder`:               {Name: "link", Type: TypeSymlink, Target: "/aux"},
		"<nil>":                                    {Name: "lib/auxiliary.rb"},
	} {
		w := NewWriter(t.TempDir(), Options{})
		if err := cmp.Or(w.Add(entry, strings.NewReader("")), w.Close()); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%+v: got %v, want %s", entry, err, want)
		}
	}
}
