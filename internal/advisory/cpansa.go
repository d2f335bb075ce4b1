package advisory

import (
	"encoding/json"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"depsolve/internal/version/perlver"
)

const cpansaFile = "cpan-security-advisory.json"

// cpansa is the CPAN Security Advisory database: one JSON file, by distribution.
var cpansa = format{
	name:     "CPANSA",
	variable: "DEPSOLVE_ADVISORIES_PERL",
	url:      "https://raw.githubusercontent.com/briandfoy/cpan-security-advisory/master/" + cpansaFile,
	expected: cpansaFile + ", or a folder or an archive that has it",
	wants:    func(name string) bool { return path.Base(name) == cpansaFile },
	add:      addCPANSA,
	matcher:  cpansaMatcher,
}

type cpansaDocument struct {
	Meta struct {
		Epoch json.Number `json:"epoch"`
	} `json:"meta"`
	Dists map[string]struct {
		// Each record is decoded alone, so that one of another shape spoils only its distribution.
		Advisories []json.RawMessage `json:"advisories"`
	} `json:"dists"`
}

type cpansaRecord struct {
	ID          string `json:"id"`
	CVEs        texts  `json:"cves"`
	Description string `json:"description"`
	Severity    string `json:"severity"`
	References  texts  `json:"references"`
	Affected    texts  `json:"affected_versions"`
	Fixed       texts  `json:"fixed_versions"`
	PreviousIDs texts  `json:"previous_id"`
}

// texts is a list that may be written as its one entry, as older editions of the database do.
type texts []string

func (t *texts) UnmarshalJSON(data []byte) error {
	var one string
	if json.Unmarshal(data, &one) != nil {
		if err := json.Unmarshal(data, (*[]string)(t)); err != nil {
			return err
		}
	} else {
		*t = []string{one}
	}
	*t = slices.DeleteFunc(*t, func(text string) bool { return strings.TrimSpace(text) == "" })
	return nil
}

func addCPANSA(b *builder, f file) error {
	var doc cpansaDocument
	if err := decodeJSON(f.data, &doc); err != nil {
		return err
	}
	if epoch, err := doc.Meta.Epoch.Int64(); err == nil {
		b.Date = time.Unix(epoch, 0).UTC()
	}
	for name, dist := range doc.Dists {
		for _, raw := range dist.Advisories {
			var record cpansaRecord
			if err := json.Unmarshal(raw, &record); err != nil || record.ID == "" {
				b.damage(name, f, fmt.Errorf("a record of %s is not an advisory", name))
				continue
			}
			a := &Advisory{
				ID: record.ID, Aliases: slices.Concat(record.CVEs, record.PreviousIDs), Title: record.Description,
				Severity: SeverityNamed(record.Severity), Affected: record.Affected, Patched: record.Fixed,
			}
			if len(record.References) > 0 {
				a.URL = record.References[0]
			}
			b.add(name, f, a)
		}
	}
	return nil
}

// decodeJSON words an error by the file's line, and not by Go's types.
func decodeJSON[T any](data []byte, into *T) error {
	lineAt := func(offset int64) int { return 1 + strings.Count(string(data[:min(int(offset), len(data))]), "\n") }
	err := json.Unmarshal(data, into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d is not valid JSON: %w", lineAt(syntax.Offset), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("line %d has an unexpected %s for %q",
			lineAt(mismatch.Offset), mismatch.Value, mismatch.Field)
	}
	return err
}

// cpansaMatcher follows CPAN::Audit: a version is affected if an affected range accepts it and no fixed one does.
func cpansaMatcher(a *Advisory) (func(string) bool, error) {
	affected, err := parsePerlRanges(a.Affected)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.ID, err)
	}
	fixed, err := parsePerlRanges(a.Patched)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.ID, err)
	}
	return func(text string) bool {
		version := perlver.Lenient(text)
		return affected.accept(version) && !fixed.accept(version)
	}, nil
}

// perlRanges are alternatives, each a list of clauses that must all hold. The clauses are not joined into one
// perlver.Range, since the database has ranges that contradict themselves, which that type refuses.
type perlRanges [][]perlver.Range

func parsePerlRanges(list []string) (perlRanges, error) {
	ranges := make(perlRanges, len(list))
	for i, text := range list {
		for clause := range strings.SplitSeq(text, ",") {
			clause = strings.TrimSpace(clause)
			// The database has "=1.37" for one release. CPAN::Audit never matches that, and so misses it.
			if strings.HasPrefix(clause, "=") && !strings.HasPrefix(clause, "==") {
				clause = "=" + clause
			}
			// No version is below 0, which perlver calls a contradiction.
			if strings.ReplaceAll(clause, " ", "") == "<0" {
				ranges[i] = nil
				break
			}
			parsed, err := perlver.ParseRange(clause)
			if err != nil {
				return nil, fmt.Errorf("%q is not a range of versions", text)
			}
			ranges[i] = append(ranges[i], parsed)
		}
	}
	return ranges, nil
}

func (ranges perlRanges) accept(version perlver.Version) bool {
	refuses := func(clause perlver.Range) bool { return !clause.Accepts(version) }
	return slices.ContainsFunc(ranges, func(clauses []perlver.Range) bool {
		return len(clauses) > 0 && !slices.ContainsFunc(clauses, refuses)
	})
}
