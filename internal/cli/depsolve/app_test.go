package depsolve

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/cli"
	"depsolve/internal/proc"
	"depsolve/internal/testenv/gemrepo"
)

// The projects have the same files, so that only their folders and variables can make their results differ.
func TestSeveralProjectsAtOnceInOneProcess(t *testing.T) {
	top := t.TempDir()
	for i := range 4 {
		name, version := fmt.Sprint("app", i), fmt.Sprintf("1.%d", i)
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			gems, err := gemrepo.Parse("leaf "+version+"\n", nil)
			must(t, err)
			server := t.TempDir()
			must(t, gemrepo.Write(server, gems, gemrepo.Modern))
			files := map[string]string{
				"Gemfile":        "source 'https://gems.example'\ngem ENV.fetch('WANTED')\n",
				"shard.yml":      "name: app\nversion: 1.0.0\ndependencies:\n  twig:\n    path: twig\n",
				"twig/shard.yml": "name: twig\nversion: " + version + "\n",
			}
			for file, text := range files {
				must(t, os.MkdirAll(filepath.Join(top, name, "twig"), 0o755))
				must(t, os.WriteFile(filepath.Join(top, name, file), []byte(text), 0o644))
			}
			scope := proc.Scope{Dir: top, Vars: proc.Environ{
				"WANTED=leaf", "BUNDLE_MIRROR__ALL=file://" + filepath.ToSlash(server), "DEPSOLVE_CACHE_DIR=cache",
			}}
			var out strings.Builder
			for _, command := range []string{"lock", "list"} {
				out.Reset()
				call := cli.Invocation{
					Args: []string{"-C", name, command}, Scope: scope, Stdout: &out, Stderr: t.Output(),
				}
				if code := Run(call); code != 0 {
					t.Fatalf("%s exits %d", command, code)
				}
			}
			if strings.Count(out.String(), version) != 2 {
				t.Errorf("want leaf and twig at %s:\n%s", version, &out)
			}
		})
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
