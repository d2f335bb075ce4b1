package gemspec

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// RubyGems' limits on the text of a specification, in characters.
const (
	maxLicense       = 64
	maxMetadataKey   = 128
	maxMetadataValue = 1024
)

// IsName reports whether text has only the characters of a gem's name.
func IsName(text string) bool {
	return strings.Trim(text, ".") != "" && !strings.ContainsFunc(text, func(r rune) bool {
		return r > unicode.MaxASCII || !unicode.IsLetter(r) && !unicode.IsDigit(r) && r != '.' && r != '-' && r != '_'
	})
}

func nameProblem(name string) string {
	switch {
	case name == "":
		return "the gemspec gives no name"
	case !IsName(name):
		return fmt.Sprintf("the name %q may hold only letters, digits, dots, dashes and underscores", name)
	case !strings.ContainsFunc(name, unicode.IsLetter):
		return fmt.Sprintf("the name %q has no letter in it", name)
	case strings.ContainsAny(name[:1], ".-_"):
		return fmt.Sprintf("the name %q may not start with a dot, a dash or an underscore", name)
	}
	return ""
}

// Validate holds a loaded gemspec against the rules of `gem build`.
func (l *Loader) Validate(ctx context.Context, spec *Spec) ([]Problem, error) {
	const checked = Installing | FieldFiles | FieldSummary | FieldDescription | FieldAuthors |
		FieldEmail | FieldHomepage | FieldLicenses | FieldMetadata
	spec, err := l.Complete(ctx, spec, checked, "")
	if err != nil {
		return nil, err
	}
	v := validator{Spec: spec, dir: filepath.Dir(spec.LoadedFrom)}
	v.description()
	v.metadata()
	v.dependencies()
	v.files()
	v.executables()
	v.extensions()
	return v.problems, nil
}

type validator struct {
	*Spec
	dir      string
	line     int
	problems []Problem
}

func (v *validator) failIf(broken bool, format string, args ...any) {
	if broken {
		v.problems = append(v.problems, Problem{Line: v.line, Message: fmt.Sprintf(format, args...)})
	}
}

func (v *validator) warnIf(broken bool, format string, args ...any) {
	v.failIf(broken, format, args...)
	if broken {
		v.problems[len(v.problems)-1].Warning = true
	}
}

func isPlaceholder(text string) bool {
	return strings.HasPrefix(text, "FIXME") || strings.HasPrefix(text, "TODO")
}

// isWebLink reports whether text is an http or https URL. Links in metadata also need a dot in the host.
func isWebLink(text string, dotted bool) bool {
	u, err := url.Parse(text)
	return err == nil && (u.Scheme == "http" || u.Scheme == "https") && !strings.ContainsFunc(text, unicode.IsSpace) &&
		(!dotted || strings.Contains(strings.Trim(u.Hostname(), "."), "."))
}

func (v *validator) description() {
	v.failIf(v.Summary == "", "summary is missing")
	v.failIf(len(v.Authors) == 0, "authors is empty")
	v.failIf(len(v.RequirePaths) == 0, "require_paths is empty")
	v.failIf(slices.ContainsFunc(v.Authors, isPlaceholder), "authors still holds a placeholder")
	v.failIf(slices.ContainsFunc(v.Email, isPlaceholder), "email still holds a placeholder")
	v.failIf(isPlaceholder(v.Summary), "summary still holds a placeholder")
	v.failIf(isPlaceholder(v.Description), "description still holds a placeholder")
	v.failIf(v.Homepage != "" && !isWebLink(v.Homepage, false), "homepage %q is not an http or https URL", v.Homepage)
	v.warnIf(v.Homepage == "", "homepage is missing")
	v.warnIf(v.Summary != "" && v.Summary == v.Description, "description only repeats summary")
	v.warnIf(v.Autorequire != "", "autorequire is deprecated")
	v.warnIf(v.RequiredRubyVersion.IsAny(), "required_ruby_version does not name the oldest Ruby that the gem supports")
	v.warnIf(len(v.Licenses) == 0, "licenses is empty; give an SPDX identifier, or Nonstandard")
	for _, license := range v.Licenses {
		v.failIf(utf8.RuneCountInString(license) > maxLicense, "a license is longer than %d characters", maxLicense)
		id, _, _ := strings.Cut(license, " WITH ")
		v.warnIf(!IsName(strings.TrimSuffix(id, "+")), "the license %q is not an SPDX identifier", license)
	}
}

func (v *validator) metadata() {
	links := []string{
		"homepage", "changelog", "source_code", "documentation", "wiki", "mailing_list", "bug_tracker", "download",
		"funding",
	}
	firstKey := map[string]string{}
	for _, key := range slices.Sorted(maps.Keys(v.Metadata)) {
		value := v.Metadata[key]
		v.failIf(utf8.RuneCountInString(key) > maxMetadataKey, "a metadata key is longer than %d characters",
			maxMetadataKey)
		v.failIf(utf8.RuneCountInString(value) > maxMetadataValue, "metadata[%q] is longer than %d characters",
			key, maxMetadataValue)
		if kind, ok := strings.CutSuffix(key, "_uri"); !ok || !slices.Contains(links, kind) {
			continue
		}
		v.failIf(!isWebLink(value, true), "metadata[%q] is not an http or https URL: %q", key, value)
		other, repeated := firstKey[value]
		v.warnIf(repeated, "metadata[%q] repeats the link in metadata[%q]", key, other)
		firstKey[value] = key
	}
}

func (v *validator) dependencies() {
	type key struct {
		name        string
		development bool
	}
	seen := map[key]bool{}
	for _, d := range v.Dependencies {
		v.line = d.Line
		k := key{d.Name, d.Development}
		v.failIf(seen[k], "%s is a dependency twice; give all its requirements in one call", d.Name)
		seen[k] = true
		v.warnIf(d.Name == v.Name, "the gem depends on itself")
		v.warnIf(d.Requirement.Prerelease() && !v.Version.Prerelease(),
			"a release depends on a prerelease of %s (%s)", d.Name, d.Requirement)
	}
	v.line = 0
}

func (v *validator) path(name string) string {
	if filepath.IsAbs(name) {
		return name
	}
	return filepath.Join(v.dir, name)
}

func (v *validator) files() {
	v.warnIf(len(v.Files) == 0, "files is empty")
	for _, name := range v.Files {
		v.failIf(name == v.FullName()+".gem", "files holds the gem itself, %s", name)
		info, err := os.Lstat(v.path(name))
		v.failIf(err != nil, "files names %s, which does not exist", name)
		if err == nil {
			v.warnIf(info.Mode()&fs.ModeSymlink != 0, "%s is a symbolic link, which not every system can unpack", name)
			v.warnIf(info.Mode().IsRegular() && info.Mode()&0o444 != 0o444, "%s is not readable by everyone", name)
		}
	}
}

func (v *validator) executables() {
	for _, name := range v.Executables {
		name = path.Join(v.Bindir, name)
		if info, err := os.Stat(v.path(name)); err == nil && info.Mode().IsRegular() {
			v.warnIf(runtime.GOOS != "windows" && info.Mode()&0o111 == 0, "%s is not executable", name)
			v.warnIf(!hasShebang(v.path(name)), "%s does not start with #!", name)
		}
	}
}

func hasShebang(name string) bool {
	f, err := os.Open(name)
	if err != nil {
		return false
	}
	defer func() { _ = f.Close() }()
	start := make([]byte, 2)
	_, err = io.ReadFull(f, start)
	return err == nil && string(start) == "#!"
}

func (v *validator) extensions() {
	endsWith := func(names []string, suffix string) bool {
		return slices.ContainsFunc(names, func(name string) bool {
			return strings.HasSuffix(strings.ToLower(name), suffix)
		})
	}
	hasRake := slices.ContainsFunc(v.RuntimeDependencies(), func(d Dependency) bool { return d.Name == "rake" })
	v.failIf(endsWith(v.Extensions, "cargo.toml") && !endsWith(v.Files, "cargo.lock"),
		"a Rust extension needs its Cargo.lock in files")
	v.warnIf((endsWith(v.Extensions, "rakefile") || endsWith(v.Extensions, "mkrf_conf.rb")) && !hasRake,
		"an extension is built with rake, which is not a dependency")
}
