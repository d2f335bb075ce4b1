package advisory

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/source/forge"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// OSV is a set of advisories in the Open Source Vulnerability format, for any ecosystem.
type OSV struct {
	// Origin is the URL or the path, without credentials.
	Origin string
	Count  int
	// Modified is the latest date of any record, as YYYY-MM-DD, or "".
	Modified string

	byName       map[string][]*osvEntry
	byRepository map[string][]*osvEntry
	ecosystems   map[string]bool
}

// osvEntry is what one record says of one package.
type osvEntry struct {
	record    *osvRecord
	affected  *osvAffected
	ecosystem string // ours; empty if the record names none, or one that depsolve does not have
}

type osvRecord struct {
	ID         string        `json:"id" yaml:"id"`
	Aliases    []string      `json:"aliases" yaml:"aliases"`
	Modified   string        `json:"modified" yaml:"modified"`
	Withdrawn  string        `json:"withdrawn" yaml:"withdrawn"`
	Summary    string        `json:"summary" yaml:"summary"`
	Details    string        `json:"details" yaml:"details"`
	Severity   []osvSeverity `json:"severity" yaml:"severity"`
	Affected   []osvAffected `json:"affected" yaml:"affected"`
	References []struct {
		Type string `json:"type" yaml:"type"`
		URL  string `json:"url" yaml:"url"`
	} `json:"references" yaml:"references"`
	Specific osvSpecific `json:"database_specific" yaml:"database_specific"`
	// Vulns holds the records if the file is an answer of OSV's API.
	Vulns []*osvRecord `json:"vulns" yaml:"vulns"`
}

type osvAffected struct {
	Package struct {
		Ecosystem string `json:"ecosystem" yaml:"ecosystem"`
		Name      string `json:"name" yaml:"name"`
		PURL      string `json:"purl" yaml:"purl"`
	} `json:"package" yaml:"package"`
	Severity []osvSeverity `json:"severity" yaml:"severity"`
	Ranges   []osvRange    `json:"ranges" yaml:"ranges"`
	Versions []string      `json:"versions" yaml:"versions"`
}

// osvSpecific is a part of a record whose shape is each database's own. GitHub's has the severity as a word.
type osvSpecific struct {
	Severity lenientText `json:"severity" yaml:"severity"`
}

// lenientText is a text, or empty if the value is anything else.
type lenientText string

func (t *lenientText) UnmarshalJSON(data []byte) error {
	_ = json.Unmarshal(data, (*string)(t))
	return nil
}

func (t *lenientText) UnmarshalYAML(node *yaml.Node) error {
	*t = lenientText(node.Value)
	return nil
}

// OpenOSV reads a JSON or YAML file of one record or a list, or a folder or an archive of such files.
// The location is a path or a URL. Every error is an outside fault.
func OpenOSV(ctx context.Context, e *env.Env, location string) (*OSV, error) {
	place := locate(e, location)
	files, err := place.readOSV(ctx)
	if err != nil {
		return nil, fault.Outside("cannot get the advisories, so nothing was checked: %w", err)
	}
	db := &OSV{
		Origin: place.String(),
		byName: map[string][]*osvEntry{}, byRepository: map[string][]*osvEntry{}, ecosystems: map[string]bool{},
	}
	damaged := func(file string, cause error) error {
		return fault.Outside("the advisories are damaged: %s: %w", file, cause).
			WithHint("a record needs `id` and `affected`, as in https://ossf.github.io/osv-schema/")
	}
	if len(files) == 0 {
		return nil, damaged(place.String(), errors.New("it has no .json or .yaml file"))
	}
	for _, f := range files {
		records, err := decodeOSV(f, cmp.Or(f.name, place.location))
		for i := 0; i < len(records) && err == nil; i++ {
			err = db.add(records[i])
		}
		if err != nil {
			return nil, damaged(f.label, err)
		}
	}
	return db, nil
}

func (p place) readOSV(ctx context.Context) ([]file, error) {
	wants := func(name string) bool {
		return !strings.HasPrefix(path.Base(name), ".") && (path.Ext(name) == ".json" || isYAML(name))
	}
	if !p.remote {
		_, files, err := p.read(ctx, wants, edition{})
		return files, err
	}
	data, err := p.env.Web(web.Settings{}).GetCached(ctx, web.Request{URL: p.location})
	if err != nil {
		return nil, err
	}
	files, err := p.unpack(ctx, data, wants)
	if err != nil {
		return nil, fmt.Errorf("%s is damaged: %w", p, err)
	}
	return files, nil
}

func isYAML(name string) bool { return path.Ext(name) == ".yaml" || path.Ext(name) == ".yml" }

func decodeOSV(f file, name string) (records []*osvRecord, err error) {
	text, _, err := textfile.Decode(f.data)
	if err != nil {
		return nil, err
	}
	one := &osvRecord{}
	switch {
	case isYAML(name):
		if yaml.Unmarshal(text, &records) == nil && len(records) > 0 {
			return records, nil
		}
		err = yaml.Unmarshal(text, one)
	case bytes.HasPrefix(bytes.TrimSpace(text), []byte("[")):
		err = decodeJSON(text, &records)
		return records, err
	default:
		err = decodeJSON(text, one)
	}
	if one.Vulns != nil {
		return one.Vulns, err
	}
	return []*osvRecord{one}, err
}

func (db *OSV) add(record *osvRecord) error {
	if record == nil || record.ID == "" {
		return errors.New("a record has no id")
	}
	if record.Withdrawn != "" {
		return nil
	}
	if len(record.Affected) == 0 {
		return fmt.Errorf("%s names no affected package", redact.Words(record.ID))
	}
	db.Count++
	date, _, _ := strings.Cut(record.Modified, "T")
	db.Modified = max(db.Modified, redact.Words(date))
	for i := range record.Affected {
		affected := &record.Affected[i]
		ecosystem, name, repository := affected.subject()
		if name == "" && repository == "" {
			return fmt.Errorf("%s has an affected package with no name", redact.Words(record.ID))
		}
		if err := affected.check(ecosystem); err != nil {
			return fmt.Errorf("%s: %w", redact.Words(record.ID), err)
		}
		entry := &osvEntry{record, affected, ecosystem}
		db.ecosystems[ecosystem] = true
		if name != "" {
			db.byName[name] = append(db.byName[name], entry)
		} else {
			db.byRepository[repository] = append(db.byRepository[repository], entry)
		}
	}
	return nil
}

// subject returns the package's name, or else its repository. OSV has no ecosystem for CPAN or for
// shards, so any name that a person would give them is accepted.
func (a *osvAffected) subject() (ecosystem, name, repository string) {
	kind, _, _ := strings.Cut(strings.ToLower(a.Package.Ecosystem), ":")
	name = a.Package.Name
	if purl, ok := strings.CutPrefix(a.Package.PURL, "pkg:"); ok && (name == "" || kind == "") {
		purl = purl[:strings.IndexAny(purl+"@", "@?#")]
		purl, _ = url.PathUnescape(purl)
		var rest string
		kind, rest, _ = strings.Cut(purl, "/")
		switch kind {
		case "github":
			return "", "", repositoryKey("github.com/" + rest)
		case "bitbucket":
			return "", "", repositoryKey("bitbucket.org/" + rest)
		case "git":
			return "", "", repositoryKey(rest)
		}
		name = path.Base(rest)
	}
	switch kind {
	case "rubygems", "gem", Ruby:
		return Ruby, name, ""
	case "cpan", Perl:
		return Perl, strings.ReplaceAll(name, "::", "-"), ""
	case "shards", "shard", Crystal:
		if strings.Contains(name, "/") {
			return Crystal, "", repositoryKey(name)
		}
		return Crystal, name, ""
	case "git":
		return "", "", repositoryKey(name)
	}
	if i := slices.IndexFunc(a.Ranges, func(r osvRange) bool { return r.Repo != "" }); i >= 0 && name == "" {
		return "", "", repositoryKey(a.Ranges[i].Repo)
	}
	return "", name, ""
}

// repositoryKey is the same for every spelling of a repository's URL.
func repositoryKey(location string) string {
	host, folder := forge.Split(location)
	return strings.ToLower(strings.Trim(host+"/"+folder, "/"))
}

// Subject is what advisories are asked for.
type Subject struct {
	Ecosystem, Name string
	// Repository is the URL that the package is checked out from, if it is, and Revision the locked commit.
	Repository, Revision string
}

// Covers reports whether any record is for the ecosystem.
func (db *OSV) Covers(ecosystem string) bool { return db.ecosystems[ecosystem] }

// Package returns the advisories of a package. Each warning is about a record that may be meant for it,
// but cannot be held against a version.
func (db *OSV) Package(s Subject) (advisories []*Advisory, warnings []string) {
	entries := db.byName[s.Name]
	byName := len(entries)
	if s.Repository != "" {
		entries = slices.Concat(entries, db.byRepository[repositoryKey(s.Repository)])
	}
	for i, entry := range entries {
		id, affected := redact.Words(entry.record.ID), entry.affected
		switch {
		case i < byName && entry.ecosystem == "":
			warnings = append(warnings, fmt.Sprintf(
				"%s is skipped: its %s is in the ecosystem %q, not in RubyGems, CPAN or Crystal",
				id, s.Name, affected.Package.Ecosystem))
		case i < byName && entry.ecosystem != s.Ecosystem:
		default:
			if affected.hasOnlyCommits() && !affected.namesCommit(s.Revision) {
				warnings = append(warnings, fmt.Sprintf(
					"%s cannot be checked against %s: it gives only commits, so add `versions` to it", id, s.Name))
			}
			advisories = append(advisories, entry.advisory(s))
		}
	}
	return advisories, warnings
}

func (entry *osvEntry) advisory(s Subject) *Advisory {
	record, affected := entry.record, entry.affected
	a := &Advisory{ID: record.ID, Aliases: record.Aliases, Title: cmp.Or(record.Summary, record.Details)}
	for _, reference := range slices.Backward(record.References) {
		if a.URL == "" || reference.Type == "ADVISORY" {
			a.URL = reference.URL
		}
	}
	a.Severity, a.Score = rate(slices.Concat(affected.Severity, record.Severity))
	a.Severity = cmp.Or(a.Severity, SeverityNamed(string(record.Specific.Severity)))
	// A record of a malicious package has no score, but is as bad as any.
	if a.Severity == Unknown && strings.HasPrefix(record.ID, "MAL-") {
		a.Severity = Critical
	}
	compare := comparer(s.Ecosystem)
	a.Affected = affected.describe(compare)
	atNamedCommit := affected.hasOnlyCommits() && affected.namesCommit(s.Revision)
	a.affects = func(version string) bool { return atNamedCommit || affected.includes(version, compare) }
	a.tidy()
	return a
}

// CoversRepository reports whether any record names the repository.
func (db *OSV) CoversRepository(location string) bool {
	return db.byRepository[repositoryKey(location)] != nil
}
