package cpan

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"

	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/version/perlver"
)

// Limits on an index. CPAN's own is about 2.5 MB packed, 25 MB unpacked and 270,000 lines.
const (
	maxPackedIndex = 128 << 20
	maxIndex       = 512 << 20
	maxIndexLines  = 5_000_000
	maxLine        = 64 << 10
)

// Entry is a line of an index or a history: a release that provides a module.
type Entry struct {
	Module  string
	Version string // empty when the module has none
	Archive string // the path under authors/id
}

func parseEntry(line string) (Entry, bool) {
	fields := strings.Fields(line)
	if len(fields) < 3 || !cpanmeta.IsModuleName(fields[0]) || !ValidPath(fields[2]) {
		return Entry{}, false
	}
	entry := Entry{Module: fields[0], Archive: fields[2]}
	if fields[1] != perlver.Undef {
		entry.Version = perlver.Lenient(fields[1]).String()
	}
	return entry, true
}

// readPackages returns the lines of a 02packages file without their padding, sorted by module.
func readPackages(packed []byte) ([][]byte, error) {
	var text io.Reader = bytes.NewReader(packed)
	if bytes.HasPrefix(packed, []byte("\x1f\x8b")) {
		var err error
		if text, err = gzip.NewReader(text); err != nil {
			return nil, err
		}
	}
	limited := &io.LimitedReader{R: text, N: maxIndex}
	scanner := bufio.NewScanner(limited)
	scanner.Buffer(make([]byte, maxLine), maxLine)
	if !skipHeader(scanner) {
		return nil, errors.Join(errors.New("it is not a list of packages"), scanner.Err())
	}
	var lines [][]byte
	var arena []byte
	for scanner.Scan() && len(lines) < maxIndexLines {
		if cap(arena)-len(arena) <= len(scanner.Bytes()) {
			arena = make([]byte, 0, 4*maxLine)
		}
		start := len(arena)
		arena = appendFields(arena, scanner.Bytes())
		if len(arena) > start {
			lines = append(lines, arena[start:])
		}
	}
	if limited.N == 0 || len(lines) == maxIndexLines {
		return nil, fmt.Errorf("it has more than %d MiB or %d lines", maxIndex>>20, maxIndexLines)
	}
	if !slices.IsSortedFunc(lines, compareModules) {
		slices.SortStableFunc(lines, compareModules)
	}
	return lines, scanner.Err()
}

func skipHeader(scanner *bufio.Scanner) bool {
	for count := 0; scanner.Scan(); count++ {
		line := bytes.TrimSpace(scanner.Bytes())
		if len(line) == 0 {
			return count > 0
		}
		if count == 0 && (line[0] == '<' || line[0] == '{' || !bytes.Contains(line, []byte(":"))) {
			return false
		}
	}
	return false
}

// appendFields appends a line with one space between its fields, unless it has too few or is not ASCII.
func appendFields(out, line []byte) []byte {
	start, spaces := len(out), 0
	for _, c := range line {
		switch {
		case c > '~':
			return out[:start]
		case c > ' ':
			out = append(out, c)
		case len(out) > start && out[len(out)-1] != ' ':
			out = append(out, ' ')
			spaces++
		}
	}
	if spaces < 2 {
		return out[:start]
	}
	return append(out, '\n')
}

// compareModules orders lines by their first fields in lower case.
func compareModules(a, b []byte) int {
	for i := 0; ; i++ {
		if x, y := lower(a[i]), lower(b[i]); x != y || x == ' ' {
			return int(x) - int(y)
		}
	}
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
