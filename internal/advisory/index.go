package advisory

import (
	"encoding/json"
	"errors"
	"maps"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/redact"
)

// Reading the published files takes far longer than an audit, so the cache keeps them as an index. It has a line of
// JSON for the header, and then a line for each package, which is decoded only when it is asked for. Control
// characters separate the parts of that line, since tidy leaves none in an advisory, and since decoding
// JSON there took a fifth of a whole audit.
const (
	// indexKind changes whenever the index would come out differently from the same files.
	indexKind = "advisories-2"

	betweenAdvisories = "\x1d"
	betweenFields     = "\x1e"
	betweenItems      = "\x1f"
)

func (b *builder) encode() ([]byte, error) {
	index, err := json.Marshal(b.header)
	for _, name := range slices.Sorted(maps.Keys(b.advisories)) {
		index = append(index, "\n"+redact.Words(name)...)
		for _, a := range b.advisories[name] {
			score := strconv.FormatFloat(a.Score, 'g', -1, 64)
			fields := []string{a.ID, a.Title, a.URL, a.Platform, a.Severity.String(), score}
			for _, items := range [][]string{a.Aliases, a.Affected, a.Patched, a.Unaffected} {
				fields = append(fields, strings.Join(items, betweenItems))
			}
			index = append(index, betweenAdvisories+strings.Join(fields, betweenFields)...)
		}
	}
	return index, err
}

// readIndex returns nil if the bytes are not an index.
func readIndex(f *format, place place, index []byte) *Database {
	db := &Database{
		Name: f.name, Origin: place.String(), format: f, lines: map[string]string{}, decoded: map[string][]*Advisory{},
	}
	first, rest, _ := strings.Cut(string(index), "\n")
	if json.Unmarshal([]byte(first), &db.header) != nil {
		return nil
	}
	for line := range strings.SplitSeq(rest, "\n") {
		name, advisories, _ := strings.Cut(line, betweenAdvisories)
		db.lines[name] = advisories
	}
	return db
}

func (db *Database) decode(line string) (advisories []*Advisory, err error) {
	items := func(field string) []string {
		if field == "" {
			return nil
		}
		return strings.Split(field, betweenItems)
	}
	for text := range strings.SplitSeq(line, betweenAdvisories) {
		f := strings.Split(text, betweenFields)
		if len(f) != 10 {
			return nil, errors.New("an advisory is incomplete")
		}
		a := &Advisory{
			ID: f[0], Title: f[1], URL: f[2], Platform: f[3], Severity: SeverityNamed(f[4]),
			Aliases: items(f[6]), Affected: items(f[7]), Patched: items(f[8]), Unaffected: items(f[9]),
		}
		a.Score, _ = strconv.ParseFloat(f[5], 64)
		if a.affects, err = db.format.matcher(a); err != nil {
			return nil, err
		}
		advisories = append(advisories, a)
	}
	return advisories, nil
}
