package gemrepo_test

import (
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
)

const description = `
leaf 1.0
leaf 1.1
leaf 2.0.rc1
top 3.0: leaf >= 1.0, < 1.1
  dev absent ~> 5.0
  ruby >= 2.0
  exe top
  date 2024-05-01
  message Thank you
`

func TestRubyGemsInstallsFromBothLayouts(t *testing.T) {
	gem := testenv.Tool(t, "gem")
	gems, err := gemrepo.Parse(description, nil)
	if err != nil {
		t.Fatal(err)
	}
	for name, layout := range map[string]gemrepo.Layout{"all": gemrepo.All,
		"legacy": gemrepo.Archives | gemrepo.Legacy} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			host, home := &gemrepo.Host{Dir: t.TempDir()}, t.TempDir()
			if err := gemrepo.Write(host.Dir, gems, layout); err != nil {
				t.Fatal(err)
			}
			server := httptest.NewServer(host)
			defer server.Close()
			cmd := exec.Command(gem, "install", "--no-document", "--clear-sources", "--source", server.URL,
				"--install-dir", home, "top")
			cmd.Env = append(os.Environ(), "HOME="+home)
			out, err := cmd.CombinedOutput()
			if err != nil || !strings.Contains(string(out), "Thank you") {
				t.Fatalf("%v\n%s", err, out)
			}
			for _, path := range []string{"gems/leaf-1.0/lib/leaf.rb", "bin/top"} {
				if _, err := os.Stat(filepath.Join(home, path)); err != nil {
					t.Error(err)
				}
			}
			if requests, bytes := host.Totals(); requests == 0 || bytes == 0 {
				t.Errorf("counted %d requests and %d bytes", requests, bytes)
			}
		})
	}
}

func TestParseNamesTheBadLine(t *testing.T) {
	for _, text := range []string{"a 1\nb", "a 1\n  colour red", "a 1\nb 1: c ~~ 2", "a 1\n  files x"} {
		if _, err := gemrepo.Parse(text, nil); err == nil || !strings.HasPrefix(err.Error(), "line 2:") {
			t.Errorf("%q: %v", text, err)
		}
	}
}
