package main

import (
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/testenv"
	"depsolve/internal/testenv/gemrepo"
)

func projectFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(t), path))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// The README's session is run on examples/blog with nothing on PATH, as `make demo` must be able to.
func TestReadmeSession(t *testing.T) {
	binary, err := exec.LookPath("depsolve")
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join(testenv.Root(t), "examples"))); err != nil {
		t.Fatal(err)
	}
	gems, err := gemrepo.Parse(projectFile(t, "examples/gems.txt"), nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := gemrepo.Write(filepath.Join(dir, "gems"), gems, gemrepo.Modern); err != nil {
		t.Fatal(err)
	}
	_, session, found := strings.Cut(projectFile(t, "README.md"), "```console\n")
	if !found {
		t.Fatal("the README has no session")
	}
	session, _, _ = strings.Cut(session, "```")
	for _, step := range strings.Split(session, "$ depsolve ")[1:] {
		args, want, _ := strings.Cut(step, "\n")
		var stderr strings.Builder
		cmd := exec.CommandContext(t.Context(), binary, strings.Fields(args)...)
		cmd.Dir, cmd.Stderr = filepath.Join(dir, "blog"), &stderr
		cmd.Env = []string{"PATH=" + dir, "HOME=" + dir, "BUNDLE_MIRROR__ALL=file://" + filepath.ToSlash(dir) + "/gems"}
		got, err := cmd.Output()
		if diff := cmp.Diff(want, string(got)); diff != "" || err != nil {
			t.Fatalf("depsolve %s: %v\n%s%s", args, err, &stderr, diff)
		}
	}
}

func TestEveryVariableIsInTheSettingsPage(t *testing.T) {
	page := projectFile(t, "docs/reference/settings.md")
	variable := regexp.MustCompile(`"(DEPSOLVE_[A-Z_]+)"`)
	err := fs.WalkDir(os.DirFS(testenv.Root(t)), "internal", func(path string, _ fs.DirEntry, err error) error {
		if !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") || strings.Contains(path, "/testenv/") {
			return err
		}
		for _, match := range variable.FindAllStringSubmatch(projectFile(t, path), -1) {
			if !strings.Contains(page, "`"+match[1]+"`") {
				t.Errorf("docs/reference/settings.md lacks %s, which %s reads", match[1], path)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestLinksBetweenPagesLeadSomewhere(t *testing.T) {
	root := os.DirFS(testenv.Root(t))
	var pages []string
	for _, pattern := range []string{"*.md", "docs/*.md", "docs/*/*.md"} {
		found, err := fs.Glob(root, pattern)
		if err != nil {
			t.Fatal(err)
		}
		pages = append(pages, found...)
	}
	link := regexp.MustCompile(`\]\(([\w./-]*)(?:#([\w-]+))?\)`)
	for _, page := range pages {
		for _, match := range link.FindAllStringSubmatch(projectFile(t, page), -1) {
			target, anchor := page, match[2]
			if match[1] != "" {
				target = filepath.ToSlash(filepath.Join(filepath.Dir(page), match[1]))
			}
			if _, err := fs.Stat(root, target); err != nil {
				t.Errorf("%s links to %s: %v", page, target, err)
			} else if anchor != "" && !slices.Contains(anchorsOf(projectFile(t, target)), anchor) {
				t.Errorf("%s links to #%s, and %s has no such heading", page, anchor, target)
			}
		}
	}
}

// anchorsOf names a page's headings as GitHub does.
func anchorsOf(page string) (anchors []string) {
	punctuation := regexp.MustCompile(`[^\w -]`)
	for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
		words := punctuation.ReplaceAllString(strings.ToLower(heading[1]), "")
		anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
	}
	return anchors
}
