package sbom

import (
	"encoding/json"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"github.com/github/go-spdx/v2/spdxexp"
	"github.com/github/go-spdx/v2/spdxexp/spdxlicenses"
	"github.com/package-url/packageurl-go"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/inventory"
	"depsolve/internal/model"
	"depsolve/internal/testenv"
	"depsolve/internal/testenv/apps"
	"depsolve/internal/testenv/runenv"
)

func TestPackageURLs(t *testing.T) {
	git := func(location string) model.Source {
		return model.Source{Kind: model.SourceGit, Location: location, Revision: "abc"}
	}
	server := func(location string) model.Source {
		return model.Source{Kind: model.SourceRubygems, Location: location}
	}
	for _, c := range []struct {
		ecosystem string
		pkg       model.Package
		want      string
	}{
		{
			"ruby", model.Package{Source: server("https://rubygems.org/"), Platform: "java"},
			"pkg:gem/a@1.0?platform=java",
		},
		{
			"ruby", model.Package{Source: server("https://u:p@gems.example/x/")},
			"pkg:gem/a@1.0?repository_url=https:%2F%2Fgems.example%2Fx",
		},
		{
			"ruby", model.Package{Source: git("git@h.example:o/r.git")},
			"pkg:gem/a@1.0?vcs_url=git%2Bssh:%2F%2Fgit%40h.example%2Fo%2Fr.git%40abc",
		},
		{"ruby", model.Package{Source: model.Source{Kind: model.SourcePath, Location: "a"}}, ""},
		{
			"perl", model.Package{Source: model.Source{Kind: model.SourceCPAN}, Archive: "A/AN/ANN/sub/a-1.0.zip"},
			"pkg:cpan/a@1.0?author=ANN&ext=zip",
		},
		{"crystal", model.Package{Source: git("git@GitHub.com:Own/Repo.cr.git")}, "pkg:github/own/repo.cr@v1.0"},
		{
			"crystal", model.Package{Source: git("https://bitbucket.com/o/r.git"), Version: "1.0+git.commit.def"},
			"pkg:bitbucket/o/r@def",
		},
		{"crystal", model.Package{Source: git("https://codeberg.org/O/r.git")}, "pkg:git/codeberg.org/O/r@abc"},
		{
			"crystal", model.Package{Source: model.Source{Kind: model.SourceHg, Location: "https://h.example/r"}},
			"pkg:generic/a@1.0?vcs_url=hg%2Bhttps:%2F%2Fh.example%2Fr",
		},
	} {
		if c.pkg.Name = "a"; c.pkg.Version == "" {
			c.pkg.Version = "1.0"
		}
		if got := packageURL(c.ecosystem, inventory.Item{Package: &c.pkg}); got != c.want {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestPackageURLVectors(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "sbom", "purl"), "*-test.json"))
	built := 0
	for _, path := range paths {
		var file struct {
			Tests []struct {
				Type     string          `json:"test_type"`
				Input    json.RawMessage `json:"input"`
				Output   json.RawMessage `json:"expected_output"`
				MustFail bool            `json:"expected_failure"`
			}
		}
		text, _ := os.ReadFile(path)
		if err := json.Unmarshal(text, &file); err != nil {
			t.Fatal(err)
		}
		for _, vector := range file.Tests {
			var want string
			var in struct {
				Type, Namespace, Name, Version, Subpath string
				Qualifiers                              map[string]string
			}
			isBuild := vector.Type == "build" && !vector.MustFail && json.Unmarshal(vector.Input, &in) == nil
			// No package of a lock has a subpath.
			if !isBuild || json.Unmarshal(vector.Output, &want) != nil || in.Subpath != "" {
				continue
			}
			// The name of the git type has the owner in it, which comes out as a namespace does.
			owner, name := filepath.Split(in.Name)
			if got := (purl{in.Type, in.Namespace + "/" + owner, name, in.Version, in.Qualifiers}).String(); got != want {
				t.Errorf("got %s, want %s", got, want)
			}
			built++
		}
	}
	if built < 20 {
		t.Errorf("only %d vectors were built", built)
	}
}

// checker returns a test of both formats: their schemas, and the rules that those leave out.
func checker(t *testing.T) func(name string, bill *Bill) {
	cycloneDX := apps.Schema(t, "sbom/cyclonedx", "http://cyclonedx.org/schema/", "bom-1.6.schema.json")
	spdx := apps.Schema(t, "sbom/spdx", "http://schemas.example/", "spdx-schema-2.3.json")
	validID := regexp.MustCompile(`^[A-Za-z0-9.-]+$`)
	return func(name string, bill *Bill) {
		bom, document := bill.CycloneDX(), bill.SPDX()
		for _, err := range []error{apps.Validate(cycloneDX, bom), apps.Validate(spdx, document)} {
			if err != nil {
				t.Errorf("%s: %v", name, err)
			}
		}
		seen := map[string]bool{}
		for _, c := range bom.Components {
			parsed, err := packageurl.FromString(c.PURL)
			if seen[c.Ref] || c.PURL != "" && (err != nil || parsed.String() != c.PURL) {
				t.Errorf("%s: %s is repeated, or not canonical: %v", name, c.Ref, err)
			}
			seen[c.Ref] = true
		}
		for _, p := range document.Packages {
			id := string(p.PackageSPDXIdentifier)
			valid, _ := spdxexp.ValidateLicenses([]string{p.PackageLicenseDeclared})
			if seen[id] || !validID.MatchString(id) || !valid && p.PackageLicenseDeclared != noAssertion {
				t.Errorf("%s: %s is repeated or invalid, or %q is", name, id, p.PackageLicenseDeclared)
			}
			seen[id] = true
		}
	}
}

func TestEveryRealAppMeetsTheSchemas(t *testing.T) {
	testenv.Long(t)
	check, e, made := checker(t), runenv.New(t, t.TempDir()).WithOffline(), 0
	for _, pattern := range []string{"Gemfile.lock", "gems.locked", "cpanfile.snapshot", "shard.lock"} {
		locks, _ := filepath.Glob(filepath.Join(testenv.Shared(t), "*", "apps", "*", pattern))
		for _, lock := range locks {
			bill, err := Make(t.Context(), apps.Open(t, e, filepath.Dir(lock), ruby.Settings{}), Options{ToolVersion: "1"})
			if err != nil {
				t.Fatalf("%s: %v", lock, err)
			}
			check(lock, bill)
			made++
		}
	}
	if made < 86 {
		t.Errorf("only %d projects were found", made)
	}
}

func TestOddDescriptionsMeetTheSchemas(t *testing.T) {
	bill := &Bill{root: &component{ref: "project", name: "a b"}, options: Options{Author: "Example Ltd", ToolVersion: "1"}}
	refs := uniqueNames{}
	add := func(name string, about ecosystem.Description) {
		c := &component{ref: refs.claim(name), name: name}
		c.describe("ruby", inventory.Item{About: about})
		bill.components = append(bill.components, c)
	}
	for _, id := range slices.Concat(spdxlicenses.GetLicenses(), spdxlicenses.GetDeprecated()) {
		add("a", ecosystem.Description{Licenses: []string{id}})
	}
	add("a_b", ecosystem.Description{
		Licenses: []string{"MIT OR ISC", "Ruby", "our own", "Our Own", "ユニ", "LicenseRef-x"}, Homepage: "http://a b/<c>",
		Authors: []string{"Ann <ann at example>", "<bob@example.org>", "Cy <cy@.>", ""},
	})
	add("a-b", ecosystem.Description{Licenses: []string{"MIT OR ISC"}, Homepage: "see README"})
	checker(t)("odd", bill)
}
