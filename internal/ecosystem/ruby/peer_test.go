package ruby

import (
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/testenv/vcsrepo"
)

const publicGems = `
leaf 1.0.0
leaf 1.1.0
leaf 2.0.0
leaf 3.0.0.beta1
twig 1.0.0: leaf ~> 1.0
twig 2.0.0: leaf ~> 2.0
stem 1.0.0: leaf ~> 1.0
stem 2.0.0: leaf ~> 1.0
stem 3.0.0: leaf ~> 2.0
bud 1.0.0: leaf >= 3.0.0.a
shared 9.0.0
portile 1.0.0
native 1.0.0: portile; leaf
native 1.0.0-x86_64-linux-gnu: leaf
native 1.0.0-x86_64-linux-musl: leaf
native 1.0.0-aarch64-linux-gnu: leaf
native 1.0.0-arm64-darwin: leaf
native 1.0.0-java: leaf
native 1.0.0-x64-mingw-ucrt: leaf
dated 1.0.0
dated 1.0.0-x86_64-linux
  ruby < 2.0
dated 1.0.0-aarch64-linux
  ruby < 2.0
dated 2.0.0
  ruby >= 99
binary 1.0.0-x86_64-linux
binary 1.0.0-aarch64-linux
binary 1.0.0-universal-darwin
winonly 1.0.0-x64-mingw-ucrt
`

const privateGems = `
secret 1.0.0: shared; leaf
shared 1.0.0
`

// An edit is the Gemfile after its source line, or else flags for `lock` when it starts with a dash.
var editHistories = map[string][]string{
	"add, tighten, loosen, remove":       {`gem "leaf", "1.0.0"`, `gem "twig"; gem "leaf"`, `gem "leaf", "~> 2.0"; gem "twig"`, `gem "twig", "< 2"`, `gem "leaf"`},
	"a displaced gem goes to the newest": {`gem "stem", "< 2"`, `gem "stem", ">= 2"`},
	"prerelease as a last resort":        {`gem "leaf"`, `gem "leaf"; gem "bud"`},
	"platforms": {
		`gem "native"; gem "winonly", platforms: :windows`, "--add-platform=java", "--add-platform=ruby",
		"--remove-platform=arm64-darwin", "--add-platform=arm64-darwin-23", "--normalize-platforms",
	},
	"precompiled only":    {`gem "leaf"`, `gem "leaf"; gem "binary"`, "--add-platform=java"},
	"precompiled later":   {`gem "leaf"`, "--remove-platform=LOCAL", `gem "leaf"; gem "native"`},
	"build for old Ruby":  {`gem "dated"`, "--add-checksums"},
	"force_ruby_platform": {`gem "native", force_ruby_platform: true; gem "binary"`},
	"two servers":         {`gem "shared"`, `gem "secret", source: "PRIVATE"`, `source("PRIVATE") { gem "secret" }; gem "twig", "< 2"`},
	"git and path": {
		`gem "twig"; git("REPO") { gem "kit"; gem "part" }`,
		`gem "twig"; git("REPO", tag: "v1") { gem "kit"; gem "part" }; gem "local", path: "local"`,
		`git("REPO", branch: "main") { gem "kit", platforms: :jruby; gem "part", platforms: :jruby }; gemspec path: "local"`,
	},
	"monorepo": {
		`gem "kit", git: "REPO"`, `gem "kit", git: "REPO"; gem "twig"`,
		`gem "part", git: "REPO", ref: "v1", glob: "part/*.gemspec", submodules: true`,
	},
}

func gemspecText(name, version, dependency string) string {
	return `Gem::Specification.new("` + name + `", "` + version + `") { |s| s.summary = "x"; s.authors = ["x"]; s.add_dependency ` + dependency + " }\n"
}

func serveGems(t *testing.T, description string) string {
	t.Helper()
	gems, err := gemrepo.Parse(description, nil)
	dir := t.TempDir()
	if err == nil {
		err = gemrepo.Write(dir, gems, gemrepo.Modern)
	}
	if err != nil {
		t.Fatal(err)
	}
	server := httptest.NewServer(&gemrepo.Host{Dir: dir})
	t.Cleanup(server.Close)
	return server.URL
}

// TestEditsAgreeWithBundler gives both tools the same lock and the same change, step by step.
func TestEditsAgreeWithBundler(t *testing.T) {
	bundle := testenv.Peer(t, "DEPSOLVE_PEER_BUNDLE")
	public := serveGems(t, publicGems)
	repo := vcsrepo.Git(filepath.Join(t.TempDir(), "kit"))
	repo.Release("v1", vcsrepo.Files{"kit.gemspec": gemspecText("kit", "1.0", `"part"`), "part/part.gemspec": gemspecText("part", "1.0", `"leaf"`)})
	repo.Commit(vcsrepo.Files{"kit.gemspec": gemspecText("kit", "2.0.dev", `"part", ">= 1", "< 3"`)})
	if err := repo.Err(); err != nil {
		t.Fatal(err)
	}
	places := strings.NewReplacer("PRIVATE", serveGems(t, privateGems), "REPO", repo.URL())

	environ := []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "BUNDLE_LOCKFILE_CHECKSUMS=false"}
	runBundler := func(t *testing.T, dir string, args ...string) (string, error) {
		cmd := exec.Command(bundle, args...)
		// Bundler's shallow clone of a branch cannot serve a tag later, so each run gets its own.
		cmd.Dir, cmd.Env = dir, append([]string{"BUNDLE_PATH=" + t.TempDir()}, environ...)
		out, err := cmd.CombinedOutput()
		return strings.TrimSpace(string(out)), err
	}
	empty := t.TempDir()
	writeText(t, filepath.Join(empty, "Gemfile"), "")
	versions, err := runBundler(t, empty, "exec", "ruby", "-e", `print "--ruby-platform=#{Gem::Platform.local} `+
		`--bundler-version=#{Bundler::VERSION} --rubygems-version=#{Gem::VERSION}"`)
	if err != nil {
		t.Fatal(versions, err)
	}

	local := strings.TrimPrefix(strings.Fields(versions)[0], "--ruby-platform=")

	for name, edits := range editHistories {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			writeText(t, filepath.Join(dir, "local", "local.gemspec"), gemspecText("local", "0.1", `"twig"`))
			for _, edit := range edits {
				var flags []string
				if strings.HasPrefix(edit, "-") {
					flags = []string{strings.Replace(edit, "LOCAL", local, 1)}
				} else {
					writeText(t, filepath.Join(dir, "Gemfile"), `source "`+public+"\"\n"+places.Replace(edit)+"\n")
				}
				t.Log(edit)
				got, err := lockWithFlags(t, dir, environ, append(strings.Fields(versions), flags...))
				if out, peerErr := runBundler(t, dir, append([]string{"lock"}, flags...)...); peerErr == nil {
					sameText(t, readText(t, filepath.Join(dir, "Gemfile.lock")), got, err)
				} else if err == nil {
					t.Errorf("only Bundler fails: %s", out)
				}
			}
		})
	}
}

func lockWithFlags(t *testing.T, dir string, environ, args []string) ([]byte, error) {
	t.Helper()
	var settings Settings
	var opts ecosystem.Options
	for _, arg := range args {
		switch flag, value, _ := strings.Cut(arg, "="); flag {
		case "--ruby-platform":
			settings.Platform = value
		case "--bundler-version":
			settings.BundlerVersion = value
		case "--rubygems-version":
			settings.RubygemsVersion = value
		case "--add-platform":
			settings.AddPlatforms = []string{value}
		case "--remove-platform":
			settings.RemovePlatforms = []string{value}
		case "--normalize-platforms":
			settings.NormalizePlatforms = true
		case "--add-checksums":
			opts.AddChecksums = true
		default:
			t.Fatal("unknown flag", flag)
		}
	}
	return lockProject(t, runenv.New(t, dir, environ...), settings, opts, readText(t, filepath.Join(dir, "Gemfile.lock")))
}

// lockProject returns what `lock` would write in the Env's folder, given the lock that it finds there.
func lockProject(t *testing.T, e *env.Env, settings Settings, opts ecosystem.Options, previous []byte) ([]byte, error) {
	t.Helper()
	e.NoExec = true
	p, err := New(settings).Open(t.Context(), e, usualGemfile(e.Dir), opts)
	if err != nil {
		t.Fatal(err)
	}
	var req model.Request
	if previous != nil {
		if req.Locked, err = p.ParseLock(previous); err != nil {
			t.Fatal(err)
		}
	}
	solved, err := p.Solve(t.Context(), req)
	if err != nil {
		return nil, err
	}
	if solved.Conflict != nil {
		return nil, fault.Unmet("%w", solved.Conflict)
	}
	return p.FormatLock(solved.Graph, previous)
}
