package cpan

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/model"
	"depsolve/internal/web"
)

func TestArchivesAreRefused(t *testing.T) {
	const path, otherSum = "A/AU/AUTHOR/A-1.tar.gz", digestPrefix + "0123456789012345678901234567890123456789012345678901234567890123"
	tamper := func(m *mirror) { m.put(t, "authors/id/"+path, []byte("other bytes")) }
	for name, c := range map[string]struct {
		prepare  func(*mirror)
		source   func(*mirror) *Source // a run on the served mirror when nil
		archive  string
		checksum string
		want     string
	}{
		"unlike CHECKSUMS": {prepare: tamper, want: "CHECKSUMS"},
		"unlike CHECKSUMS, in a folder": {
			prepare: tamper, want: "CHECKSUMS",
			source: func(m *mirror) *Source { return New(m.env, Options{Mirrors: []string{web.FileURL(m.Dir)}}) },
		},
		"unlike the lock": {checksum: otherSum, want: "depsolve.lock"},
		"unlike the lock, vendored": {
			checksum: otherSum, want: "depsolve.lock",
			source: func(m *mirror) *Source { return New(m.env, Options{Mirrors: []string{m.url}, Vendor: m.Dir}) },
		},
		"unlike the lock, cached and offline": {
			checksum: otherSum, want: "depsolve.lock",
			prepare: func(m *mirror) {
				_, err := m.run().Archive(t.Context(), new(Listed(path)))
				must(t, err)
			},
			source: func(m *mirror) *Source { return New(m.env.WithOffline(), Options{Mirrors: []string{m.url}}) },
		},
		"outside authors/id": {archive: "../../modules/02packages.details.txt.gz", want: "is not the path of a CPAN release"},
	} {
		m := newMirror(t, "A 1")
		if c.prepare != nil {
			c.prepare(m)
		}
		s, pkg := m.run(), Listed(path)
		if c.source != nil {
			s = c.source(m)
		}
		if c.archive != "" {
			pkg.Archive = c.archive
		}
		pkg.Checksum = c.checksum
		if _, err := s.Archive(t.Context(), &pkg); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestMissingReleaseIsWithdrawn(t *testing.T) {
	m, pkg := newMirror(t, "A 1"), Listed("A/AU/AUTHOR/A-1.tar.gz")
	must(t, os.Remove(filepath.Join(m.Dir, VendorPath(&pkg))))
	_, err := m.run().Archive(t.Context(), &pkg)
	want := "A is locked at 1, but " + pkg.Archive + " is not on " + m.url
	if gone, ok := errors.AsType[*model.Withdrawn](err); !ok || gone.Releases[0].Name != "A" || err.Error() != want {
		t.Errorf("got %v", err)
	}
	backpan := newMirror(t, "A 1")
	_, err = New(m.env, Options{Mirrors: []string{m.url}, BackPAN: backpan.url}).Archive(t.Context(), &pkg)
	must(t, err)
}

func TestFirstMirrorThatListsAModuleWins(t *testing.T) {
	private, public := newMirror(t, "A 1"), newMirror(t, "A 2\nZ 1")
	s := New(private.env, Options{Mirrors: []string{private.url, public.url}})
	if got := lookup(t, s, "A") + lookup(t, s, "Z"); got != "[{A 1 A/AU/AUTHOR/A-1.tar.gz}][{Z 1 A/AU/AUTHOR/Z-1.tar.gz}]" {
		t.Errorf("got %s", got)
	}
}
