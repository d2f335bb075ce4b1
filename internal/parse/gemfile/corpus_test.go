package gemfile

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
)

// dump is the shape of expected.json.
type dump struct {
	Sources        []string
	Ruby           *dumpRuby
	OptionalGroups []string `json:"optional_groups"`
	Gemfiles       []string
	Dependencies   []dumpDependency
	PathGems       []dumpSpec `json:"path_gems"`
}

type dumpRuby struct {
	Versions       []string
	Patchlevel     string
	Engine         string
	EngineVersions []string `json:"engine_versions"`
}

type dumpDependency struct {
	Name                            string
	Requirements, Groups, Platforms []string
	Autorequire                     []json.RawMessage
	Source                          *dumpSource
	InstallIf                       *bool `json:"install_if"`
	ForceRubyPlatform               bool  `json:"force_ruby_platform"`
}

type dumpSource struct {
	Kind, URI, Path, Branch, Tag, Ref, Glob string
	Remotes                                 []string
	Submodules                              bool
}

type dumpSpec struct {
	Name, Version, Platform, Gemspec, Bindir string
	Dependencies                             []dumpEdge
	RequiredRuby                             []string `json:"required_ruby_version"`
	RequiredRubygems                         []string `json:"required_rubygems_version"`
	Extensions, Executables                  []string
	RequirePaths                             []string `json:"require_paths"`
}

type dumpEdge struct {
	Name, Type   string
	Requirements []string
}

func dumpOf(t *testing.T, path string, opts ruby.Options) (*dump, error) {
	g, err := Load(t.Context(), path, opts)
	if err != nil {
		return nil, err
	}
	out := &dump{Sources: g.Remotes, OptionalGroups: g.OptionalGroups}
	if r := g.Ruby; r != nil {
		out.Ruby = &dumpRuby{r.Versions, r.Patchlevel, r.Engine, r.EngineVersions}
	}
	for _, file := range g.Files {
		out.Gemfiles = append(out.Gemfiles, g.relative(file))
	}
	for _, d := range g.Dependencies {
		out.Dependencies = append(out.Dependencies, dumpOfDependency(g, d))
	}
	for _, s := range g.Sources {
		if s.Kind != model.SourcePath {
			continue
		}
		specs, err := g.Specs.Find(t.Context(), s.Dir, s.Glob)
		if err != nil {
			return nil, err
		}
		for _, spec := range specs {
			if spec, err = g.Specs.Complete(t.Context(), spec, gemspec.Installing, ""); err != nil {
				return nil, err
			}
			out.PathGems = append(out.PathGems, dumpOfSpec(g, spec))
		}
	}
	return out, nil
}

func dumpOfDependency(g *Gemfile, d Dependency) dumpDependency {
	out := dumpDependency{Name: d.Name, Requirements: d.Requirement.List(), Groups: d.Groups, Platforms: d.Platforms, ForceRubyPlatform: d.ForceRubyPlatform}
	for _, file := range d.Require {
		out.Autorequire = append(out.Autorequire, fmt.Appendf(nil, "%q", file))
	}
	if d.Excluded {
		out.InstallIf = new(bool)
	}
	if s := d.Source; s != nil {
		out.Source = &dumpSource{Kind: string(s.Kind), Branch: s.Branch, Tag: s.Tag, Ref: s.Ref, Glob: s.Glob, Submodules: s.Submodules}
		switch s.Kind {
		case model.SourceGit:
			out.Source.URI = s.Location
		case model.SourcePath:
			// Bundler keeps a path relative to the file that declared it.
			out.Source.Path = (&Gemfile{Path: s.File}).relative(s.Dir)
		default:
			out.Source.Remotes = []string{s.Location}
		}
	}
	return out
}

func dumpOfSpec(g *Gemfile, s *gemspec.Spec) dumpSpec {
	out := dumpSpec{Name: s.Name, Version: s.Version.String(), Platform: s.Platform, Gemspec: g.relative(s.LoadedFrom), Bindir: s.Bindir,
		RequiredRuby: s.RequiredRubyVersion.List(), RequiredRubygems: s.RequiredRubygemsVersion.List(),
		Extensions: s.Extensions, Executables: s.Executables, RequirePaths: s.RequirePaths}
	for _, d := range s.Dependencies {
		out.Dependencies = append(out.Dependencies, dumpEdge{d.Name, map[bool]string{false: "runtime", true: "development"}[d.Development], d.Requirement.List()})
	}
	return out
}

func diffDump(t *testing.T, expected []byte, got *dump) string {
	var want dump
	if err := json.Unmarshal(expected, &want); err != nil {
		t.Fatal(err)
	}
	for _, d := range want.Dependencies {
		if len(d.Autorequire) == 1 && string(d.Autorequire[0]) == "true" {
			d.Autorequire[0] = fmt.Appendf(nil, "%q", d.Name)
		}
	}
	for _, d := range []*dump{&want, got} {
		slices.SortFunc(d.PathGems, func(a, b dumpSpec) int { return strings.Compare(a.Gemspec, b.Gemspec) })
		d.PathGems = slices.CompactFunc(d.PathGems, func(a, b dumpSpec) bool { return a.Gemspec == b.Gemspec })
	}
	return cmp.Diff(&want, got, cmpopts.EquateEmpty())
}

// dumpedWith is the Ruby that made the expected files.
func dumpedWith() *ruby.Target {
	return &ruby.Target{Version: "3.1.2", Patchlevel: "20", Engine: "ruby", Platform: "x86_64-linux-gnu", RubyGems: "3.6.9", Bundler: "2.6.9",
		Description: "ruby 3.1.2p20 [x86_64-linux-gnu]", Config: map[string]string{"host_os": "linux-gnu", "target_os": "linux-gnu"}}
}

func gemfileIn(dir string) string {
	if _, err := os.Stat(filepath.Join(dir, "gems.rb")); err == nil {
		return filepath.Join(dir, "gems.rb")
	}
	return filepath.Join(dir, "Gemfile")
}

func TestRealApplications(t *testing.T) {
	files, _ := filepath.Glob(testenv.Shared(t, "ruby", "apps", "*", "expected.json"))
	if len(files) == 0 {
		t.Fatal("no applications")
	}
	for _, file := range files {
		expected, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		got, err := dumpOf(t, gemfileIn(filepath.Dir(file)), ruby.Options{NoExec: true, Target: dumpedWith})
		if err != nil {
			t.Error(err)
		} else if diff := diffDump(t, expected, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", file, diff)
		}
	}
}

// TestCheckouts compares with Bundler for every project in the folder $DEPSOLVE_RUBY_CHECKOUTS. It runs their code.
func TestCheckouts(t *testing.T) {
	dirs, _ := filepath.Glob(filepath.Join(testenv.Peer(t, "DEPSOLVE_RUBY_CHECKOUTS"), "*"))
	script, program := testenv.Shared(t, "tools", "dump-gemfile.rb"), testenv.Tool(t, "ruby")
	environ := []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "LANG=C.UTF-8"}
	compared, builtIn := 0, 0
	for _, dir := range dirs {
		path := gemfileIn(dir)
		oracle := exec.CommandContext(t.Context(), program, script, path)
		oracle.Env = append(slices.Clip(environ), "RUBYLIB="+testenv.Peer(t, "DEPSOLVE_PEER_RUBYLIB"))
		expected, err := oracle.Output()
		if exit := new(exec.ExitError); errors.As(err, &exit) {
			t.Logf("Bundler cannot read %s: %.300s", path, exit.Stderr)
			continue
		}
		compared++
		opts := ruby.Options{NoExec: true, Scope: proc.Scope{Vars: environ}, Target: dumpedWith}
		got, err := dumpOf(t, path, opts)
		if err == nil {
			builtIn++
		} else {
			t.Logf("needs Ruby: %v", err)
			opts.NoExec = false
			got, err = dumpOf(t, path, opts)
		}
		if err != nil {
			t.Error(err)
		} else if diff := diffDump(t, expected, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", path, diff)
		}
	}
	if t.Logf("%d of %d read without Ruby", builtIn, compared); compared == 0 || builtIn*10 < compared*9 {
		t.Error("fewer than 90% were read without Ruby")
	}
}
