package main

import (
	"errors"
	"flag"
	"io/fs"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv"
)

var updateGuides = flag.Bool("update-guides", false, "write the real output into the guides where it differs")

func init() {
	scriptCommands["guide"] = cmdGuide
}

// example is one command of a console block, with the output that the page shows for it.
type example struct {
	heading, command, output string
	// offset is where the output starts in the page.
	offset int
}

func examplesOf(page string) (examples []example) {
	heading, inConsole, offset := "", false, 0
	for line := range strings.Lines(page) {
		offset += len(line)
		switch {
		case strings.HasPrefix(line, "```"):
			inConsole = line == "```console\n"
		case inConsole && strings.HasPrefix(line, "$ "):
			examples = append(examples, example{heading: heading, command: strings.TrimSpace(line[2:]), offset: offset})
		case inConsole && len(examples) > 0:
			examples[len(examples)-1].output += line
		case strings.HasPrefix(line, "##"):
			heading = line
		}
	}
	return examples
}

// shows reports whether the page has this output. Three dots there stand for any text within a line, or for any
// number of lines if they stand alone.
func (e example) shows(output string) bool {
	pattern := ""
	for line := range strings.Lines(e.output) {
		if line == "...\n" {
			pattern += `(.*\n)*`
		} else {
			pattern += strings.ReplaceAll(regexp.QuoteMeta(line), `\.\.\.`, ".*")
		}
	}
	return regexp.MustCompile(`\A` + pattern + `\z`).MatchString(output)
}

// withDots returns the output with the page's own form of each line that the page still shows, so that an update does
// not write one machine's ports and digests over the dots.
func (e example) withDots(output string) string {
	shown := slices.Collect(strings.Lines(e.output))
	var updated strings.Builder
	for line := range strings.Lines(output) {
		matches := func(old string) bool { return old != "...\n" && example{output: old}.shows(line) }
		if i := slices.IndexFunc(shown, matches); i >= 0 {
			line = shown[i]
		}
		updated.WriteString(line)
	}
	return updated.String()
}

// sortInstalls puts each run of "Installing" lines in order, since packages are installed side by side.
func sortInstalls(output string) string {
	return regexp.MustCompile(`(?m)(^Installing .*\n)+`).ReplaceAllStringFunc(output, func(lines string) string {
		return strings.Join(slices.Sorted(strings.Lines(lines)), "")
	})
}

// guide NAME [HEADING] runs the console examples of docs/guides/NAME.md that have not run yet, and compares what they
// print. Given part of a heading, it stops after that section, so that the script can set the scene for the next.
func cmdGuide(ts *testscript.TestScript, neg bool, args []string) {
	t, ok := ts.Value(testingKey{}).(testing.TB)
	if neg || !ok || len(args) < 1 || len(args) > 2 {
		ts.Fatalf("usage: guide NAME [HEADING]")
	}
	file := filepath.Join(testenv.Root(t), "docs", "guides", args[0]+".md")
	examples := examplesOf(ts.ReadFile(file))
	start, _ := strconv.Atoi(ts.Getenv("GUIDE_EXAMPLES_RUN"))
	end := len(examples)
	for len(args) == 2 && end > start && !strings.Contains(examples[end-1].heading, args[1]) {
		end--
	}
	if end <= start {
		ts.Fatalf("the guide has no such examples left")
	}
	for i := start; i < end; i++ {
		// An update moves the examples that follow it.
		page := ts.ReadFile(file)
		e := examplesOf(page)[i]
		switch output := outputOf(ts, e.command); {
		case e.shows(output):
		case *updateGuides:
			page = page[:e.offset] + e.withDots(output) + page[e.offset+len(e.output):]
			ts.Check(os.WriteFile(file, []byte(page), 0o666))
		default:
			ts.Fatalf("$ %s\n%s\nbut %s shows:\n%s", e.command, output, file, e.output)
		}
	}
	ts.Setenv("GUIDE_EXAMPLES_RUN", strconv.Itoa(end))
}

// outputOf returns both streams of a shell command, with the script's folder named as the guides name a home.
func outputOf(ts *testscript.TestScript, command string) string {
	err := ts.Exec("sh", "-c", "exec 2>&1; "+command)
	if _, exited := errors.AsType[*exec.ExitError](err); !exited {
		ts.Check(err)
	}
	homes := strings.NewReplacer(ts.Getenv("HOME"), "/home/ada", ts.Getenv("WORK"), "/home/ada")
	return sortInstalls(homes.Replace(ts.ReadFile("stdout")))
}

func TestEveryGuideIsRunToItsEnd(t *testing.T) {
	pages, err := fs.Glob(os.DirFS(testenv.Root(t)), "docs/guides/*.md")
	if err != nil || len(pages) == 0 {
		t.Fatalf("no guides: %v", err)
	}
	for _, page := range pages {
		name := strings.TrimSuffix(path.Base(page), ".md")
		script := "testdata/script/guide_" + strings.ReplaceAll(name, "-", "_") + ".txtar"
		if !slices.Contains(strings.Split(projectFile(t, script), "\n"), "guide "+name) {
			t.Errorf("%s lacks the line `guide %s`", script, name)
		}
	}
}
