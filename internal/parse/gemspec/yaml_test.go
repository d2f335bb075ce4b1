package gemspec

import (
	"encoding/hex"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

const psychYAML = `--- !ruby/object:Gem::Specification
name: tally
version: !ruby/object:Gem::Version
  version: '1.10'
platform: x86_64-linux-musl
bindir: exe
date: 2024-03-05 00:00:00.000000000 Z
dependencies:
- !ruby/object:Gem::Dependency
  name: rake
  requirement: &1 !ruby/object:Gem::Requirement
    requirements:
    - - ! '>='
      - !ruby/object:Gem::Version
        version: '12'
    - - "<"
      - !ruby/object:Gem::Version
        version: '14'
  type: :runtime
  version_requirements: *1
executables:
- tally
metadata:
  a: b
require_paths:
- lib
specification_version: 4
`

const syckYAML = "!ruby/object:Gem::Specification \n" + `rubygems_version: 0.8.11
name: !binary |-
  b2xk
version: !ruby/object:Gem::Version 
  hash: 23
  segments: 
  - 1
  version: 1.10
date: 2006-11-01 00:00:00.000000000Z
summary: "caf` + "\xe9\x01" + `"
require_paths: 
- - lib
  - ext
author: Ann
bindir: 
email: !!null 
required_ruby_version: !ruby/object:Gem::Version::Requirement 
  requirements: 
  - - ">"
    - !ruby/object:Gem::Version 
      version: 0.0.0
  version: 
platform: !ruby/object:Gem::Platform 
  cpu: x86
  os: mswin32
  version: "60"
dependencies: 
- !ruby/object:Gem::Dependency 
  name: a
  version_requirement: 
  version_requirements: !ruby/object:Gem::Version::Requirement 
    requirements: 
    - - =
      - &id002 !ruby/object:Gem::Version 
        version: 2.0
- !ruby/object:Gem::Dependency 
  name: :b
  type: :development
  requirement: !ruby/object:Gem::Requirement 
    none: false
    requirements: 
    - - !ruby/object:YAML::Syck::DefaultKey {}

      - *id002
- !ruby/object:Gem::Dependency 
  name: c
  requirement: !ruby/object:Gem::Requirement 
    requirements: 
    - - "#<Syck::DefaultKey:0x0a1b>"
      - "3"
`

func TestYAMLDialects(t *testing.T) {
	for text, want := range map[string]string{
		psychYAML: "tally-1.10-x86_64-linux-musl exe [lib] [] >= 0 2024 | rake >= 12, < 14 false",
		syckYAML:  "old-1.10-x86-mswin32-60 bin [lib ext] [Ann] > 0.0.0 2006 | a = 2.0 false | b = 2.0 true | c = 3 false",
	} {
		s, err := ParseYAML([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprintf("%s %s %s %s %s %d", s.FullName(), s.Bindir, s.RequirePaths, s.Authors, s.RequiredRubyVersion, s.Date.Year())
		for _, d := range s.Dependencies {
			got += fmt.Sprintf(" | %s %s %t", d.Name, d.Requirement, d.Development)
		}
		if got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestYAMLLimits(t *testing.T) {
	const head = "name: a\nversion: '1'\n"
	laughs := head + "l0: &l0 [x]\n"
	for i := range 25 {
		laughs += fmt.Sprintf("l%d: &l%[1]d [*l%d, *l%[2]d, *l%[2]d]\n", i+1, i)
	}
	for text, want := range map[string]string{
		laughs + "files: *l25":  "expand too far",
		head + "files: &a [*a]": "nested more than",
		head + "files: [" + strings.Repeat("a,", MaxYAMLNodes) + "]": "values",
		head + strings.Repeat("#", MaxYAMLSize):                      "larger than",
		"- a":                                                        "not a YAML mapping",
		"name: a":                                                    "no version",
	} {
		if _, err := ParseYAML([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestRubyGemsLoadsEveryStringUnchanged(t *testing.T) {
	ruby := testenv.Tool(t, "ruby")
	const awkward = "\"#{raise} #$0 #@a \\ \x00\x1b\r\nend\né\xff"
	s, err := ParseYAML([]byte(psychYAML))
	if err != nil {
		t.Fatal(err)
	}
	s.PostInstallMessage, s.Authors, s.Metadata = awkward, []string{awkward}, map[string]string{"k": awkward}
	s.RequirePaths, s.Extensions, s.Executables = []string{"lib", "my lib"}, []string{"ext/extconf.rb"}, []string{"a", "é#"}
	text, err := s.Ruby()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "tally.gemspec")
	if err := os.WriteFile(path, []byte(MarkInstalled(text, "3.6.9")), 0o666); err != nil {
		t.Fatal(err)
	}
	got, err := exec.Command(ruby, "-e", `s = Gem::Specification.load(ARGV[0])
		stub = Gem::StubSpecification.gemspec_stub(ARGV[0], "/b", "/g")
		puts [s.post_install_message, s.authors[0], s.metadata["k"]].map { |t| t.unpack1("H*") }.uniq
		puts stub.full_name, stub.raw_require_paths, stub.extensions, s.dependencies, s.to_ruby`, path).CombinedOutput()
	want := hex.EncodeToString([]byte(awkward)) + "\ntally-1.10-x86_64-linux-musl\nlib\nmy lib\next/extconf.rb\nrake (>= 12, < 14)\n"
	theirs, same := strings.CutPrefix(string(got), want)
	if err != nil || !same {
		t.Fatalf("%v: got %s\nwant %s", err, got, want)
	}
	for _, text := range []string{text, theirs} {
		if stub, ok := ParseStub(text); !ok || stub.Executables[0] != "a" || !slices.Equal(stub.RequirePaths, s.RequirePaths) {
			t.Errorf("stub %v of %s", stub, text)
		}
	}
	if _, ok := ParseStub(text[:len(text)-20]); ok {
		t.Error("a cut specification has a stub")
	}
}

func TestStubLinesCannotEnd(t *testing.T) {
	s := New()
	s.Name, s.RequirePaths = "a", []string{"lib\nputs 1"}
	if _, err := s.Ruby(); err == nil {
		t.Error("a line break reached a stub line")
	}
}

func FuzzYAML(f *testing.F) {
	f.Add(psychYAML)
	f.Add(syckYAML)
	f.Fuzz(func(t *testing.T, text string) {
		ParseStub(text)
		_, _ = ParseChecksums([]byte(text))
		s, err := ParseYAML([]byte(text))
		if err != nil {
			return
		}
		if written, err := s.Ruby(); err == nil {
			if stub, ok := ParseStub(written); !ok || stub.Name != s.Name || !slices.Equal(stub.Executables, s.Executables) {
				t.Errorf("stub %v of %s", stub, written)
			}
		}
	})
}
