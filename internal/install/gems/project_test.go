package gems

import (
	"crypto/sha256"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/textfile"
)

// testHome is the gem home of a test's project, which has no ruby on its PATH and so starts none.
const testHome = "bundle/ruby/3.3.0/"

// testProject is a Gemfile with a gem server and a Graph that locks all the server's gems.
type testProject struct {
	t         *testing.T
	dir, repo string
	env       *env.Env
	flags     Flags
	install.Request
}

// newProject serves the gems that gemrepo.Parse makes of a description. The Gemfile asks for each of them.
func newProject(t *testing.T, description string, vars ...string) *testProject {
	t.Helper()
	p := &testProject{t: t, dir: t.TempDir(), repo: t.TempDir()}
	p.env = runenv.New(t, p.dir, append([]string{"PATH=", "BUNDLE_PATH=bundle", "BUNDLE_RETRY=0"}, vars...)...)
	server := httptest.NewServer(&gemrepo.Host{Dir: p.repo})
	t.Cleanup(server.Close)
	p.Graph = &model.Graph{Checksums: true, Platforms: []string{rubyhost.Assume("3.3.0").Platform}}
	text := fmt.Sprintf("source %q\n", server.URL)
	for _, g := range p.serve(description, gemrepo.Modern) {
		p.Graph.Packages = append(p.Graph.Packages, model.Package{
			Name: g.Name, Version: g.Version, Platform: g.Platform,
			Source:   model.Source{Kind: model.SourceRubygems, Location: server.URL + "/"},
			Checksum: fmt.Sprintf("sha256:%x", sha256.Sum256(g.Build())),
		})
		if line := fmt.Sprintf("gem %q\n", g.Name); !strings.Contains(text, line) {
			text += line
			p.Graph.Roots = append(p.Graph.Roots, model.Root{Dependency: model.Dependency{Name: g.Name}})
		}
	}
	p.write("Gemfile", text)
	return p
}

func (p *testProject) must(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

// serve replaces the server's gems. HOST in the description stands for this machine's platform.
func (p *testProject) serve(description string, layout gemrepo.Layout) []gemrepo.Gem {
	gems, err := gemrepo.Parse(strings.ReplaceAll(description, "HOST", rubyhost.Assume("3.3.0").Platform), nil)
	p.must(err)
	p.must(gemrepo.Write(p.repo, gems, layout))
	return gems
}

// putArchive writes the archive of one described gem to a path, whatever that says the gem is.
func (p *testProject) putArchive(path, description string) {
	gems, err := gemrepo.Parse(description, nil)
	p.must(err)
	p.write(path, string(gems[0].Build()))
}

func (p *testProject) write(path, text string) {
	path = p.env.Abs(path)
	p.must(os.MkdirAll(filepath.Dir(path), 0o777))
	p.must(os.WriteFile(path, []byte(text), 0o666))
}

func (p *testProject) read(path string) string {
	text, err := os.ReadFile(p.env.Abs(path))
	p.must(err)
	return string(text)
}

func (p *testProject) installer() *Installer {
	config, err := bundleconfig.Load(p.env.Scope, p.dir)
	p.must(err)
	config, err = Configure(config, p.flags)
	p.must(err)
	manifest, err := gemfile.Load(p.t.Context(), p.env.Abs("Gemfile"), evaluator.Options{
		Scope: p.env.Scope, Report: p.env.Report,
	})
	p.must(err)
	return New(Options{
		Env: p.env, Gemfile: manifest, Config: config, Flags: p.flags, LockPath: p.env.Abs("Gemfile.lock"),
		Host: rubyhost.New(p.env.Cache, p.env.Scope), RubyVersion: "3.3.0",
		Folders: gemsource.NewFolders(manifest, config, p.env.Git(0)), Servers: gemserver.NewPool(p.env, config),
	})
}

func (p *testProject) install() (install.Result, error) {
	return p.installer().Install(p.t.Context(), p.Request)
}

func (p *testProject) mustInstall() install.Result {
	p.t.Helper()
	result, err := p.install()
	p.must(err)
	return result
}

// expect checks that each path exists, or with a leading ! that it does not. @ stands for the gem home.
func (p *testProject) expect(paths ...string) {
	p.t.Helper()
	for _, path := range paths {
		path, absent := strings.CutPrefix(strings.Replace(path, "@", testHome, 1), "!")
		if textfile.Exists(p.env.Abs(path)) == absent {
			p.t.Errorf("%s: exists is %v", path, absent)
		}
	}
}

// drop takes a gem out of the Gemfile and the Graph.
func (p *testProject) drop(name string) {
	p.write("Gemfile", strings.Replace(p.read("Gemfile"), fmt.Sprintf("gem %q\n", name), "", 1))
	p.Graph.Roots = slices.DeleteFunc(p.Graph.Roots, func(root model.Root) bool { return root.Name == name })
	p.Graph.Packages = slices.DeleteFunc(p.Graph.Packages, func(pkg model.Package) bool { return pkg.Name == name })
}
