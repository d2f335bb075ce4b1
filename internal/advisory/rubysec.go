package advisory

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// rubysec is ruby-advisory-db: a YAML file for each advisory, in gems/NAME or rubies/ENGINE.
var rubysec = format{
	name:     "ruby-advisory-db",
	variable: "DEPSOLVE_ADVISORIES_RUBY",
	url:      "https://github.com/rubysec/ruby-advisory-db/archive/refs/heads/master.tar.gz",
	expected: "a folder or an archive that has gems/NAME/ID.yml",
	wants:    func(name string) bool { return rubysecKey(name) != "" },
	add:      addRubysec,
	matcher:  rubysecMatcher,
}

// enginePrefix keeps the interpreters apart from the gems of the same name.
const enginePrefix = "rubies/"

// rubysecKey returns the gem or the interpreter that a file is about, or "" if the file is no advisory.
func rubysecKey(name string) string {
	parts := strings.Split(name, "/")
	// An archive has one top folder. Anything deeper, such as the database's own test data, is no advisory.
	if len(parts) == 4 && parts[0] != "spec" {
		parts = parts[1:]
	}
	if len(parts) != 3 || path.Ext(name) != ".yml" || strings.HasPrefix(parts[2], ".") {
		return ""
	}
	switch parts[0] {
	case "gems":
		return parts[1]
	case "rubies":
		return enginePrefix + parts[1]
	}
	return ""
}

type rubysecFile struct {
	CVE        string       `yaml:"cve"`
	GHSA       string       `yaml:"ghsa"`
	OSVDB      string       `yaml:"osvdb"`
	URL        string       `yaml:"url"`
	Title      string       `yaml:"title"`
	Date       string       `yaml:"date"`
	Platform   string       `yaml:"platform"`
	CVSS2      *float64     `yaml:"cvss_v2"`
	CVSS3      *float64     `yaml:"cvss_v3"`
	CVSS4      *float64     `yaml:"cvss_v4"`
	Patched    requirements `yaml:"patched_versions"`
	Unaffected requirements `yaml:"unaffected_versions"`
}

// requirements is a list that may be written as its one entry, as bundler-audit allows.
type requirements []string

func (r *requirements) UnmarshalYAML(node *yaml.Node) error {
	if node.Kind == yaml.ScalarNode {
		*r = []string{node.Value}
		return nil
	}
	return node.Decode((*[]string)(r))
}

func addRubysec(b *builder, f file) error {
	key := rubysecKey(f.name)
	if key == "" {
		return errors.New("it is not an archive")
	}
	var parsed *rubysecFile
	err := yaml.Unmarshal(f.data, &parsed)
	if mismatch, ok := errors.AsType[*yaml.TypeError](err); ok {
		b.damage(key, f, fmt.Errorf("it is not an advisory: %s", mismatch.Errors[0]))
		return nil
	}
	if err != nil {
		line, cause := textfile.ExplainYAML(f.data, err)
		b.damage(key, f, fmt.Errorf("line %d is not valid YAML: %s", line, cause))
		return nil
	}
	if parsed == nil || parsed.isEmpty() {
		b.damage(key, f, errors.New("it holds no advisory"))
		return nil
	}
	b.add(key, f, parsed.advisory(strings.TrimSuffix(path.Base(f.name), ".yml")))
	// The database has no date of its own, and the times of its files are those of the checkout.
	if date, err := time.Parse(time.DateOnly, parsed.Date); err == nil && date.After(b.Date) {
		b.Date = date
	}
	return nil
}

func (r *rubysecFile) isEmpty() bool {
	return r.CVE+r.GHSA+r.OSVDB+r.Title+r.URL == "" && len(r.Patched)+len(r.Unaffected) == 0
}

func (r *rubysecFile) advisory(id string) *Advisory {
	a := &Advisory{
		ID: id, Title: r.Title, URL: r.URL, Platform: r.Platform, Patched: r.Patched, Unaffected: r.Unaffected,
	}
	for _, alias := range [][2]string{{"CVE-", r.CVE}, {"GHSA-", r.GHSA}, {"OSVDB-", r.OSVDB}} {
		if prefix, number := alias[0], alias[1]; number != "" {
			a.Aliases = append(a.Aliases, prefix+number)
		}
	}
	switch {
	case r.CVSS4 != nil:
		a.Score, a.Severity = *r.CVSS4, severityOf(*r.CVSS4)
	case r.CVSS3 != nil:
		a.Score, a.Severity = *r.CVSS3, severityOf(*r.CVSS3)
	case r.CVSS2 != nil:
		a.Score, a.Severity = *r.CVSS2, min(severityOf(*r.CVSS2), High)
	}
	return a
}

// rubysecMatcher follows bundler-audit: a version is affected unless a patched or an unaffected range accepts it.
func rubysecMatcher(a *Advisory) (func(string) bool, error) {
	var safe []gemver.Requirement
	for _, text := range slices.Concat(a.Patched, a.Unaffected) {
		// A blank requirement would accept every version, and so hide the advisory.
		if strings.Trim(text, ", \t") == "" {
			return nil, errors.New("it has an empty range")
		}
		requirement, err := gemver.ParseRequirement(text)
		if err != nil {
			return nil, fmt.Errorf("it has a %w", err)
		}
		safe = append(safe, requirement)
	}
	return func(text string) bool {
		version, err := gemver.Parse(text)
		return err != nil || !slices.ContainsFunc(safe, func(r gemver.Requirement) bool { return r.Allows(version) })
	}, nil
}
