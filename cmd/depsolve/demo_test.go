package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/testenv"
)

// runMake makes a target with the tests' own depsolve, in a folder of its own, and returns what it prints.
func runMake(t *testing.T, path string, args ...string) string {
	t.Helper()
	testenv.Long(t)
	binary, err := exec.LookPath("depsolve")
	if err != nil {
		t.Fatal(err)
	}
	args = append(args, "-o", "build", "DEPSOLVE="+binary, "DEMO="+filepath.Join(t.TempDir(), "demo"))
	cmd := exec.CommandContext(t.Context(), testenv.Tool(t, "make"), args...)
	cmd.Dir, cmd.Env = testenv.Root(t), append(os.Environ(), "PATH="+path, "MAKEFLAGS=")
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	return string(output)
}

func TestDemo(t *testing.T) {
	for _, c := range []struct{ name, programs, perlPart string }{
		{"with only Go and make", "", `There is no perl on PATH.*Locked 2 packages in cpanfile.snapshot`},
		{"with a perl", "perl", `Installed 2 packages in local.*Loaded Postbag 0.31`},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := t.TempDir()
			for program := range strings.FieldsSeq("go sh cp date mkdir rm " + c.programs) {
				if err := os.Symlink(testenv.Tool(t, program), filepath.Join(path, program)); err != nil {
					t.Fatal(err)
				}
			}
			want := strings.Join([]string{
				`(?s)Installed 5 packages in vendor/bundle`, `held by: +pagewright`, c.perlPart,
				`Installed 2 packages in lib`, `The cause: Gemfile requires inkwell`, `fix: +update to 1.4.2`,
				`raised inkwell 1.2.0 -> 1.4.2`, `No findings`,
			}, ".*")
			if output := runMake(t, path, "demo"); !regexp.MustCompile(want).MatchString(output) {
				t.Errorf("the demo does not match %s:\n%s", want, output)
			}
		})
	}
}

func TestTheReadmesPictureShowsWhatIsPrintedToday(t *testing.T) {
	testenv.Tool(t, "ruby")
	testenv.Tool(t, "perl")
	picture := filepath.Join(t.TempDir(), "picture.svg")
	runMake(t, os.Getenv("PATH"), "screenshot", "PICTURE="+picture)
	today, err := os.ReadFile(picture)
	if err != nil {
		t.Fatal(err)
	}
	// Sizes and positions are left out too, since on a slow machine more commands end with their time.
	varying := regexp.MustCompile(`.*Done in .*\n|ruby[ /][\d.]+|\d{4}-\d\d-\d\d|<svg .*| y="\d+"`)
	shown := varying.ReplaceAllString(projectFile(t, "docs/screenshot.svg"), "")
	if diff := cmp.Diff(shown, varying.ReplaceAllString(string(today), "")); diff != "" {
		t.Errorf("docs/screenshot.svg is out of date; run `make screenshot`:\n%s", diff)
	}
}
