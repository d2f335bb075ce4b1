package cpanfile

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	gocmp "github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"depsolve/internal/parse/perl"
	"depsolve/internal/progress"
	"depsolve/internal/testenv"
)

// dump is what Module::CPANfile made of a file.
type dump struct {
	OS, Perl string
	Declared [][5]string
	Mirrors  []string
	Options  map[string]map[string]any
	Features map[string]struct{ Description string }
}

func checkAgainst(t *testing.T, want dump, file *File) {
	t.Helper()
	got := dump{OS: want.OS, Perl: want.Perl, Mirrors: file.Mirrors, Options: map[string]map[string]any{}, Features: map[string]struct{ Description string }{}}
	for _, d := range file.Declarations {
		got.Declared = append(got.Declared, [5]string{d.Feature, d.Phase, d.Relationship, d.Module, d.Range})
	}
	slices.SortStableFunc(got.Declared, func(a, b [5]string) int { return cmp.Compare(a[0], b[0]) })
	for _, d := range file.Effective() {
		for key, value := range d.Options {
			if got.Options[d.Module] == nil {
				got.Options[d.Module] = map[string]any{}
			}
			got.Options[d.Module][key] = value
		}
	}
	for _, options := range want.Options {
		for key, value := range options {
			options[key] = fmt.Sprint(value)
		}
	}
	for _, f := range file.Features {
		got.Features[f.Name] = struct{ Description string }{f.Description}
	}
	if diff := gocmp.Diff(want, got, cmpopts.EquateEmpty()); diff != "" {
		t.Errorf("%s on %s (-Module::CPANfile +ours):\n%s", file.Path, want.OS, diff)
	}
}

func TestRealCpanfiles(t *testing.T) {
	dumps, _ := filepath.Glob(testenv.Shared(t, "perl", "apps", "*", "expected*.json"))
	testenv.Tool(t, "perl")
	needPerl := map[string]bool{}
	for _, name := range dumps {
		var want dump
		data, _ := os.ReadFile(name)
		if err := json.Unmarshal(data, &want); err != nil {
			t.Fatal(err)
		}
		path := filepath.Join(filepath.Dir(name), "cpanfile")
		opts := Options{Vars: pathOnly(), NoExec: true, Report: progress.Discard, PerlVersion: fact(want.Perl), OS: fact(want.OS)}
		if file, err := Load(t.Context(), path, opts); err == nil {
			checkAgainst(t, want, file)
		} else {
			t.Log(err)
			needPerl[path] = true
		}
		opts.NoExec = false
		text, _ := os.ReadFile(path)
		file, err := handOver(t.Context(), path, text, &perl.Unsupported{}, opts)
		if err != nil {
			t.Fatal(err)
		}
		checkAgainst(t, want, file)
	}
	if len(dumps) == 0 || len(needPerl) > 1 {
		t.Errorf("of %d files, these need perl: %v", len(dumps), needPerl)
	}
}

func fact(text string) func() (string, error) { return func() (string, error) { return text, nil } }
