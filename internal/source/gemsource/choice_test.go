package gemsource

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/testenv/vcsrepo"
)

// site is a project's folder with gem servers around it.
type site struct {
	*testing.T
	env *env.Env
	// urls has each server's name and then its URL.
	urls []string
}

func newSite(t *testing.T, vars ...string) *site {
	return &site{T: t, env: runenv.New(t, t.TempDir(), vars...)}
}

func (s *site) must(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *site) write(path, text string) {
	s.must(os.MkdirAll(filepath.Dir(s.env.Abs(path)), 0o777))
	s.must(os.WriteFile(s.env.Abs(path), []byte(text), 0o666))
}

func (s *site) gems(description string) []gemrepo.Gem {
	gems, err := gemrepo.Parse(description, nil)
	s.must(err)
	return gems
}

// serve starts a server, for whose URL its name then stands in a Gemfile.
func (s *site) serve(name, description string, layout gemrepo.Layout) {
	host := &gemrepo.Host{Dir: s.TempDir()}
	s.must(gemrepo.Write(host.Dir, s.gems(description), layout))
	server := httptest.NewServer(host)
	s.Cleanup(server.Close)
	s.urls = append(s.urls, name, server.URL+"/")
}

func (s *site) open(text string) *Sources {
	s.write("Gemfile", strings.NewReplacer(s.urls...).Replace(text))
	config, err := bundleconfig.Load(s.env.Scope, s.env.Dir)
	s.must(err)
	manifest, err := gemfile.Load(
		s.Context(),
		s.env.Abs("Gemfile"),
		evaluator.Options{Scope: s.env.Scope, Report: s.env.Report},
	)
	s.must(err)
	return NewSources(NewFolders(manifest, config, s.env.Git(0)), gemserver.NewPool(s.env, config))
}

// offer words where a gem comes from, its versions there, and with a "?" that another source has it too.
func (s *site) offer(sources *Sources, name string) string {
	offer, err := sources.Select(s.Context(), nil).Offer(s.Context(), name)
	if err != nil {
		return err.Error()
	}
	text := cmp.Or(offer.Remote, offer.Source.Location)
	for i := 0; i < len(s.urls); i += 2 {
		text = strings.ReplaceAll(text, s.urls[i+1], s.urls[i])
	}
	for _, v := range offer.Variants {
		text += " " + v.Version.String()
	}
	if offer.Warning != "" {
		text += "?"
	}
	return text
}

func specOf(name string) string {
	return fmt.Sprintf("Gem::Specification.new { |s| s.name = %q; s.version = '7'; s.summary = 'x' }\n", name)
}

func TestWhichSourceAGemComesFrom(t *testing.T) {
	const private = `source "PUBLIC"; gem "app", source: "PRIVATE"` + "\n"
	for _, layout := range []gemrepo.Layout{gemrepo.Compact, gemrepo.Legacy} {
		s := newSite(t)
		s.serve("PUBLIC", "app 9\nleaf 9\nstray 9\nopen 9\nlocal 9", layout)
		s.serve("PRIVATE", "app 1: mid; open\nmid 1: leaf; app\nleaf 1\nstray 1", layout)
		s.write("dir/local.gemspec", specOf("local"))
		s.write("dir/leaf.gemspec", specOf("leaf"))
		for _, c := range [][3]string{
			{private, "app", "PRIVATE 1"},
			{private, "mid", "PRIVATE 1"},
			{private, "leaf", "PRIVATE 1"},
			{private, "open", "PUBLIC 9"},
			{private, "stray", "PUBLIC 9"},
			{private + `gem "leaf"`, "leaf", "PUBLIC 9"},
			{private + `gem "local", path: "dir"`, "leaf", "dir 7?"},
			{private + `gem "local", path: "dir"; gem "leaf"`, "leaf", "PUBLIC 9"},
			{private + `path "dir"; gem "leaf"`, "leaf", "dir 7"},
			{private + `path "dir"; gem "leaf", source: "PUBLIC"`, "leaf", "PUBLIC 9"},
			{`source "PUBLIC"; source("PRIVATE") {}`, "leaf", "PUBLIC 9"},
			{`source "PUBLIC"; gem "absent", source: "PRIVATE"`, "leaf", "PUBLIC 9"},
			{`source "PUBLIC"; gem "leaf", source: "PUBLIC"`, "open", "PUBLIC 9"},
			{`gem "app", source: "PRIVATE"`, "stray", "PRIVATE 1"},
			{`source "PUBLIC"; source "PRIVATE"`, "leaf", "PRIVATE 1?"},
			{`source "PUBLIC"; source "PRIVATE"`, "open", "PUBLIC 9"},
		} {
			if got := s.offer(s.open(c[0]), c[1]); got != c[2] {
				t.Errorf("%s\n%s comes from %s, want %s", c[0], c[1], got, c[2])
			}
		}
	}
}

func TestEachSourceIsListedOnce(t *testing.T) {
	sources := newSite(t).open(`source "https://a.test"; source "https://a.test/"
		gem "a", source: "https://a.test"; gem "b", path: "dir"; gem "c", path: "./dir/"`)
	if all := sources.All(); len(all) != 2 || sources.Global().Location != "https://a.test/" {
		t.Errorf("got %v", all)
	}
}

func TestWhichRuleGaveAGemItsSource(t *testing.T) {
	const one, two = `source "https://a.test"` + "\n", `source "https://b.test"`
	for text, want := range map[string]string{
		one: " true", one + two: " false", one + two + " do end": ruleGlobal + " true",
	} {
		sources := newSite(t).open(text)
		if rule, known := sources.Rule(
			&model.Package{Source: sources.Global()},
			nil,
		); fmt.Sprint(
			rule,
			" ",
			known,
		) != want {
			t.Errorf("%s: got %q, %v", text, rule, known)
		}
		parent, _ := sources.Rule(&model.Package{}, nil)
		if pinned, _ := sources.Rule(
			&model.Package{},
			&gemfile.Source{},
		); parent != ruleParent ||
			pinned != rulePinned {
			t.Errorf("got %q and %q", parent, pinned)
		}
	}
}

func TestOfflineOnlyVendorCacheStandsInForAServer(t *testing.T) {
	s := newSite(t)
	s.serve("PUBLIC", "", gemrepo.Compact)
	s.serve("PRIVATE", "", gemrepo.Compact)
	s.env = s.env.WithOffline()
	s.must(gemrepo.WriteArchives(s.env.Abs("vendor/cache"), s.gems("app 1\nleaf 2")))
	for _, c := range [][3]string{
		{"app", "leaf", "PUBLIC 2"}, {"app", "absent", "cannot look up absent"}, {"gone", "leaf", "look up gone"},
	} {
		sources := s.open(`source "PUBLIC"; gem "` + c[0] + `", source: "PRIVATE"`)
		if got := s.offer(sources, c[1]); !strings.Contains(got, c[2]) {
			t.Errorf("%q: got %s", c, got)
		}
	}
}

func TestWhatAVariantSaysOfItself(t *testing.T) {
	s := newSite(t)
	s.serve("PUBLIC", "a 1\n  ruby >= 2.1.0.0, ~> 3.0.1.5, < 4.0.0.a, != 1.9.3.551, < 5.0", gemrepo.Modern)
	vendored := s.gems("a 2")
	s.must(gemrepo.WriteArchives(s.env.Abs("vendor/cache"), vendored))
	sources := s.open(`source "PUBLIC"`)
	offer, err := sources.ServerOffer(t.Context(), sources.Global(), "a", false)
	s.must(err)
	details, err := offer.Variants[0].Details(t.Context())
	s.must(err)
	for _, want := range []string{">= 2.1.0,", "= 3.0.1,", "< 4.0.0.a,", "!= 1.9.3.551,", "< 5.0,"} {
		if got := details.Ruby.String() + ","; !strings.Contains(got, want) || strings.Contains(got, "~>") {
			t.Errorf("%s lacks %s", got, want)
		}
	}
	locked, err := FromLock(&model.Package{Name: "a", Version: "3", Checksum: "sha256:00"})
	s.must(err)
	for _, v := range append(offer.Variants, locked) {
		if sum, err := v.Measure(t.Context()); sum == "" || sum != v.Checksum() || v.Name() != "a" {
			t.Errorf("%s %s: measured %q, %v, listed %q", v.Name(), v.Version, sum, err, v.Checksum())
		}
	}
}

func TestAPathThatCannotBeUsedIsNamedWithItsLine(t *testing.T) {
	for path, want := range map[string]string{
		"gone": "cannot be used", "file": "is not a folder", "file/x": "cannot be used",
	} {
		s := newSite(t)
		s.write("file", "")
		sources := s.open("\ngem 'a', path: '" + path + "'")
		_, err := sources.Open(t.Context(), sources.All()[0])
		_, line, _ := fault.Details(err)
		if line != 2 || !strings.Contains(err.Error(), want) || errors.Is(err, fs.ErrNotExist) != (path == "gone") {
			t.Errorf("%s: got %v at line %d", path, err, line)
		}
	}
}

func TestAGemspecIsMadeUpOnlyForAnExactVersion(t *testing.T) {
	s := newSite(t)
	s.write("dir/lib/a.rb", "")
	for text, want := range map[string]int{
		`gem "a", "1.0", path: "dir"`: 1, `gem "a", path: "dir"`: 0, `path("dir") { gem "a" }`: 0, "": 0,
	} {
		source := model.Source{Kind: model.SourcePath, Location: s.env.Abs("dir")}
		specs, err := s.open(text).Specs(t.Context(), &Tree{Dir: source.Location}, source)
		if err != nil || len(specs) != want {
			t.Errorf("%s: got %v, %v", text, specs, err)
		}
	}
}

func TestCredentialsOfTheSettingsReachOnlyAnHTTPRepositoryThatHasNone(t *testing.T) {
	s := newSite(t, "BUNDLE_GIT__TEST=me:set")
	for url, want := range map[string]string{
		"https://git.test/a": "https://me:set@git.test/a", "http://git.test/a": "http://me:set@git.test/a",
		"https://own:word@git.test/a": "https://own:word@git.test/a", "ssh://git.test/a": "ssh://git.test/a",
		"git@git.test:a": "git@git.test:a", "repos/a": s.env.Abs("repos/a"),
	} {
		sources := s.open(`gem "a", git: "` + url + `"`)
		if got := sources.gitURL(sources.All()[0]); got != want {
			t.Errorf("%s is fetched as %s", url, got)
		}
	}
}

func TestALocalOverrideMustBeWhatOthersCanGet(t *testing.T) {
	testenv.Tool(t, "git")
	repo := vcsrepo.Git(t.TempDir())
	old := repo.Commit(vcsrepo.Files{"a": "1"})
	repo.Branch("side")
	aside := repo.Commit(vcsrepo.Files{"a": "2"})
	repo.Switch("main")
	head := repo.Commit(vcsrepo.Files{"a": "3"})
	const anyBranch, anyRevision = "BUNDLE_DISABLE_LOCAL_BRANCH_CHECK=1", "BUNDLE_DISABLE_LOCAL_REVISION_CHECK=1"
	for _, c := range []struct{ branch, revision, setting, want string }{
		{branch: "main"},
		{branch: "main", revision: head},
		{branch: "main", revision: old},
		{branch: "main", revision: aside, want: "does not contain the locked commit"},
		{branch: "main", revision: strings.Repeat("1", 40), want: "does not contain the locked commit"},
		{branch: "main", revision: aside, setting: anyRevision},
		{want: "the Gemfile names no branch"},
		{setting: anyBranch},
		{branch: "side", want: "it is on main"},
		{branch: "side", setting: anyBranch},
		{branch: "main", setting: "BUNDLE_LOCAL__A=" + filepath.Join(repo.Dir, "gone"), want: "no such folder"},
	} {
		s := newSite(t, append([]string{"BUNDLE_LOCAL__A=" + repo.Dir}, strings.Fields(c.setting)...)...)
		line := `gem "other", git: "https://git.test/other"; gem "plain"; gem "a", git: "https://git.test/a"`
		if c.branch != "" {
			line += `, branch: "` + c.branch + `"`
		}
		sources := s.open(line)
		source := sources.All()[0]
		source.Revision = c.revision
		tree, err := sources.Open(t.Context(), source)
		if c.want == "" && (err != nil || tree.Revision != head) || !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%+v: got %+v, %v", c, tree, err)
		}
		if dir, local := sources.Local(sources.All()[1]); local {
			t.Errorf("another repository is at %s", dir)
		}
	}
}

func TestALockedCommitComesFromVendorCacheInEitherForm(t *testing.T) {
	testenv.Tool(t, "git")
	s := newSite(t)
	repo := vcsrepo.Git(s.env.Abs("kit"))
	commit := repo.Commit(vcsrepo.Files{"a": "1"})
	repo.Commit(vcsrepo.Files{"a": "2"})
	opens := func(location, revision string, want TreeKind) {
		t.Helper()
		source := model.Source{Kind: model.SourceGit, Location: location, Revision: revision}
		if tree, err := s.open("").
			Open(t.Context(), source); err != nil || tree.Kind != want ||
			tree.Revision != commit {
			t.Errorf("%s: got %+v, %v", location, tree, err)
		}
	}
	s.write("vendor/cache/kit-"+commit[:12], "a file is no checkout")
	opens("kit", commit, Export)
	opens("kit", commit[:8], Export)
	repo.Run("clone", "--bare", ".", s.env.Abs("vendor/cache/bare-"+commit[:12]))
	opens("bare", commit, Export)
	for _, file := range []string{"HEAD", "objects/x"} {
		s.must(os.RemoveAll(s.env.Abs("vendor/cache/files-" + commit[:12])))
		s.write("vendor/cache/files-"+commit[:12]+"/"+file, "")
		opens("files", commit, Vendored)
	}
}
