package gemserver

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"

	"depsolve/internal/archive"
	"depsolve/internal/testenv"
	"depsolve/internal/web"
)

var zeros = strings.Repeat("0", 64)

var infoRows = map[string]string{
	"1.0":        "1.0  []    0001",
	"1.0-ruby |": "1.0  []    0001",
	"1.0 a|\r":   "1.0  [{a }]    0001",
	"1.0-java a:>= 1&< 2,b:= 3|ruby:>= 3&< 4,rubygems:> 1":                   "1.0 java [{a >= 1&< 2} {b = 3}]  >= 3&< 4 > 1 0001",
	"2 |new:a:b,flag,checksum:" + zeros + ",created_at:2009-07-25T18:02:12Z": "2  [] " + zeros + "   2009",
	"2 |checksum:" + strings.Repeat("A", 43) + "=":                           "2  [] " + zeros + "   0001",
	"2 |checksum:" + strings.Repeat("A", 64): "2  [] " + strings.Repeat("a", 64) +
		"   0001",
	"3-0123abcd |rubygems:>= 4.1.0.a,platform:= x86_64-linux": "3 0123abcd []   >= 4.1.0.a 0001 by content",
}

func TestRows(t *testing.T) {
	for row, want := range infoRows {
		releases, err := parseInfo("some: header\n---\n\n" + row + "\n")
		got := ""
		for _, r := range releases {
			got += fmt.Sprintf("%s %s %v %s %s %s %04d", r.Version, r.Platform, r.Dependencies(), r.Checksum, r.Ruby,
				r.Rubygems, r.Published().Year())
			if r.ContentAddressed {
				got += " by content"
			}
		}
		if err != nil || got != want {
			t.Errorf("%q: got %q, %v", row, got, err)
		}
	}
	for _, row := range []string{"x |", "-java |", "1-../x |", "1-a) |", "1 |checksum:12",
		strings.Repeat("1\n", MaxReleases)} {
		if _, err := parseInfo("---\n" + row); err == nil {
			t.Errorf("%.20q was accepted", row)
		}
	}
}

func TestEveryRealRowIsRead(t *testing.T) {
	total := 0
	err := archive.WalkFile(t.Context(), testenv.Shared(t, "ruby", "index.tar.gz"),
		func(entry archive.Entry, content io.Reader) error {
			text, err := io.ReadAll(content)
			if entry.Type != archive.TypeFile || !strings.Contains(entry.Name, "/info/") {
				return err
			}
			releases, err := parseInfo(string(text))
			if want := bytes.Count(text, []byte("\n")) - 1; err != nil || len(releases) != want {
				t.Errorf("%s: %d of %d rows, %v", entry.Name, len(releases), want, err)
			}
			total += len(releases)
			return nil
		})
	if err != nil || total == 0 {
		t.Errorf("%d rows, %v", total, err)
	}
}

func FuzzIndex(f *testing.F) {
	for row := range infoRows {
		f.Add("---\n" + row)
	}
	f.Add("created_at: now\n---\nrack 1.0,-0.9 d41d8cd98f00b204e9800998ecf8427e\n")
	f.Fuzz(func(t *testing.T, text string) {
		releases, _ := parseInfo(text)
		for _, r := range releases {
			if len(r.Checksum)%64 != 0 || strings.ContainsAny(r.Version.String()+r.Platform+r.Checksum, "/ \n") {
				t.Errorf("accepted %+v", r)
			}
			r.Dependencies()
			r.Published()
		}
		listed := parseVersions(text)
		for name := range listed.gems {
			if listed.offers(name) && listed.confirms(name, web.Copy{Missing: true}) {
				t.Errorf("%s is both offered and missing", name)
			}
		}
	})
}
