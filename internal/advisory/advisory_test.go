package advisory

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
)

type files map[string]string

func (f files) write(t *testing.T, dir string) string {
	t.Helper()
	for name, text := range f {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func (f files) tar() string {
	var out bytes.Buffer
	w := tar.NewWriter(&out)
	for name, text := range f {
		_ = w.WriteHeader(&tar.Header{Name: "top/" + name, Size: int64(len(text)), Mode: 0o644})
		_, _ = w.Write([]byte(text))
	}
	_ = w.Close()
	return out.String()
}

func (f files) zip() string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for name, text := range f {
		member, _ := w.Create("top/" + name)
		_, _ = member.Write([]byte(text))
	}
	_ = w.Close()
	return out.String()
}

func gzipped(text string) string {
	var out bytes.Buffer
	w := gzip.NewWriter(&out)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.String()
}

// at returns a run in a folder with those files, in which both databases are at location.
func at(t *testing.T, f files, location string) *env.Env {
	return runenv.New(t, f.write(t, t.TempDir()), rubysec.variable+"="+location, cpansa.variable+"="+location)
}

func mustFind(t *testing.T, e *env.Env, ecosystem, name string) []*Advisory {
	t.Helper()
	db, err := Open(t.Context(), e, ecosystem)
	if err != nil {
		t.Fatal(err)
	}
	advisories, err := db.Package(name)
	if err != nil || len(advisories) == 0 {
		t.Fatalf("%s has %d advisories: %v", name, len(advisories), err)
	}
	return advisories
}

// expect takes versions, each with "!" before it if it must not be affected.
func expect(t *testing.T, advisories []*Advisory, versions string) {
	t.Helper()
	for word := range strings.FieldsSeq(versions) {
		version, safe := strings.CutPrefix(word, "!")
		if slices.ContainsFunc(advisories, func(a *Advisory) bool { return a.Affects(version) }) == safe {
			t.Errorf("%v %v: wrong about %s", advisories[0].Affected, advisories[0].Patched, word)
		}
	}
}

const rackAdvisory = `cve: 2030-1
ghsa: aaaa-bbbb-cccc
osvdb: 77
title: "Two\nlines \e[31mred"
url: "javascript:alert(1)"
date: 2030-01-02
cvss_v2: 9.9
unaffected_versions: "< 1.0"
patched_versions: ["~> 2.2.8, >= 2.2.8.1", ">= 3.0.1-rc2"]
`

var rackDB = files{"gems/rack/CVE-2030-1.yml": rackAdvisory}

func TestRubyAdvisory(t *testing.T) {
	found := mustFind(t, at(t, rackDB, "."), Ruby, "rack")
	expect(t, found, "!0.9 1.0 2.2.8 !2.2.8.1 !2.2.9 2.3 3.0.0 3.0.1.pre.rc1 !3.0.1.pre.rc2 !3.0.1")
	a := found[0]
	got := fmt.Sprintf("%s %v %q %q %s", a.ID, a.Aliases, a.Title, a.URL, a.Severity)
	if want := `CVE-2030-1 [GHSA-aaaa-bbbb-cccc OSVDB-77] "Two lines red" "" high`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPerlRanges(t *testing.T) {
	for record, versions := range map[string]string{
		`"affected_versions": [">=1.2,<1.9"]`:                        "!1.10 1.2 1.89_01 !1.9",
		`"affected_versions": ["<2"], "fixed_versions": [">=1.5"]`:   "1.4 !1.5 !2",
		`"affected_versions": ["=1.37", "==v2.1.0"]`:                 "1.37 !1.38 2.001 !2.1",
		`"affected_versions": "1.5", "fixed_versions": ""`:           "!1.4 1.5 9",
		`"affected_versions": [">2,<1", "<0"], "severity": null`:     "!0 !1 !1.5 !3",
		`"affected_versions": [">0"], "fixed_versions": ["<1,>1.5"]`: "0.1 9-TRIAL",
	} {
		text := `{"dists": {"Kettle": {"advisories": [{"id": "CPANSA-1", ` + record + `}]}}}`
		expect(t, mustFind(t, at(t, files{"any.json": text}, "any.json"), Perl, "Kettle"), versions)
	}
}

func TestArchivesAreReadByTheirContent(t *testing.T) {
	for _, packed := range []string{rackDB.tar(), gzipped(rackDB.tar()), rackDB.zip()} {
		expect(t, mustFind(t, at(t, files{"db": packed}, "db"), Ruby, "rack"), "1.0")
	}
}

func TestADatabaseThatCannotBeReadIsAnErrorNamingTheFile(t *testing.T) {
	const good = "gems/other/CVE-1.yml"
	whole := gzipped(rackDB.tar())
	for name, c := range map[string]struct {
		ecosystem string
		files     files
		want      string
	}{
		"missing":      {Ruby, files{}, "there is no"},
		"no advisory":  {Ruby, files{"db/README": "x"}, "db: it holds no advisories"},
		"a login page": {Ruby, files{"db": "<html>"}, "db: it is not an archive"},
		"a cut gzip":   {Ruby, files{"db": whole[:len(whole)-20]}, "db is damaged"},
		"a cut tar":    {Ruby, files{"db": rackDB.tar()[:1024]}, "cut short"},
		"bad YAML":     {Ruby, files{"db/" + good: rackAdvisory, "db/gems/rack/A.yml": "a: 1\n\tb: ["}, "A.yml: line 2"},
		"a list":       {Ruby, files{"db/" + good: rackAdvisory, "db/gems/rack/A.yml": "- a"}, "A.yml: it is not an"},
		"empty file":   {Ruby, files{"db/" + good: rackAdvisory, "db/gems/rack/A.yml": ""}, "A.yml: it holds no"},
		"bad range":    {Ruby, files{"db": files{"gems/rack/A.yml": "patched_versions: [soon]"}.tar()}, "A.yml in "},
		"blank range":  {Ruby, files{"db/gems/rack/A.yml": `patched_versions: [""]`}, "empty range"},
		"cut JSON":     {Perl, files{"db": "{\n\"dists\": {"}, "db: line 2 is not valid JSON"},
		"other JSON":   {Perl, files{"db": `{"dists": {}}`}, "it holds no advisories"},
		"bad Perl range": {
			Perl, files{"db": `{"dists": {"rack": {"advisories": [{"id": "X", "affected_versions": ["<x"]}]}}}`}, `X: "<x"`,
		},
	} {
		db, err := Open(t.Context(), at(t, c.files, "db"), c.ecosystem)
		if err == nil {
			if _, otherErr := db.Package("other"); otherErr != nil {
				t.Errorf("%s: another package fails too: %v", name, otherErr)
			}
			_, err = db.Package("rack")
		}
		if err == nil || !strings.Contains(err.Error(), c.want) || fault.KindOf(err) != fault.KindOutside {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

func TestAChangedFolderIsReadAgain(t *testing.T) {
	e := at(t, rackDB, ".")
	expect(t, mustFind(t, e, Ruby, "rack"), "1.0 !9")
	files{"gems/rack/CVE-2030-1.yml": "title: No patch"}.write(t, e.Dir)
	expect(t, mustFind(t, e, Ruby, "rack"), "9")
}

func TestADownloadIsRevalidatedAndServesOffline(t *testing.T) {
	host := &gemrepo.Host{Dir: files{"db.tgz": gzipped(rackDB.tar())}.write(t, t.TempDir())}
	server := httptest.NewServer(host)
	defer server.Close()
	e := at(t, nil, server.URL+"/db.tgz")
	if _, err := Open(t.Context(), e.WithOffline(), Ruby); fault.KindOf(err) != fault.KindOutside || err == nil {
		t.Errorf("an empty cache gave %v", err)
	}
	mustFind(t, e, Ruby, "rack")
	mustFind(t, e, Ruby, "rack")
	mustFind(t, e.WithOffline(), Ruby, "rack")
	if got := fmt.Sprint(host.Requests()); got != "[/db.tgz 200 /db.tgz 304]" {
		t.Errorf("the requests were %s", got)
	}

	// Neither a damaged answer nor a missing one passes for the copy, and neither spoils it.
	files{"db.tgz": "damaged"}.write(t, host.Dir)
	for range 2 {
		if _, err := Open(t.Context(), e, Ruby); err == nil {
			t.Error("the cached copy was used without a word")
		}
		mustFind(t, e.WithOffline(), Ruby, "rack")
		_ = os.Remove(filepath.Join(host.Dir, "db.tgz"))
	}
}

func openOSV(t *testing.T, name, text string) (*OSV, error) {
	return OpenOSV(t.Context(), at(t, files{name: text}, ""), name)
}

func osvOf(affected string) string { return `{"id": "X-1", "affected": [{` + affected + `}]}` }

func TestOSVRanges(t *testing.T) {
	for events, versions := range map[string]string{
		`{"introduced": "0"}, {"fixed": "1.2"}`:                                        "0.0.1.a 1.2.rc1 !1.2 !1.10",
		`{"introduced": "1.0"}, {"last_affected": "1.2"}`:                              "!0.9 1.0 1.2 !1.2.1",
		`{"last_affected": "1.0"}, {"introduced": "1.0"}`:                              "1.0 !1.1",
		`{"introduced": "2"}, {"fixed": "3"}, {"introduced": "1"}, {"fixed": "1.5"}`:   "1 !1.5 2 !3",
		`{"introduced": "1"}, {"introduced": "2"}, {"fixed": "2"}, {"fixed": "v2.10"}`: "1 2 2.9 !2.10",
		`{"introduced": "1"}, {"limit": "2"}`:                                          "1.9 !2",
	} {
		db, err := openOSV(t, "a.json", osvOf(`"package": {"ecosystem": "RubyGems", "name": "rack"}, "versions": ["7.0"],
			"ranges": [{"type": "ECOSYSTEM", "events": [`+events+`]}]`))
		if err != nil {
			t.Fatal(err)
		}
		found, _ := db.Package(Subject{Ecosystem: Ruby, Name: "rack"})
		expect(t, found, versions+" 7")
	}
}

func TestOSVSubjects(t *testing.T) {
	shard := Subject{Crystal, "router", "git@github.com:Acme/router.cr.git", "abc"}
	for subject, want := range map[string]string{
		`"package": {"ecosystem": "Crystal", "name": "router"}, "versions": ["v1"]`:                           "affected",
		`"package": {"purl": "pkg:github/acme/router.cr"}, "versions": ["1"]`:                                 "affected",
		`"package": {"ecosystem": "GIT", "name": "github.com/acme/router.cr"}, "versions": ["1"]`:             "affected",
		`"package": {"ecosystem": "RubyGems", "name": "router"}, "versions": ["1"]`:                           "",
		`"package": {"ecosystem": "npm", "name": "router"}, "versions": ["1"]`:                                "warned",
		`"ranges": [{"type": "GIT", "repo": "github.com/acme/router.cr", "events": [{"introduced": "abc"}]}]`: "affected",
		`"ranges": [{"type": "GIT", "repo": "github.com/acme/router.cr", "events": [{"introduced": "0"}]}]`:   "warned",
	} {
		db, err := openOSV(t, "a.json", "["+osvOf(subject)+"]")
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		if found, warnings := db.Package(shard); len(warnings) > 0 {
			got = "warned"
		} else if len(found) > 0 && found[0].Affects("1.0") {
			got = "affected"
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", subject, got, want)
		}
	}
}

func TestOSVSeverity(t *testing.T) {
	for fields, want := range map[string]Severity{
		`severity: [{type: CVSS_V3, score: "CVSS:3.1/AV:N/AC:L/PR:N/UI:N/S:U/C:H/I:H/A:H"}]`:                    Critical,
		`severity: [{type: CVSS_V4, score: "CVSS:4.0/AV:N/AC:L/AT:N/PR:N/UI:N/VC:N/VI:N/VA:H/SC:N/SI:N/SA:N"}]`: High,
		`severity: [{type: CVSS_V2, score: "AV:N/AC:L/Au:N/C:C/I:C/A:C"}]`:                                      High,
		`database_specific: {severity: MODERATE}`:                                                               Medium,
		`database_specific: {severity: [1]}`:                                                                    Unknown,
	} {
		text := "id: X-1\naffected: [{package: {ecosystem: CPAN, name: 'A::B'}, versions: [1.10]}]\n" + fields
		db, err := openOSV(t, "a.yaml", text)
		if err != nil {
			t.Fatal(err)
		}
		found, _ := db.Package(Subject{Ecosystem: Perl, Name: "A-B"})
		if len(found) != 1 || found[0].Severity != want {
			t.Errorf("%s: got %v, want %s", fields, found, want)
		}
	}
}

func TestOSVThatCouldMatchNothingIsRefused(t *testing.T) {
	const rack = `"package": {"ecosystem": "RubyGems", "name": "rack"}`
	for text, want := range map[string]string{
		`{"id": "X-1"`:             "not valid JSON",
		`{"name": "package.json"}`: "no id",
		`[null]`:                   "no id",
		`{"id": "X-1"}`:            "names no affected package",
		osvOf(`"versions": ["1"]`): "no name",
		osvOf(rack):                "neither",
		osvOf(rack + `, "ranges": [{"events": [{"fixed": "1"}]}]`):                    "no `introduced`",
		osvOf(rack + `, "ranges": [{"events": [{"introduced": "0", "fixed": "1"}]}]`): "must have one of",
		osvOf(rack + `, "ranges": [{"events": [{"introduced": ">= 1"}]}]`):            "not a version",
	} {
		_, err := openOSV(t, "a.json", text)
		if err == nil || !strings.Contains(err.Error(), "a.json: ") || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", text, err, want)
		}
	}
}
