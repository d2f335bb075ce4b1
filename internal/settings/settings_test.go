package settings

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

func load(t *testing.T, text string, vars ...string) (Settings, error) {
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, FileName), []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return Load(vars, dir, dir)
}

func TestVariablesOutrankTheFile(t *testing.T) {
	got, err := load(t, "\ufeffnative_lock_only: true \r\ncooldown: 7\r\ncooldown_exempt: [rack, puma@6.4.3]",
		"DEPSOLVE_COOLDOWN=0")
	if err != nil {
		t.Fatal(err)
	}
	want := Settings{NativeLockOnly: true, Cooldown: model.Cooldown{Set: true, Exempt: []string{"rack", "puma@6.4.3"}}}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
}

func TestBadSettings(t *testing.T) {
	for text, want := range map[string]string{
		"# ours\ncooldwn: 7\n":       `.depsolve.yml:2: unknown setting "cooldwn"`,
		"cooldown: soon\n":           `.depsolve.yml:1: "soon" is not a number of days`,
		"native_lock_only: “true”\n": "curly quote",
		"cooldown:\u00a07\n":         "non-breaking space",
		"exclude: [“old”]\n":         "curly quote",
		"exclude: ['!old']\n":        "is not a pattern",
		"exclude:\n  - **/old\n":     "starts with * needs quotes",
		"follows:\n  *.gemfile: a\n": "starts with * needs quotes",
		"follows:\n  b.lock: a\n":    "not their locks",
		"follows:\n  b: a.lock\n":    "not their locks",
		"follows:\n  b: ../a\n":      "not below this file's folder",
		"- cooldown\n":               "expected lines of `key: value`",
	} {
		_, err := load(t, text)
		if err == nil {
			t.Errorf("%q was accepted", text)
			continue
		}
		if _, _, hint := fault.Details(err); !strings.Contains(err.Error()+hint, want) || fault.KindOf(err) != fault.KindInput {
			t.Errorf("%q gave %v (%s), want %s", text, err, hint, want)
		}
	}
}

func TestAnAliasStandsForItsValue(t *testing.T) {
	got, err := load(t, "cooldown_exempt: &ours [&first shop, till]\nlicenses_exempt: *ours\nexclude: [*first]\n")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff([]string{"shop", "till"}, got.Licenses.Exempt); diff != "" {
		t.Error(diff)
	}
	if pattern := got.Layout.Exclude[0].Pattern; pattern != "shop" {
		t.Errorf("the pattern is %q", pattern)
	}
}
