package marshal

import (
	"encoding/hex"
	"fmt"
	"os/exec"
	"strings"
	"testing"

	"depsolve/internal/parse/gemspec"
	"depsolve/internal/testenv"
)

// show writes a value to a fixed depth, since it may hold itself.
func show(v Value, depth int) string {
	switch v.Kind() {
	case Nil:
		return "nil"
	case Bool, Int:
		return fmt.Sprint(v.Int())
	case String, Symbol:
		return v.Text()
	case Dumped, Other:
		return "<" + v.Class() + ">"
	default:
	}
	var items []string
	for i := 0; i < min(v.Len(), 20) && depth > 0; i++ {
		items = append(items, show(v.Index(i), depth-1))
	}
	return v.Class() + "[" + strings.Join(items, " ") + "]"
}

// rubyLines runs a script in which dump(value) prints a line of hex.
func rubyLines(t *testing.T, script string) []string {
	out, err := exec.Command(testenv.Tool(t, "ruby"), "-e", "# encoding: utf-8\ndef dump(v) = puts(Marshal.dump(v).unpack1('H*'))\n"+script).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.Split(strings.TrimSpace(string(out)), "\n")
}

func unhex(line string) string {
	data, _ := hex.DecodeString(line)
	return string(data)
}

func TestValuesThatRubyDumps(t *testing.T) {
	cases := [][2]string{
		{"[nil, true, false, 0, 122, 123, -123, -124, 65536, -2**30]", "[nil 1 0 0 122 123 -123 -124 65536 -1073741824]"},
		{`[:a, :a, :"é", :"é", "x".b, "y".encode("ISO-8859-1")]`, "[a a é é x y]"},
		{`s = "s"; [1.5, 2**70, /x/, String, Time.now, s, s]`, "[<> <> <> <> <Time> s s]"},
		{`t = Time.now; [t, "other", t]`, "[<Time> other <Time>]"},
		{`h = Hash.new("d"); h[:k] = "v"; [h, h[:k]]`, "[[k v] v]"},
		{`P = Struct.new(:x); class L < Array; end; [P.new(1), L[2], Object.new.extend(Comparable)]`, "[P[x 1] [2] Object[]]"},
		{`a = []; a << a`, "[[[[]]]]"},
		{`v = Gem::Version.new("1.2"); [v, v]`, "[Gem::Version[[1.2]] Gem::Version[[1.2]]]"},
	}
	var script string
	for _, c := range cases {
		script += "dump(begin; " + c[0] + "; end)\n"
	}
	for i, line := range rubyLines(t, script) {
		if v, err := Decode(unhex(line)); err != nil || show(v, 3) != cases[i][1] {
			t.Errorf("%s: got %s, %v", cases[i][0], show(v, 3), err)
		}
	}
}

func summarise(spec *gemspec.Spec) string {
	text := fmt.Sprintf("%s|%s|%s|%s", spec.FullName(), spec.RequiredRubyVersion, spec.RequiredRubygemsVersion, strings.Join(spec.Licenses, ","))
	for _, dep := range spec.Dependencies {
		text += fmt.Sprintf("|%s %s %t", dep.Name, dep.Requirement, dep.Development)
	}
	return text
}

func TestEveryInstalledSpecification(t *testing.T) {
	lines := rubyLines(t, `
		native = Gem::Specification.new("native", "1.0.rc1") { |s| s.platform = "x86_64-linux-musl"; s.add_dependency "a", ">= 1", "< 2" }
		all = Gem::Specification.to_a + [native]
		all.each do |s|
			dump s
			deps = s.dependencies.map { |d| "#{d.name} #{d.requirement} #{d.type == :development}" }
			puts [s.full_name, s.required_ruby_version, s.required_rubygems_version, s.licenses.join(","), *deps].join("|")
		end
		dump [["a", native.version, "ruby"], ["a", native.version, native.platform]]`)
	for ; len(lines) > 1; lines = lines[2:] {
		if spec, err := Spec(unhex(lines[0])); err != nil {
			t.Errorf("%s: %v", lines[1], err)
		} else if got := summarise(spec); got != lines[1] {
			t.Errorf("got  %s\nwant %s", got, lines[1])
		}
	}
	var tuples []Tuple
	err := Tuples(unhex(lines[0]), func(tuple Tuple) { tuples = append(tuples, tuple) })
	if got := fmt.Sprint(tuples); err != nil || got != "[{a 1.0.rc1 ruby} {a 1.0.rc1 x86_64-linux-musl}]" {
		t.Errorf("got %s, %v", got, err)
	}
}

// oldSpec has a dependency of the oldest form, whose "=" is an object.
var oldSpec = func() string {
	fields := header + "[\x0f00\"\x06aU:\x11Gem::Version[\x06\"\x06100000[\x06" +
		"o:\x14Gem::Dependency\x07:\x0a@name\"\x06b:\x1a@version_requirements" +
		"o:\x15Gem::Requirement\x06:\x12@requirements[\x06[\x07o:\x1bYAML::Syck::DefaultKey\x00@\x07"
	return header + "u:\x17Gem::Specification\x01" + string([]byte{byte(len(fields))}) + fields
}()

func TestOldSpecification(t *testing.T) {
	spec, err := Spec(oldSpec)
	if err != nil {
		t.Fatal(err)
	}
	if got := summarise(spec); got != "a-1|>= 0|>= 0||b = 1 false" {
		t.Errorf("got %s", got)
	}
}

var malformed = map[string]string{
	"<html>":                         "not in Ruby's Marshal format",
	header:                           "cut short",
	header + "[\x04\xff\xff\xff\x7f": "cut short",
	header + "\"\xfa":                "cut short",
	header + "@\x06":                 "does not have",
	header + "?":                     "unknown type",
	header + strings.Repeat("[\x06", 99) + "0": "deeper than the limit",
	header + strings.Repeat("I", 99) + "0":     "deeper than the limit",
}

func TestMalformedData(t *testing.T) {
	for data, want := range malformed {
		if _, err := Decode(data); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", data, err)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(oldSpec)
	f.Add(header + "[\x06[\x08I\"\x06a\x06:\x06ETU:\x11Gem::Version[\x06\"\x061\"\x09ruby")
	for data := range malformed {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data string) {
		if v, err := Decode(data); err == nil && show(v, 2) == "" && v.Kind() != String && v.Kind() != Symbol {
			t.Error("a value has no form")
		}
		if spec, err := Spec(data); err == nil && spec.Name == "" {
			t.Error("a specification has no name")
		}
		_ = Tuples(data, func(tuple Tuple) {
			if tuple.Name == "" {
				t.Error("a release has no name")
			}
		})
	})
}
