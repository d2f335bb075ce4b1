package audit

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"depsolve/internal/archive"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/env"
	"depsolve/internal/graph"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/apps"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/web"
)

func withRealDatabases(t *testing.T, vars ...string) *env.Env {
	return runenv.New(t, t.TempDir(), append(vars,
		"DEPSOLVE_ADVISORIES_RUBY="+testenv.Shared(t, "audit", "ruby-advisory-db.tar.gz"),
		"DEPSOLVE_ADVISORIES_PERL="+testenv.Shared(t, "audit", "cpan-security-advisory.tar.gz"))...)
}

func mustRun(t *testing.T, e *env.Env, dir string, settings ruby.Settings, mode Mode) *Report {
	t.Helper()
	report, err := Run(t.Context(), apps.Open(t, e, dir, settings), Options{Mode: mode})
	if err != nil {
		t.Fatal(err)
	}
	return report
}

func TestAgreesWithTheNativeAuditors(t *testing.T) {
	e := withRealDatabases(t)
	var got, want []string
	for _, table := range []string{"ruby-expected.tsv", "perl-expected.tsv"} {
		for _, row := range apps.Table(t, "audit", table) {
			want = append(want, strings.Join(row, " "))
		}
	}
	// CPANSA gives these as "=1.37", which CPAN::Audit never matches.
	for number := 13630; number <= 13632; number++ {
		want = append(want, fmt.Sprintf("fixmystreet-mirror-option DBD-SQLite 1.37 CPANSA-DBD-SQLite-2020-%d-sqlite", number))
	}
	var reports []*Report
	for _, row := range apps.Table(t, "audit", "apps.tsv") {
		report := mustRun(t, e, testenv.Shared(t, row[0], "apps", row[1]), ruby.Settings{}, List)
		reports = append(reports, report)
		for _, findings := range byPackage(report.Findings) {
			first := findings[0]
			lock, _ := os.ReadFile(first.LockPath)
			line := bytes.Split(lock, []byte("\n"))[first.Line-1]
			if first.Kind == KindPackage && !bytes.Contains(line, []byte(first.Name)) {
				t.Errorf("%s: line %d is not that of %s", first.LockPath, first.Line, first.Name)
			}
		}
		for _, f := range report.Findings {
			if f.Kind == KindPackage {
				got = append(got, strings.Join([]string{row[1], f.Name, f.Version, f.ID}, " "))
			}
		}
	}
	slices.Sort(got)
	slices.Sort(want)
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	schema := apps.Schema(t, "sbom/sarif", "http://schemas.example/", "sarif-schema-2.1.0.json")
	if err := apps.Validate(schema, NewSARIF(e, "1", reports...)); err != nil {
		t.Error(err)
	}
}

func packageFindings(report *Report, keep func(Finding) bool) (found []string) {
	for _, f := range report.Findings {
		if f.Kind == KindPackage && keep(f) {
			found = append(found, f.Name+" "+f.ID)
		}
	}
	slices.Sort(found)
	return found
}

// TestFixesEveryRealApp logs the figures of docs/reference/audit.md.
func TestFixesEveryRealApp(t *testing.T) {
	bundle, index := testenv.Peer(t, "DEPSOLVE_PEER_BUNDLE"), t.TempDir()
	packed := testenv.Shared(t, "ruby", "index.tar.gz")
	if err := archive.ExtractFile(t.Context(), packed, index, archive.Options{StripTop: true}); err != nil {
		t.Fatal(err)
	}
	e := withRealDatabases(t, "BUNDLE_MIRROR__ALL="+web.FileURL(index))
	every := func(Finding) bool { return true }
	var projects, before, after int
	moved := map[graph.ChangeKind]int{}
	for _, row := range apps.Table(t, "ruby", "apps", "STATUS.tsv")[1:] {
		name, otherSources, rubyVersion, relock, fresh := row[0], row[4], row[5], row[6], row[7]
		// The last has a lock that Bundler keeps only as long as it need not resolve.
		if otherSources != "-" || relock == "-" || name == "rubygems-org-2011" {
			t.Logf("%s cannot be resolved from the index alone (%s)", name, fresh)
			continue
		}
		dir, settings := t.TempDir(), ruby.Settings{RubyVersion: rubyVersion, Platform: "x86_64-linux"}
		if err := os.CopyFS(dir, os.DirFS(testenv.Shared(t, "ruby", "apps", name))); err != nil {
			t.Fatal(err)
		}
		promised := mustRun(t, e, dir, settings, Solve)
		fixed := mustRun(t, e, dir, settings, Apply)
		left := packageFindings(promised, func(f Finding) bool { return f.Fix.Status != Available })
		if diff := cmp.Diff(left, packageFindings(fixed, every)) + cmp.Diff(promised.Plans, fixed.Plans); diff != "" {
			t.Errorf("%s: the fix is not what was promised: %s", name, diff)
		}
		if again := mustRun(t, e, dir, settings, Apply); again.Applied {
			t.Errorf("%s: a second fix makes %v", name, again.Plans)
		}
		projects, before, after = projects+1, before+len(packageFindings(promised, every)), after+len(left)
		for _, plan := range fixed.Plans {
			for _, change := range plan.Changes {
				moved[change.Kind]++
			}
			requireBundlerKeeps(t, e, bundle, filepath.Join(dir, plan.Lock), rubyVersion)
		}
	}
	if moved[graph.Lowered] > 0 || after >= before {
		t.Error("a version was lowered, or nothing was fixed")
	}
	t.Logf("%d projects: %d findings before, %d after; changes: %v", projects, before, after, moved)
}

// requireBundlerKeeps fails unless Bundler locks the project to the same text, but for what it says of itself.
func requireBundlerKeeps(t *testing.T, e *env.Env, bundle, lock, rubyVersion string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), bundle, "lock", "--local", "--print")
	cmd.Dir = filepath.Dir(lock)
	cmd.Env = e.Vars.With("AS_RUBY="+rubyVersion, "RUBYOPT=-r"+testenv.Shared(t, "tools", "as-ruby.rb"))
	theirs, err := cmd.Output()
	ours, _ := os.ReadFile(lock)
	footer := regexp.MustCompile(`\r|(?m:^  bundler \(.*\) sha256.*\n)|(?s:(RUBY VERSION|BUNDLED WITH).*)`)
	body := func(text []byte) string { return string(bytes.TrimSpace(footer.ReplaceAll(text, nil))) }
	if diff := cmp.Diff(body(ours), body(theirs)); err != nil || diff != "" {
		t.Errorf("Bundler does not keep %s: %v\n%s", lock, err, diff)
	}
}
