package ruby

import (
	"strings"
	"testing"
)

const (
	digest = "sha256=0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"

	reviewedGemfile = `source "https://gems.test"
ruby "~> 3.3"
gem "twig", "~> 1.0"
gem "native"
gem "secret", source: "https://private.test"
gem "kit", git: "https://git.test/kit.git", tag: "v1"
gem "local", path: "local"
`
	reviewedLock = `GIT
  remote: https://git.test/kit.git
  revision: 0123456789abcdef0123456789abcdef01234567
  tag: v1
  specs:
    kit (1.0)

PATH
  remote: local
  specs:
    local (0.1)
      leaf

GEM
  remote: https://gems.test/
  specs:
    leaf (1.0)
    native (1.0-x86_64-linux)
    twig (1.0)
      leaf (~> 1.0)

GEM
  remote: https://private.test/
  specs:
    secret (1.0)

PLATFORMS
  x86_64-linux

DEPENDENCIES
  kit!
  local!
  native
  secret!
  twig (~> 1.0)

CHECKSUMS
  kit (1.0)
  leaf (1.0) ` + digest + `
  local (0.1)
  native (1.0-x86_64-linux) ` + digest + `
  secret (1.0) ` + digest + `
  twig (1.0) ` + digest + `

RUBY VERSION
   ruby 3.3.1p55
`
)

// Each case makes one change to a project whose lock is in order, and names the reason that it must give.
func TestVerify(t *testing.T) {
	type edit = []string
	const leafSum, changedKit = "  leaf (1.0) " + digest + "\n", "kit.git was added to the Gemfile, or changed"
	for name, c := range map[string]struct {
		gemfile, lock, gemspec edit
		settings               Settings
		want, hint             string
	}{
		"in order":               {},
		"a respelled constraint": {gemfile: edit{`"~> 1.0"`, `"~>1.0"`}},
		"a respelled path":       {gemfile: edit{`path: "local"`, `path: "./local/"`}},
		"a lock for any platform": {
			lock: edit{"  x86_64-linux\n", "  ruby\n", "1.0-x86_64-linux", "1.0", "1.0-x86_64-linux", "1.0"},
		},
		"a gem for another platform that is not locked": {
			gemfile: edit{`gem "native"`, `gem "native"; gem "jdbc", platforms: :jruby`},
			lock:    edit{"  kit!\n", "  jdbc\n  kit!\n"},
		},

		"an added gem":         {gemfile: edit{`gem "native"`, `gem "native"; gem "leaf"`}, want: "leaf was added to the Gemfile"},
		"a removed gem":        {gemfile: edit{`gem "native"`, ""}, want: "native is no longer in the Gemfile"},
		"a changed constraint": {gemfile: edit{"~> 1.0", ">= 1.0"}, want: "requires twig (>= 1.0), but the lock was made for"},
		"an excluded version":  {lock: edit{"    twig (1.0)", "    twig (2.0)"}, want: "does not allow the locked twig 2.0"},
		"a root listed twice":  {lock: edit{"  native\n", "  native\n  native\n"}, want: "native is listed twice"},
		"a root not locked":    {lock: edit{"    secret (1.0)\n", ""}, want: "secret is required, but no version"},

		"a gem moved to the private server": {
			gemfile: edit{`gem "native"`, `gem "native", source: "https://private.test"`},
			want:    "native is locked to rubygems https://gems.test/, which is not the source",
		},
		"a gem moved to the global server": {
			gemfile: edit{`gem "secret", source: "https://private.test"`, `gem "secret"; source("https://private.test") {}`},
			want:    "secret is locked to rubygems https://private.test/, which is not the source",
		},
		"a new source":   {gemfile: edit{"ruby", `source("https://new.test") {}; ruby`}, want: "new.test/ was added"},
		"a stray source": {lock: edit{"PLATFORMS", "GEM\n  remote: https://old.test/\n  specs:\n\nPLATFORMS"}, want: "old.test/ is no longer"},
		"another tag":    {gemfile: edit{`"v1"`, `"v2"`}, want: changedKit},
		"another branch": {gemfile: edit{`tag: "v1"`, `branch: "b"`}, lock: edit{"tag: v1", "branch: a"}, want: changedKit},
		"another ref":    {gemfile: edit{`tag: "v1"`, `ref: "abcd"`}, lock: edit{"tag: v1", "ref: 0123"}, want: changedKit},
		"submodules":     {gemfile: edit{`tag: "v1"`, `tag: "v1", submodules: true`}, want: changedKit},

		"a gemspec's new dependency": {gemspec: edit{`"leaf"`, `"leaf"; s.add_dependency "twig"`}, want: "local has other dependencies"},
		"a gemspec's new constraint": {gemspec: edit{`"leaf"`, `"leaf", ">= 1"`}, want: "local has other dependencies"},
		"a gemspec's new version":    {gemspec: edit{"0.1", "0.2"}, want: "no longer has local 0.1"},

		"a missing entry":    {lock: edit{"    leaf (1.0)\n", ""}, want: "requires leaf, which is missing from the lock"},
		"an unmet edge":      {lock: edit{"leaf (~> 1.0)", "leaf (~> 2.0)"}, want: "requires leaf (~> 2.0), but 1.0 is locked"},
		"an orphan":          {lock: edit{"    leaf (1.0)\n", "    leaf (1.0)\n    lost (1.0)\n"}, want: "lost 1.0 is an orphan"},
		"two versions":       {lock: edit{"    leaf (1.0)\n", "    leaf (1.0)\n    leaf (1.1)\n"}, want: "leaf 1.1 is a duplicate"},
		"in two sources":     {lock: edit{"    secret (1.0)\n", "    secret (1.0)\n    leaf (1.0-java)\n"}, want: "is a duplicate entry"},
		"no checksum line":   {lock: edit{"  kit (1.0)\n  leaf", "  leaf"}, want: "kit 1.0 is missing its checksum", hint: "--add-checksums"},
		"an empty checksum":  {lock: edit{leafSum, "  leaf (1.0)\n", "p55\n", "p55\n\nBUNDLED WITH\n  4.0.1\n"}, want: "leaf 1.0 is missing its checksum", hint: "--add-checksums"},
		"a stray checksum":   {lock: edit{leafSum, leafSum + "  lost (1.0)\n"}, want: "orphan entry for lost (1.0)"},
		"a doubled checksum": {lock: edit{leafSum, leafSum + leafSum}, want: "duplicate or orphan entry for leaf (1.0)"},

		"another platform": {settings: Settings{Platform: "arm64-darwin"}, want: "lacks this one, arm64-darwin", hint: "--add-platform arm64-darwin"},
		"a missing build": {
			lock: edit{"1.0-x86_64-linux", "1.0-java", "1.0-x86_64-linux", "1.0-java"},
			want: "no build of native for this platform", hint: "--add-platform x86_64-linux",
		},
		"flags that change it": {settings: Settings{AddPlatforms: []string{"java"}}, want: "the flags ask for other platforms"},

		"another Ruby":    {lock: edit{"3.3.1p55", "3.2.2p53"}, want: "but the lock was made for ruby 3.2.2p53"},
		"no RUBY VERSION": {lock: edit{"RUBY VERSION\n   ruby 3.3.1p55\n", ""}, want: "the lock has no RUBY VERSION"},
		"no ruby line":    {gemfile: edit{`ruby "~> 3.3"`, ""}, want: "the Gemfile has no `ruby` line"},
	} {
		t.Run(name, func(t *testing.T) {
			p, locks := fixture{
				gemfile: replaced(t, reviewedGemfile, c.gemfile...), lock: replaced(t, reviewedLock, c.lock...),
				files:    map[string]string{"local/local.gemspec": replaced(t, gemspecText("local", "0.1", `"leaf"`), c.gemspec...)},
				settings: c.settings,
			}.open(t)
			review, err := p.Verify(t.Context(), locks)
			if err != nil {
				t.Fatal(err)
			}
			reasons := strings.Join(review.Reasons, "\n")
			if (reasons == "") != (c.want == "") || !strings.Contains(reasons, c.want) {
				t.Errorf("got the reasons %q, want %q", review.Reasons, c.want)
			}
			if !strings.Contains(review.Hint, c.hint) {
				t.Errorf("got the hint %q, want %q", review.Hint, c.hint)
			}
		})
	}
}
