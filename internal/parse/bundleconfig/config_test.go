package bundleconfig

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"
	"time"

	"depsolve/internal/proc"
)

// load makes a project and a home with the given files.
func load(t *testing.T, project, user string, environ ...string) *Config {
	t.Helper()
	root, home := t.TempDir(), t.TempDir()
	for dir, text := range map[string]string{root: project, home: user} {
		if text == "" {
			continue
		}
		if err := os.Mkdir(filepath.Join(dir, ".bundle"), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, ".bundle", "config"), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	c, err := Load(proc.Scope{Dir: root, Vars: append(environ, "HOME="+home)}, root)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestPrecedence(t *testing.T) {
	c := load(t, "---\nBUNDLE_JOBS: \"1\"\n", "BUNDLE_JOBS: 3\nBUNDLE_RETRY: '3'\nBUNDLE_WITHOUT: a:b c\n", "BUNDLE_JOBS=2", "BUNDLE_RETRY=2")
	equal(t, []int{c.Override("jobs", "9").Jobs(), c.Jobs(), c.Retry()}, []int{9, 1, 2})
	equal(t, c.Without(), []string{"a", "b", "c"})
	equal(t, load(t, "BUNDLE_JOBS: 1", "BUNDLE_JOBS: 1", "BUNDLE_IGNORE_CONFIG=").Jobs(), 0)
}

func TestKey(t *testing.T) {
	for name, want := range map[string]string{
		"build.my-gem":                          "BUNDLE_BUILD__MY___GEM",
		"https://a.test/x":                      "BUNDLE_HTTPS://A__TEST/X/",
		"mirror.http://a.test.fallback_timeout": "BUNDLE_MIRROR__HTTP://A__TEST/__FALLBACK_TIMEOUT",
		"httpbin.test":                          "BUNDLE_HTTPBIN__TEST",
	} {
		equal(t, Key(name), want)
	}
}

func TestPath(t *testing.T) {
	for _, tc := range []struct{ project, user, want string }{
		{"", "", ""},
		{"BUNDLE_DEPLOYMENT: true", "", "vendor/bundle"},
		{"", "BUNDLE_DEFAULT_INSTALL_USES_PATH: true", ".bundle"},
		{"BUNDLE_PATH__SYSTEM: true", "BUNDLE_DEFAULT_INSTALL_USES_PATH: true", ""},
		{"BUNDLE_DEPLOYMENT: true", "BUNDLE_PATH: gems", "gems"},
		{"BUNDLE_PATH__SYSTEM: true", "BUNDLE_PATH: gems", ""},
		{"BUNDLE_PATH: gems\nBUNDLE_DISABLE_SHARED_GEMS: '1'", "", "gems"},
	} {
		c := load(t, tc.project, tc.user)
		if tc.want != "" {
			tc.want = filepath.Join(c.Root(), tc.want)
		}
		if got, err := c.Path(); got != tc.want || err != nil {
			t.Errorf("%q over %q: got %q, %v", tc.project, tc.user, got, err)
		}
	}
	if _, err := load(t, "BUNDLE_PATH: a\nBUNDLE_PATH__SYSTEM: true", "").Path(); err == nil {
		t.Error("a path together with the system's gems was accepted")
	}
	equal(t, load(t, "BUNDLE_DEPLOYMENT: true\nBUNDLE_FROZEN: 'false'", "").Frozen(), false)
}

func TestMirrorsAndCredentials(t *testing.T) {
	c := load(t, `BUNDLE_MIRROR__HTTPS://MY-GEMS.TEST: "http://near.test"
BUNDLE_MIRROR__HTTPS://MY___GEMS__TEST/__FALLBACK_TIMEOUT: "3"
BUNDLE_HTTPS://A__TEST/TEAM/: "team:p%40ss"
`, "", "BUNDLE_MIRROR__ALL=http://all.test", "BUNDLE_A__TEST=token")
	equal(t, c.Mirrors("https://u:p@my-gems.test"), []Mirror{
		{"http://all.test/", 0, "$BUNDLE_MIRROR__ALL"}, {"http://near.test/", 3 * time.Second, c.ProjectFile()},
	})
	password, _ := c.Credentials("https://a.test/team").Password()
	equal(t, password, "p@ss")
	equal(t, c.Credentials("https://a.test/other").String(), "token")
	equal(t, c.Credentials("https://own:x@a.test/team").String(), "own:x")
	equal(t, c.Credentials("https://b.test") == nil, true)
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	for _, text := range []string{
		"\ufeffBUNDLE_WITH: \"a\"\r\n", "# caf\xe9\nBUNDLE_WITH:\t'a'  ", "BUNDLE_WITH: a # why\n", "\xff\xfeB\x00U\x00N\x00D\x00L\x00E\x00_\x00W\x00I\x00T\x00H\x00:\x00 \x00a\x00",
	} {
		equal(t, load(t, text, "").With(), []string{"a"})
	}
}

func TestSaveKeepsTheRest(t *testing.T) {
	c := load(t, "---\r\n# ours\r\nBUNDLE_WITH: 'old'\r\nBUNDLE_JOBS:   4\r\nBUNDLE_WITHOUT: x", "")
	changes := []Change{{Name: "with", Value: "a:b"}, {Name: "without"}, {Name: "path", Value: `my "gems"`}}
	if err := c.Save(changes); err != nil {
		t.Fatal(err)
	}
	got, _ := os.ReadFile(c.ProjectFile())
	equal(t, string(got), "---\r\n# ours\r\nBUNDLE_WITH: \"a:b\"\r\nBUNDLE_JOBS:   4\r\nBUNDLE_PATH: 'my \"gems\"'\r\n")
}

func FuzzParse(f *testing.F) {
	f.Add("---\nBUNDLE_PATH: \"a\" # b\nBUNDLE_HTTP://A.B: 'c'\n: \n\"")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := parse("config", text); err != nil {
			return
		}
		after, err := parse("config", edit(text, []Change{{Name: "path", Value: "x"}}))
		if err != nil || after["BUNDLE_PATH"] != "x" {
			t.Errorf("after an edit: %q, %v", after, err)
		}
	})
}

func TestANameThatIsCommentedOutSetsNothing(t *testing.T) {
	if values, err := parse("config", "BUNDLE_#PATH: \"vendor\"\n"); err != nil || len(values) > 0 {
		t.Errorf("got %v, %v; want no settings", values, err)
	}
}
