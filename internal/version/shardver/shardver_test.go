package shardver

import (
	"os"
	"strconv"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func vectors(t *testing.T, name string) [][]string {
	t.Helper()
	data, err := os.ReadFile(testenv.Shared(t, "crystal", name))
	if err != nil {
		t.Fatal(err)
	}
	var rows [][]string
	for _, line := range strings.Split(strings.TrimSuffix(string(data), "\n"), "\n")[1:] {
		rows = append(rows, strings.Split(line, "\t"))
	}
	t.Logf("%d vectors", len(rows))
	return rows
}

func TestVersionVectors(t *testing.T) {
	for _, row := range vectors(t, "versions.tsv") {
		a, b := row[0], row[1]
		if got := Compare(a, b); strconv.Itoa(got) != row[2] {
			t.Errorf("Compare(%q, %q) = %d, want %s", a, b, got, row[2])
		}
		if Prerelease(a) != (row[3] == "1") || Prerelease(b) != (row[4] == "1") {
			t.Errorf("Prerelease disagrees with %q", row)
		}
	}
}

func TestRequirementVectors(t *testing.T) {
	for _, row := range vectors(t, "requirements.tsv") {
		r := ParseRequirement(row[0])
		if r.Matches(row[1]) != (row[2] == "1") || r.Prerelease() != (row[3] == "1") {
			t.Errorf("%q: matches %v, prerelease %v", row, r.Matches(row[1]), r.Prerelease())
		}
	}
}

func TestOrder(t *testing.T) {
	rising := []string{"0.9", "0.10", "2.0.0.alpha", "2.0.0-rc2", "2.0-rc10", "2", "2.0.0-1", "2.0.1+git.commit.ab"}
	for i, a := range rising {
		for _, b := range rising[i+1:] {
			if Compare(a, b) != -1 || Compare(b, a) != 1 {
				t.Errorf("%s is not older than %s", a, b)
			}
		}
	}
}

func TestRequirements(t *testing.T) {
	for _, c := range []struct{ requirement, in, out, misread string }{
		{"~> 0.3.5", "0.3.9", "0.4.0", ""},
		{"~> 2.0.3", "2.0.3", "2.1.0-dev", ""},
		{"~> 1", "1.9", "10.0", ""},
		{">= 1.0, != 1.5, < 2", "1.4", "1.5.0", ""},
		{"1.10", "1.10.0", "1.1", ""},
		{">= 1.0 < 2.0", "3.0", "0.9", ">= 1.0"},
	} {
		r := ParseRequirement(c.requirement)
		if _, meaning := r.Misread(); !r.Matches(c.in) || r.Matches(c.out) || meaning != c.misread {
			t.Errorf("%q: %v %v %q", c.requirement, r.Matches(c.in), r.Matches(c.out), meaning)
		}
	}
	if !ParseCrystal("0.35.1").Matches("1.6.0") || ParseCrystal("1").Matches("1.6.0") {
		t.Error("only x.y and x.y.z are lower bounds")
	}
}

func TestTagsAndCommits(t *testing.T) {
	for tag, want := range map[string]string{"v1.2": "1.2", "v1-rc": "1-rc", "1.2.3": "", "v1": "", "v1.": "", "v1.0+x": "", "v.1": ""} {
		if got, _ := FromTag(tag); got != want {
			t.Errorf("FromTag(%q) = %q", tag, got)
		}
	}
	for version, want := range map[string]string{AtCommit("1.0+x", "hg", "ab12"): "ab12", "1.commit.ab": "", "1+git.commit.--x": ""} {
		if got := Commit(version); got != want {
			t.Errorf("Commit(%q) = %q", version, got)
		}
	}
}

func FuzzRequirement(f *testing.F) {
	f.Add("~> 1.0, != 1.2", "1.1-rc1", "1.01")
	f.Add(">= <", "99999999999.é", "1..2+x")
	f.Fuzz(func(t *testing.T, text, a, b string) {
		if Compare(a, b) != -Compare(b, a) || Compare(a, a) != 0 {
			t.Errorf("%q and %q have no order", a, b)
		}
		r := ParseRequirement(text)
		r.Misread()
		if ParseRequirement(r.String()).Matches(a) != r.Matches(a) {
			t.Errorf("%q changes its meaning when printed", text)
		}
	})
}
