package gemserver

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"unsafe"

	"depsolve/internal/version/gemver"
)

// The limits on a compact index. The largest public /info file has a few MiB and a few thousand rows.
const (
	MaxInfoSize = 64 << 20
	MaxReleases = 500_000

	maxNameLength = 200
	sha256Size    = 32
)

// parseInfo reads an /info file: after "---", rows of VERSION[-PLATFORM] DEPENDENCIES|KEY:VALUE,...
func parseInfo(text string) ([]Release, error) {
	text = afterHeader(text)
	rows := strings.Count(text, "\n") + 1
	if rows > MaxReleases {
		return nil, fmt.Errorf("it has more than the limit of %d rows", MaxReleases)
	}
	releases := make([]Release, 0, rows)
	for row := range strings.Lines(text) {
		if row = strings.TrimSpace(row); row == "" {
			continue
		}
		release, err := parseRow(row)
		if err != nil {
			return nil, fmt.Errorf("%w in the row %.80q", err, row)
		}
		releases = append(releases, release)
	}
	return releases, nil
}

func parseRow(row string) (r Release, err error) {
	id, rest, _ := strings.Cut(row, " ")
	version, platform, _ := strings.Cut(id, "-")
	if r.Version, err = gemver.Parse(version); err != nil || version == "" || !isPlatform(platform) {
		return r, errors.New("there is no valid version and platform")
	}
	r.Platform = suffix(platform)
	r.Requires, rest, _ = strings.Cut(rest, "|")
	for pair := range strings.SplitSeq(rest, ",") {
		switch key, value, _ := strings.Cut(pair, ":"); key {
		case "checksum":
			if r.Checksum, err = parseChecksum(value); err != nil {
				return r, err
			}
		case "ruby":
			r.Ruby = value
		case "rubygems":
			r.Rubygems = value
		case "created_at":
			r.createdAt = value
		case "platform":
			r.ContentAddressed = len(platform) >= 8 && isLowerHex(platform)
		}
	}
	return r, nil
}

// parseChecksum also takes base64, which some servers send and Bundler accepts.
func parseChecksum(value string) (string, error) {
	if value == "" || len(value) == 2*sha256Size && isLowerHex(value) {
		return value, nil
	}
	digest, err := hex.DecodeString(value)
	if err != nil {
		digest, err = base64.StdEncoding.DecodeString(strings.NewReplacer("-", "+", "_", "/").Replace(value))
	}
	if err != nil || len(digest) != sha256Size {
		return "", errors.New("the checksum is not a SHA-256")
	}
	return hex.EncodeToString(digest), nil
}

// isLowerHex has no branch on the digits, which are random and would defeat prediction in every row.
func isLowerHex(text string) bool {
	const table = "0000000000000000" + "0000000000000000" + "0000000000000000" + "1111111111000000" +
		"0000000000000000" + "0000000000000000" + "0111111000000000" + "0000000000000000"
	valid, high := byte('1'), byte(0)
	for i := range len(text) {
		valid &= table[text[i]&0x7F]
		high |= text[i]
	}
	return valid == '1' && high < 0x80
}

// isPlatform keeps what could break a lock's syntax, or leave a folder, out of a platform.
func isPlatform(text string) bool {
	return len(text) <= maxNameLength && !strings.ContainsFunc(text, func(r rune) bool {
		return r <= ' ' || r > '~' || r == '/' || r == '\\' || r == '(' || r == ')'
	})
}

// afterHeader drops the lines up to "---", if there is one.
func afterHeader(text string) string {
	offset := 0
	for line := range strings.Lines(text) {
		if offset += len(line); strings.TrimRight(line, "\r\n") == "---" {
			return text[offset:]
		}
	}
	return text
}

// asText spares a copy of every index file. The bytes must not change afterwards.
func asText(body []byte) string { return unsafe.String(unsafe.SliceData(body), len(body)) }
