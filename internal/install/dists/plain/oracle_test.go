package plain

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/cache"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/install/link"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/proc"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/textfile"
)

var installedVersions sync.Map

// installedVersion asks the real perl which version of a module it loads.
func installedVersion(module string) (string, bool) {
	known, ok := installedVersions.Load(module)
	if !ok {
		out, _ := exec.Command("perl", "-M"+module, "-e", "print "+module+"->VERSION").Output()
		known = string(out)
		installedVersions.Store(module, known)
	}
	return known.(string), known != ""
}

func hostPerl(t *testing.T) *perlhost.Perl {
	t.Helper()
	testenv.Tool(t, "perl")
	e := runenv.New(t, t.TempDir())
	perl, err := perlhost.Find(t.Context(), e.Scope, e.Cache)
	if err != nil {
		t.Fatal(err)
	}
	return perl
}

func releaseIn(t *testing.T, perl *perlhost.Perl, dir string) Release {
	t.Helper()
	tree, err := cache.Scan(dir)
	if err != nil {
		t.Fatal(err)
	}
	meta, _ := cpanmeta.Load(os.DirFS(dir), "META")
	scope := proc.Scope{Dir: dir, Vars: os.Environ()}
	return Release{
		Tree: tree, Meta: meta, Perl: perl, ModuleVersion: installedVersion, Getenv: buildVariables().Lookup, Scope: scope,
		Stray: func(module string) bool {
			return slices.ContainsFunc(perl.SearchPath(), func(dir string) bool {
				return textfile.IsFile(filepath.Join(dir, moduleFile(module)))
			})
		},
	}
}

// buildVariables are those that an installer gives a build, apart from the ones that say where to install.
func buildVariables() proc.Environ {
	return proc.Environ(os.Environ()).With("PERL_MM_USE_DEFAULT=1", "PERL_USE_UNSAFE_INC=1",
		"PERL5_CPAN_IS_RUNNING=1", "PERL5_CPANPLUS_IS_RUNNING=1", "PERL5_CPANM_IS_RUNNING=1")
}

func requirementLines(prereqs []cpanmeta.Prereq) (lines []string) {
	for _, p := range (&cpanmeta.Meta{Prereqs: prereqs}).Requires(cpanmeta.Configure, cpanmeta.Build, cpanmeta.Runtime) {
		lines = append(lines, fmt.Sprint(p.Phase, " ", p.Module, " ", p.Range))
	}
	slices.Sort(lines)
	return lines
}

// realBuild installs a release with its own script, and returns the folder and the build's copy.
func realBuild(t *testing.T, r Release) (local, work string) {
	t.Helper()
	local, work = t.TempDir(), t.TempDir()
	if err := link.New(nil).Copy(r.Tree, work); err != nil {
		t.Fatal(err)
	}
	script := "perl Makefile.PL && make && make pure_install"
	if _, err := os.Stat(filepath.Join(work, "Build.PL")); err == nil {
		script = "perl Build.PL && ./Build && ./Build install"
	}
	cmd := exec.Command(testenv.Tool(t, "sh"), "-c", script)
	cmd.Dir = work
	cmd.Env = append(buildVariables(),
		"PERL_MM_OPT=INSTALL_BASE="+local+" INSTALLMAN1DIR=none INSTALLMAN3DIR=none",
		"PERL_MB_OPT=--install_base "+local+" --config installman1dir= --config installsiteman1dir= --config installman3dir= --config installsiteman3dir=")
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	return local, work
}

// compareWithRealBuild holds a recipe against the files, modes, .packlist and MYMETA of a real build.
func compareWithRealBuild(t *testing.T, r Release, recipe *Recipe) {
	t.Helper()
	local, work := realBuild(t, r)
	type installed struct {
		Executable bool
		Content    string
	}
	want, got := map[string]installed{}, map[string]installed{}
	_ = fs.WalkDir(os.DirFS(local), ".", func(name string, entry fs.DirEntry, _ error) error {
		if info, _ := entry.Info(); entry.Name() == ".packlist" {
			want[name] = installed{}
		} else if !entry.IsDir() && !strings.HasPrefix(name, "man/") {
			data, _ := os.ReadFile(filepath.Join(local, name))
			// MakeMaker spells env as PATH finds it.
			data = regexp.MustCompile(`^#!\S*/env `).ReplaceAll(data, []byte("#!/usr/bin/env "))
			want[name] = installed{info.Mode()&0o100 != 0, string(data)}
		}
		return nil
	})
	for _, file := range recipe.Files {
		if file.Content == nil {
			file.Content, _ = os.ReadFile(filepath.Join(r.Tree.Dir, file.From))
		}
		got[file.To] = installed{file.Executable, string(file.Content)}
	}
	got[libDir+r.Perl.Archname+"/auto/"+strings.ReplaceAll(recipe.Module, "::", "/")+"/.packlist"] = installed{}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("files (-real +ours):\n%.1500s", diff)
	}
	if r.Meta != nil && r.Meta.StaticInstall {
		return // its MYMETA is its META, by definition
	}
	mymeta, err := cpanmeta.Load(os.DirFS(work), "MYMETA")
	if err != nil {
		t.Fatal(err)
	}
	if diff := cmp.Diff(requirementLines(mymeta.Prereqs), requirementLines(recipe.Prereqs)); diff != "" {
		t.Errorf("requirements (-real +ours):\n%s", diff)
	}
}

// TestRealDistributions needs a folder of unpacked releases. With -short it only reports the share that is plain.
func TestRealDistributions(t *testing.T) {
	dirs, _ := filepath.Glob(filepath.Join(testenv.Peer(t, "DEPSOLVE_PEER_CPAN_DISTS"), "*"))
	perl := hostPerl(t)
	var plain atomic.Int32
	t.Cleanup(func() { t.Logf("%d of %d need no process", plain.Load(), len(dirs)) })
	for _, dir := range dirs {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			t.Parallel()
			r := releaseIn(t, perl, dir)
			recipe, doubt := Analyze(r)
			if doubt != nil {
				t.Skip(doubt)
			}
			if plain.Add(1); !testing.Short() {
				compareWithRealBuild(t, r, recipe)
			}
		})
	}
}
