package cpan

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/testenv/cpanrepo"
	"depsolve/internal/testenv/gemrepo"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/web"
)

const indexHeader = "File: 02packages.details.txt\n\n"

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func packed(text string) []byte {
	var out bytes.Buffer
	w, _ := gzip.NewWriterLevel(&out, gzip.BestSpeed)
	_, _ = w.Write([]byte(text))
	_ = w.Close()
	return out.Bytes()
}

// mirror is a served folder and a cache, for a series of runs.
type mirror struct {
	*gemrepo.Host
	url string
	env *env.Env
}

func newMirror(t testing.TB, description string) *mirror {
	m := &mirror{Host: &gemrepo.Host{Dir: t.TempDir()}, env: runenv.New(t, t.TempDir())}
	releases, err := cpanrepo.Parse(description)
	must(t, err)
	must(t, cpanrepo.Build(m.Dir, releases))
	server := httptest.NewServer(m.Host)
	t.Cleanup(server.Close)
	m.url = server.URL
	return m
}

func (m *mirror) run() *Source {
	return New(env.New(m.env.Scope, m.env.Cache), Options{Mirrors: []string{m.url + "/"}})
}

func (m *mirror) put(t testing.TB, name string, data []byte) {
	must(t, os.WriteFile(filepath.Join(m.Dir, name), data, 0o644))
}

func lookup(t *testing.T, s *Source, module string) string {
	t.Helper()
	entries, err := s.Lookup(t.Context(), module)
	must(t, err)
	return fmt.Sprint(entries)
}

func largeIndex(lines int) []byte {
	var b strings.Builder
	b.WriteString(indexHeader)
	for i := range lines {
		fmt.Fprintf(&b, "%-40s %8d  A/AU/AUTHOR/Some-Distribution-%d.tar.gz\n", fmt.Sprintf("Some::Module::N%06d", i), i, i/7)
	}
	return packed(b.String())
}

func TestIndexOfRealSize(t *testing.T) {
	const lines = 250_000
	m := newMirror(t, "")
	m.put(t, "modules/02packages.details.txt.gz", largeIndex(lines))
	check := func(s *Source) {
		t.Helper()
		for i := 0; i < lines; i += 997 {
			module := fmt.Sprintf("Some::Module::N%06d", i)
			if got, want := lookup(t, s, module), fmt.Sprintf("[{%s %d A/AU/AUTHOR/Some-Distribution-%d.tar.gz}]", module, i, i/7); got != want {
				t.Fatalf("got %s, want %s", got, want)
			}
		}
		if got := lookup(t, s, "A") + lookup(t, s, "Some::Module") + lookup(t, s, "Z"); got != "[][][]" {
			t.Errorf("absent modules gave %s", got)
		}
	}
	check(m.run())
	m.Reset()
	check(m.run())
	if requests, size := m.Totals(); requests != 1 || size != 0 {
		t.Errorf("a second run made %d requests for %d bytes", requests, size)
	}
}

func TestUnsortedIndexThatChanges(t *testing.T) {
	m := newMirror(t, "")
	m.put(t, "modules/02packages.details.txt.gz", packed(indexHeader+"b undef X/b-1.tgz\r\nB\t2 X/B-2.tgz\nA 1 ../A-1.tgz\njunk\nB::C 1 X/B-2.tgz"))
	s := m.run()
	if got := lookup(t, s, "b") + lookup(t, s, "B") + lookup(t, s, "A") + s.Respell(t.Context(), "b::c"); got != "[{b  X/b-1.tgz}][{B 2 X/B-2.tgz}][]B::C" {
		t.Errorf("got %s", got)
	}
	m.put(t, "modules/02packages.details.txt.gz", packed(indexHeader+"B 3 X/B-3.tgz\n"))
	if got := lookup(t, m.run(), "B"); got != "[{B 3 X/B-3.tgz}]" {
		t.Errorf("after a change, got %s", got)
	}
}

func TestDamagedIndexIsFetchedAgain(t *testing.T) {
	m := newMirror(t, "A 1")
	s := m.run()
	want := lookup(t, s, "A")
	path := s.cachedIndex(m.url).path
	info, err := os.Stat(path)
	must(t, err)
	must(t, os.Chmod(path, 0o644))
	must(t, os.WriteFile(path, make([]byte, info.Size()), 0o644))
	must(t, errors.Join(os.Chmod(path, info.Mode()), os.Chtimes(path, info.ModTime(), info.ModTime())))
	if got := lookup(t, m.run(), "A"); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestBadAnswersAreOutsideFaults(t *testing.T) {
	whole := largeIndex(1000)
	for name, c := range map[string]struct {
		file string
		data []byte
	}{
		"cut index":     {"modules/02packages.details.txt.gz", whole[:len(whole)/2]},
		"empty index":   {"modules/02packages.details.txt.gz", nil},
		"endless line":  {"modules/02packages.details.txt.gz", packed(indexHeader + strings.Repeat("x", 2*maxLine))},
		"cut CHECKSUMS": {"authors/id/A/AU/AUTHOR/CHECKSUMS", []byte("$cksum = {\n 'A-1.tar.gz' => {")},
		"odd history":   {"v1.0/history/A", []byte("please try again later")},
	} {
		m := newMirror(t, "A 1")
		m.put(t, c.file, c.data)
		s := m.run()
		_, historyErr := s.History(t.Context(), "A")
		_, describeErr := s.Describe(t.Context(), Listed("A/AU/AUTHOR/A-1.tar.gz"))
		if err := errors.Join(historyErr, describeErr); err == nil || fault.KindOf(err) != fault.KindOutside {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestLockedChecksumOutranksTheMirror(t *testing.T) {
	m := newMirror(t, "A 1")
	pkg := Listed("A/AU/AUTHOR/A-1.tar.gz")
	_, digest, err := m.run().Unpacked(t.Context(), &pkg)
	must(t, err)
	pkg.Checksum = digestPrefix + strings.Repeat("0", 64)
	_, _, err = m.run().Unpacked(t.Context(), &pkg)
	if !errors.Is(err, web.ErrChecksum) || !strings.Contains(err.Error(), strings.TrimPrefix(digest, digestPrefix)) {
		t.Errorf("got %v", err)
	}
}

func TestPublicHostsServeOnlyPublicMirrors(t *testing.T) {
	m := newMirror(t, "Corp 1")
	if s := m.run(); s.opts.BackPAN != "" {
		t.Errorf("a private mirror got %s", s.opts.BackPAN)
	}
	// The module is found on the first mirror, so the second is not reached.
	s := New(m.env, Options{Mirrors: []string{m.url, DefaultMirror}})
	if host, err := s.historyHost(t.Context(), "Corp"); err != nil || host != m.url {
		t.Errorf("the history of a private module is at %s, %v", host, err)
	}
}

func TestSplit(t *testing.T) {
	for archive, want := range map[string]string{
		"A/AB/ABC/Try-Tiny-0.32.tar.gz":         "Try-Tiny 0.32",
		"CGI.pm-3.65.tgz":                       "CGI 3.65",
		"Acme-6502-v0.77.1.zip":                 "Acme-6502 v0.77.1",
		"X-0.04-TRIAL.tar.bz2":                  "X 0.04-TRIAL",
		"X-1.0-2.tar.gz":                        "X 1.0-2",
		"X-3D-20200101.tar.gz":                  "X-3D 20200101",
		"X-1.5-withoutworldwriteables.tar.gz":   "X 1.5",
		"Net_SSLeay.pm-1.30.tar.gz":             "Net_SSLeay 1.30",
		"TermKey_2.14.tar.gz":                   "TermKey 2.14",
		"Plain.tar.gz":                          "Plain 0",
		"Locale-Codes-ISO-3166-1.2_01.TAR.GZ":   "Locale-Codes-ISO-3166 1.2_01",
		"A/AB/ABC/folder-1.0/MD5-2.03.tar.gz":   "MD5 2.03",
		"A/AB/ABC/perl-5.40.0-RC1.tar.gz":       "perl 5.40.0-RC1",
		"A/AB/ABC/Test2-Suite-0.000159.tar.bz2": "Test2-Suite 0.000159",
	} {
		if name, version := Split(archive); name+" "+version != want {
			t.Errorf("%s: got %s %s, want %s", archive, name, version, want)
		}
	}
}

func FuzzIndex(f *testing.F) {
	f.Add([]byte(indexHeader + "B 1 A/B-1.tar.gz\nA undef A/A.zip\n"))
	f.Add(packed(indexHeader + "A 1 A/A-1.tar.gz\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		lines, _ := readPackages(data)
		blocks := blocksOf(lines)
		for i := 1; i < len(blocks); i++ {
			if blocks[i-1].First >= blocks[i].First {
				t.Fatalf("blocks are out of order at %q", blocks[i].First)
			}
		}
		for _, entry := range parseHistory(string(data), "A") {
			if name, _ := Split(entry.Archive); name == "" || !filepath.IsLocal(entry.Archive) {
				t.Fatalf("let through %q", entry.Archive)
			}
		}
	})
}

func FuzzChecksums(f *testing.F) {
	f.Add("$cksum = {\n 'it\\'s.zip' => { 'sha256-ungz' => 'x', 'sha256' => '" + strings.Repeat("a", 64) + "', 'size' => 1 } };")
	f.Fuzz(func(t *testing.T, text string) {
		sums, _ := parseChecksums(text)
		for _, sum := range sums {
			if len(sum) != 64 {
				t.Fatalf("let through %q", sum)
			}
		}
	})
}

func BenchmarkIndex(b *testing.B) {
	m := newMirror(b, "")
	m.put(b, "modules/02packages.details.txt.gz", largeIndex(250_000))
	for _, warm := range []bool{false, true} {
		b.Run(fmt.Sprint("warm=", warm), func(b *testing.B) {
			for b.Loop() {
				if !warm {
					m.env = runenv.New(b, b.TempDir())
				}
				_, err := m.run().Lookup(b.Context(), "A")
				must(b, err)
			}
		})
	}
}
