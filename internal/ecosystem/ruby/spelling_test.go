package ruby

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"depsolve/internal/model"
)

func TestAFolderHasASectionForEachExactVersion(t *testing.T) {
	files := map[string]string{
		"parts/left/left.gemspec":   gemspecText("left", "1.0", `"inner"`),
		"parts/mid/mid.gemspec":     gemspecText("mid", "1.0", `"bundler"`),
		"parts/right/right.gemspec": gemspecText("right", "2.0", `"bundler"`),
		"parts/inner/inner.gemspec": gemspecText("inner", "3.0", `"bundler"`),
	}
	outline := func(lock string) string {
		var words []string
		for _, match := range regexp.MustCompile(`(?m)^(PATH)|^    (\w+)`).FindAllStringSubmatch(lock, -1) {
			words = append(words, match[1]+match[2])
		}
		return strings.Join(words, " ")
	}
	for lines, want := range map[string]string{
		`gem "left", "1.0", P; gem "right", "2.0", P`:                      "PATH inner right PATH left",
		`gem "left", "1.0", P; gem "right", "2.0", P; gem "mid", "1.0", P`: "PATH inner left mid PATH right",
		`gem "right", P; gem "left", "1.0", P`:                             "PATH inner left PATH right",
		`gem "right", P; gem "left", "~> 1.0", P`:                          "PATH inner left right",
	} {
		f := fixture{gemfile: strings.ReplaceAll(lines, "P", `path: "parts"`), files: files}
		_, lock := f.solve(t, model.Request{})
		if outline(lock) != want {
			t.Errorf("%s: got %s, want %s", lines, outline(lock), want)
		}
		f.lock = strings.Replace(lock, "\nPATH\n  remote: parts\n  specs:\n", "", 1)
		if _, mended := f.solve(t, model.Request{}); mended != lock {
			t.Errorf("%s: a single section became\n%s", lines, mended)
		}
	}
}

func TestCredentialsOfAGitURL(t *testing.T) {
	const bare, full = "https://git.test/kit.git", "https://robot:sesame@git.test/kit.git"
	const literal, fromEnv = `"` + full + `"`, `"https://robot:#{ENV["TOKEN"]}@git.test/kit.git"`
	lockWith := func(remote string) string {
		return "GIT\n  remote: " + remote + "\n  revision: abcdef01\n  specs:\n    kit (1.0)\n\nGEM\n  specs:\n\n" +
			"PLATFORMS\n  x86_64-linux\n\nDEPENDENCIES\n  kit!\n"
	}
	for name, c := range map[string]struct{ url, before, after, frozenWarning string }{
		"written out":                 {literal, bare, full, "run `depsolve lock`"},
		"written out and locked":      {literal, full, full, ""},
		"replaced":                    {literal, "https://robot:old@git.test/kit.git", full, "run `depsolve lock`"},
		"from the environment":        {fromEnv, bare, bare, "set BUNDLE_GIT__TEST to USER:TOKEN"},
		"that Bundler locked already": {fromEnv, full, full, ""},
	} {
		t.Run(name, func(t *testing.T) {
			f := fixture{gemfile: `gem "kit", git: ` + c.url, lock: lockWith(c.before), vars: []string{"TOKEN=sesame"}}
			f.files = map[string]string{"Gemfile.lock": f.lock}
			solved, lock := f.solve(t, model.Request{})
			if lock != lockWith(c.after) || strings.Contains(fmt.Sprint(*solved.Graph, solved.Notes), "sesame") {
				t.Errorf("got %+v and\n%s", solved, lock)
			}
			if told := solved.Notes != nil; told != (c.before != full) {
				t.Errorf("got the notes %v", solved.Notes)
			}
			p, locks := f.open(t)
			review, err := p.Verify(t.Context(), locks)
			said := fmt.Sprint(review.Notes)
			if err != nil || (review.Notes == nil) != (c.frozenWarning == "") || !strings.Contains(said, c.frozenWarning) {
				t.Errorf("frozen: got %s, %v", said, err)
			}
		})
	}
}

func TestBundlersOwnChecksumSurvivesAChange(t *testing.T) {
	f, source := lockedBehind(t)
	f.gemfile = source + `gem "frame"; gem "plain"`
	lock := f.lock
	for _, version := range []string{"4.0.12", "4.0.13"} {
		line := "  bundler (" + version + ") " + digest + "\n"
		f.lock = replaced(t, lock, "CHECKSUMS\n", "CHECKSUMS\n"+line) + "\nBUNDLED WITH\n  4.0.12\n"
		if _, got := f.solve(t, model.Request{}); strings.Count(got, "  bundler (") != 1 || !strings.Contains(got, line) {
			t.Errorf("got\n%s", got)
		}
	}
}

func TestAGemspecThatBundlerRefusesIsNamed(t *testing.T) {
	f := fixture{gemfile: "gemspec", files: map[string]string{"bare.gemspec": `Gem::Specification.new("bare", "1.0")`}}
	if solved, _ := f.solve(t, model.Request{}); !strings.Contains(fmt.Sprint(solved.Notes), "will not load bare") {
		t.Errorf("got %v", solved.Notes)
	}
}
