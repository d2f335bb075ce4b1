package settings

import (
	"slices"
	"strings"
	"time"

	"gopkg.in/yaml.v3"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
)

// Audit is what a team has decided about advisories.
type Audit struct {
	// Severity is the least that is reported: one of Severities, or empty for all.
	Severity string
	Ignore   []Ignore
}

// Severities are the thresholds of an audit, lowest first.
var Severities = []string{"low", "medium", "high", "critical"}

// Ignore leaves one advisory out of an audit.
type Ignore struct {
	ID     string
	Reason string
	// Package, if set, limits it to one of the packages that the advisory is about.
	Package string
	// Expires is its last day, or zero.
	Expires time.Time
	File    string
	Line    int
}

// Licenses is which licences a team accepts.
type Licenses struct {
	// Allow is nil if there is no allow-list.
	Allow []string
	// Exempt holds "name" and "name@version" entries.
	Exempt []string
}

// structuredKeys are those whose values are more than words, and so have no variable.
var structuredKeys = []string{"audit_ignore", "licenses_allow", "projects", "exclude", "follows"}

const ignoreHint = "write each as `- {id: CVE-2024-25126, reason: we parse no uploads, expires: 2027-01-31}`"

// setStructured reads one of structuredKeys. Its errors have their places.
func (s *Settings) setStructured(path string, key, value *yaml.Node) error {
	if isLayout, err := s.Layout.read(path, key.Value, value); isLayout {
		return err
	}
	if value.Kind != yaml.SequenceNode && value.Tag != "!!null" {
		return fault.Input("%s is not a list", key.Value).At(path, key.Line).
			WithHint("write each entry on a line of its own, after a dash")
	}
	if key.Value == "licenses_allow" {
		s.Licenses.Allow = []string{}
		for _, item := range value.Content {
			if item.Kind != yaml.ScalarNode || item.Value == "" || textfile.FindLookAlike(item.Value) != "" {
				failure := fault.Input("an entry of licenses_allow is not a licence").
					WithHint("write an SPDX id, such as MIT")
				return lookAlike(failure, item.Value).At(path, item.Line)
			}
			s.Licenses.Allow = append(s.Licenses.Allow, item.Value)
		}
		return nil
	}
	// The ignores of a folder add to those of the folders above it.
	for _, item := range value.Content {
		ignore, err := readIgnore(item)
		if err != nil {
			return err.At(path, item.Line)
		}
		ignore.File, ignore.Line = path, item.Line
		s.Audit.Ignore = append(s.Audit.Ignore, ignore)
	}
	return nil
}

func readIgnore(entry *yaml.Node) (ignore Ignore, _ *fault.Error) {
	for i := 0; entry.Kind == yaml.MappingNode && i < len(entry.Content); i += 2 {
		key, value := entry.Content[i].Value, entry.Content[i+1]
		switch text := strings.TrimSpace(value.Value); key {
		case "id":
			ignore.ID = text
		case "reason":
			ignore.Reason = text
		case "package":
			ignore.Package = text
		case "expires":
			var err error
			if ignore.Expires, err = time.Parse(time.DateOnly, text); err != nil {
				return ignore, lookAlike(fault.Input("%q is not a date", text).WithHint("write it as 2027-01-31"), text)
			}
		default:
			return ignore, fault.Input("an entry of audit_ignore has the unknown key %q", key).
				WithHint("its keys are id, reason, expires and package")
		}
	}
	if ignore.ID == "" || ignore.Reason == "" {
		return ignore, fault.Input("an entry of audit_ignore needs an id and a reason").WithHint(ignoreHint)
	}
	if textfile.FindLookAlike(ignore.ID) != "" {
		return ignore, lookAlike(fault.Input("%q is not an id", ignore.ID), ignore.ID)
	}
	return ignore, nil
}

func (a *Audit) setSeverity(value string) *fault.Error {
	a.Severity = strings.ToLower(strings.TrimSpace(value))
	if !slices.Contains(Severities, a.Severity) {
		return fault.Input("%q is not a severity", value).WithHint("write one of %s", strings.Join(Severities, ", "))
	}
	return nil
}
