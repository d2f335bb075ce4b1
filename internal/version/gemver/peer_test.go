package gemver

import (
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

const oracle = `
STDIN.each_line(chomp: true) do |line|
  kind, a, b = line.split("\t")
  if kind == "platform"
    p, host = Gem::Platform.new(a), Gem::Platform.new(b)
    puts [p, Bundler::MatchPlatform.platforms_match?(p, host), Bundler::GemHelpers.generic(p),
          Bundler::GemHelpers.platform_specificity_match(p, host)].join(" ")
  elsif Gem::Version.correct?(a) && Gem::Version.correct?(b)
    v, w = Gem::Version.new(a.dup), Gem::Version.new(b.dup)
    puts [v, v <=> w, v.prerelease?, v.segments.join(","), v.approximate_recommendation,
          Gem::Version.new(v.segments.take_while { Integer === _1 }.join(".")) <=> w,
          Gem::Requirement.new("~> #{b}").satisfied_by?(v)].join(" ")
  else
    puts "malformed"
  end
end
`

func TestAgreesWithRubyGems(t *testing.T) {
	bundle := testenv.Peer(t, "DEPSOLVE_PEER_BUNDLE")
	var questions, answers []string
	random := rand.New(rand.NewPCG(1, 2))
	version := func() string {
		text := []string{"0", "1", "1", "2"}[random.IntN(4)]
		parts := strings.Fields(".0 .0 .0 .1 .1 .2 .00 .01 .10 .65536 .99999999999999999999 .a .b .A a 1 0 -a -1 - .")
		for range random.IntN(6) {
			text += parts[random.IntN(len(parts))]
		}
		return text
	}
	for range 30000 {
		a, b := version(), version()
		questions, answers = append(questions, "version\t"+a+"\t"+b), append(answers, describeVersions(a, b))
	}
	platforms := strings.Fields(`ruby java jruby universal-java-17 java1.6 x86_64-linux x86_64-linux-gnu x86_64-linux-musl
		x86_64-pc-linux-gnu i686-linux x86-linux arm-linux arm-linux-gnu arm-linux-eabi arm-linux-gnueabihf arm-linux-musleabihf
		armv7l-linux-musleabi armv7l-linux-eabihf aarch64-linux-android arm64-linux x86_64-linux-uclibc universal-linux arm64-darwin
		arm64-darwin-23 arm64-darwin23 universal-darwin universal-darwin-22 x86_64-darwin20.1.0 universal.arm64e-darwin21 darwin
		x64-mingw32 x64-mingw-ucrt x86-mingw32 i386-mingw32 universal-mingw universal-mingw32 mingw32 aarch64-mingw-ucrt mswin32
		x86-mswin32-60 i386-mswin32_80 x64-mswin64-140 mswin64 x86_64-freebsd-14 amd64-freebsd13.2 x86_64-openbsd7.4 sparc-solaris2.10
		x86-solaris-2.11 powerpc-aix5.3.0.0 i386-cygwin universal-dotnet-4.0 dotnet2.0 dalvik9 wasm32-wasi x86_64-netbsd x86-netbsdelf
		cpu-my_platform1 macruby x86_64-unknown a1b2c3d4 x86_64-linux- x86_64-linux-gnux32`)
	for _, a := range platforms {
		for _, b := range platforms {
			p, host := ParsePlatform(a), ParsePlatform(b)
			questions = append(questions, "platform\t"+a+"\t"+b)
			answers = append(answers, fmt.Sprintf("%s %v %s %d", p, p.RunsOn(host), p.Generic(), p.Distance(host)))
		}
	}

	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "Gemfile"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(bundle, "exec", "ruby", "-e", oracle)
	cmd.Dir, cmd.Stdin = dir, strings.NewReader(strings.Join(questions, "\n")+"\n")
	out, err := cmd.Output()
	lines := strings.Split(strings.TrimSpace(string(out)), "\n")
	if err != nil || len(lines) != len(questions) {
		t.Fatalf("%d answers to %d questions: %v", len(lines), len(questions), err)
	}
	for i, want := range lines {
		if answers[i] != want {
			t.Errorf("%s: got %q, RubyGems says %q", questions[i], answers[i], want)
		}
	}
}

func describeVersions(a, b string) string {
	v, errA := Parse(a)
	w, errB := Parse(b)
	if errA != nil || errB != nil {
		return "malformed"
	}
	return fmt.Sprintf("%s %d %v %s %s %d %v", v, v.Compare(w), v.Prerelease(), strings.Join(v.Segments(), ","),
		v.Recommendation(), v.Release().Compare(w), MustParseRequirement("~> "+b).Allows(v))
}
