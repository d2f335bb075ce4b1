package ruby

import (
	"fmt"
	"strings"
	"testing"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

func TestWhatAFrozenRunLetsPassAsBundlerDoes(t *testing.T) {
	type edit = []string
	ownGem := gemspecText("local", "0.1", `"leaf"`)
	for name, c := range map[string]struct {
		gemfile, lock edit
		gemspec       string
		settings      Settings
		want          string
	}{
		"a lost mark of a source":   {lock: edit{"secret!", "secret"}},
		"another Bundler asked for": {settings: Settings{BundlerVersion: "9.9"}},
		"a path that is not there":  {gemspec: "-"},
		"bundler itself": {
			gemfile: edit{"ruby", `gem "bundler"; ruby`}, lock: edit{"  kit!", "  bundler\n  kit!"},
		},
		"an edge to bundler": {lock: edit{"leaf (~> 1.0)", "bundler\n      leaf (~> 1.0)"}},
		"an edge to the project's own gem": {
			gemfile: edit{`gem "local", path:`, `gemspec path:`},
			lock:    edit{"leaf (~> 1.0)", "leaf (~> 1.0)\n      local (>= 9)"},
		},
		"an edge to any other path gem": {
			lock: edit{"leaf (~> 1.0)", "leaf (~> 1.0)\n      local (>= 9)"}, want: "requires local (>= 9)",
		},
		"a path without a block": {gemfile: edit{`gem "local", path: "local"`, `path "local"; gem "local"`}},
		"a gemspec's other dependency": {
			gemspec: gemspecText("local", "0.1", `"twig"`), want: "local has other dependencies",
		},
		"a gemspec's other platform": {
			lock: edit{"local (0.1)", "local (0.1-x86_64-linux)", "local (0.1)", "local (0.1-x86_64-linux)"},
			want: "no longer has local 0.1 (x86_64-linux)",
		},
		"a source gem that is asked for": {
			gemfile: edit{`gem "native"`, `gem "native", force_ruby_platform: true`}, want: "no build of native",
		},
		"a missing build in a group that is left out": {
			gemfile: edit{`gem "native"`, `group(:extra, optional: true) { gem "native" }`},
			lock:    edit{"1.0-x86_64-linux", "1.0-java", "1.0-x86_64-linux", "1.0-java"},
		},
		"an excluded version for no locked platform": {
			gemfile: edit{`gem "native"`, `gem "native"; gem "leaf", "9", platforms: :jruby`},
			lock:    edit{"  local!", "  leaf (= 9)\n  local!"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			f := fixture{
				gemfile:  replaced(t, reviewedGemfile, c.gemfile...),
				lock:     replaced(t, reviewedLock, c.lock...),
				settings: c.settings,
			}
			switch c.gemspec {
			case "":
				f.files = map[string]string{"local/local.gemspec": ownGem}
			case "-":
			default:
				f.files = map[string]string{"local/local.gemspec": c.gemspec}
			}
			p, locks := f.open(t)
			review, err := p.Verify(t.Context(), locks)
			reasons := strings.Join(review.Reasons, "\n")
			if err != nil || (reasons == "") != (c.want == "") || !strings.Contains(reasons, c.want) {
				t.Errorf("got %q, %v; want %q", reasons, err, c.want)
			}
		})
	}
}

func TestWhichLocksWithAllServersInOneSectionPass(t *testing.T) {
	const gemfile = `source "https://a.test"; gem "one"; gem "two", source: "https://b.test"`
	for remotes, passes := range map[string]bool{"a b": true, "b a": true, "a": false, "a c": false, "a b c": false} {
		lock := "GEM\n"
		for host := range strings.FieldsSeq(remotes) {
			lock += "  remote: https://" + host + ".test/\n"
		}
		lock += "  specs:\n    one (1)\n    two (1)\n\nPLATFORMS\n  ruby\n\nDEPENDENCIES\n  one\n  two!\n"
		p, locks := fixture{gemfile: gemfile, lock: lock}.open(t)
		if review, err := p.Verify(t.Context(), locks); err != nil || (review.Reasons == nil) != passes {
			t.Errorf("%s: got %q, %v", remotes, review.Reasons, err)
		}
	}
}

func TestALockThatWasEditedIntoNonsense(t *testing.T) {
	for want, change := range map[string]func(*model.Graph){
		`"../a 1.0" is not a gem's name`:   func(g *model.Graph) { g.ByName()["leaf"][0].Name = "../a" },
		`"leaf ../1" is not a gem's name`:  func(g *model.Graph) { g.ByName()["leaf"][0].Version = "../1" },
		"the lock was made for kit (junk)": func(g *model.Graph) { g.Roots[0].Constraint = "junk" },
	} {
		p, locks := fixture{gemfile: reviewedGemfile, lock: reviewedLock}.open(t)
		change(locks.Locked)
		review, err := p.Verify(t.Context(), locks)
		if got := fmt.Sprint(
			review.Reasons,
			err,
		); !strings.Contains(got, want) ||
			err != nil && fault.KindOf(err) != fault.KindInput {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
