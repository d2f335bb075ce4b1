package gemlock

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// Parse reads a lock, given as UTF-8. The file's name is for messages. Where Bundler would
// skip a line of a known section that it cannot read, Parse fails.
func Parse(file string, text []byte) (*Lock, error) {
	if len(text) > MaxSize {
		return nil, fault.Input("the lock is larger than %d MiB", MaxSize>>20).At(file, 0)
	}
	p := parser{lock: &Lock{}}
	number := 0
	for line := range strings.Lines(string(text)) {
		number++
		for line != "" && isBlank(line[len(line)-1]) {
			line = line[:len(line)-1]
		}
		if line == "" {
			continue
		}
		if err := p.line(line); err != nil {
			if found := textfile.FindLookAlike(line); found != "" {
				err = errors.New("found " + found)
			}
			return nil, unreadable(err).At(file, number)
		}
	}
	if err := p.endSection(); err != nil {
		return nil, unreadable(err).At(file, number)
	}
	if p.known == "" && len(p.lock.Unknown) > 0 {
		return nil, unreadable(errors.New("this is not a Bundler lock: it has none of the usual sections")).At(file, 1)
	}
	return p.lock, nil
}

// Footers returns the RUBY VERSION and BUNDLED WITH of a lock without reading the rest, which may be damaged.
func Footers(text []byte) (ruby, bundler string) {
	value := func(heading string) string {
		_, rest, _ := bytes.Cut(text, []byte("\n"+heading))
		line, _, _ := bytes.Cut(bytes.TrimSpace(rest), []byte("\n"))
		return string(bytes.TrimSpace(line))
	}
	return value(headingRuby), value(headingBundler)
}

func unreadable(err error) *fault.Error {
	return fault.Input("%w", err).
		WithHint("correct the line, restore the file from version control, or delete it and run `depsolve lock`")
}

func isBlank(c byte) bool { return c == ' ' || c == '\t' || c == '\r' || c == '\n' }

type parser struct {
	lock    *Lock
	heading string // of the current section
	known   string // of the latest known section
	// Within a source: whether "specs:" has been passed, and how deep the gems are indented.
	inSpecs    bool
	specIndent int
}

func (p *parser) line(line string) error {
	if len(line) > MaxLineLength {
		return fmt.Errorf("a line is longer than %d KiB", MaxLineLength>>10)
	}
	text, indent := line, 0
	for ; isBlank(text[0]); text = text[1:] {
		if indent++; text[0] == '\t' {
			indent += 7
		}
	}
	if indent == 0 {
		return p.startSection(line)
	}
	switch p.heading {
	case "":
		return errors.New("an indented line comes before any section")
	case headingGit, headingPath, headingGem:
		return p.sourceLine(text, indent)
	case headingPlatforms:
		if !ValidName(text) {
			return fmt.Errorf("malformed platform %.80q", text)
		}
		p.lock.Platforms = append(p.lock.Platforms, text)
	case headingDependencies:
		d, err := parseDependency(text)
		p.lock.Dependencies = append(p.lock.Dependencies, d)
		return err
	case headingChecksums:
		c, err := parseChecksum(text)
		p.lock.Checksums = append(p.lock.Checksums, c)
		return err
	case headingRuby:
		p.lock.Ruby = Footer{text, min(indent, 3)}
	case headingBundler:
		p.lock.Bundler = Footer{text, min(indent, 3)}
		_, err := gemver.Parse(text)
		return err
	default:
		last := &p.lock.Unknown[len(p.lock.Unknown)-1]
		last.Lines = append(last.Lines, line)
	}
	return nil
}

func (p *parser) startSection(line string) error {
	if err := p.endSection(); err != nil {
		return err
	}
	p.heading = line
	switch line {
	case headingGit, headingPath, headingGem:
		p.lock.Sources = append(p.lock.Sources, Source{Heading: line})
		p.inSpecs, p.specIndent = false, 0
	case headingChecksums:
		p.lock.HasChecksums = true
	case headingPlatforms, headingDependencies, headingRuby, headingBundler:
	default:
		if strings.ContainsAny(line[:1], "<=>|") {
			return errors.New("found a merge conflict marker")
		}
		if line[0] != '#' && textfile.FindLookAlike(line) != "" {
			return errors.New("malformed heading")
		}
		p.lock.Unknown = append(p.lock.Unknown, Unknown{After: p.known, Lines: []string{line}})
		return nil
	}
	p.known = line
	return nil
}

func (p *parser) endSection() error {
	if p.heading != headingGit && p.heading != headingPath {
		return nil
	}
	source := p.lock.Sources[len(p.lock.Sources)-1].Model()
	if source.Location == "" {
		return fmt.Errorf("the %s section that ends here has no remote", p.heading)
	}
	isCommit := len(source.Revision) >= 4 && strings.Trim(source.Revision, "0123456789abcdefABCDEF") == ""
	if p.heading == headingGit && !isCommit {
		return fmt.Errorf("the GIT section for %s has no commit id as its revision", source.Location)
	}
	return nil
}

func (p *parser) sourceLine(text string, indent int) error {
	source := &p.lock.Sources[len(p.lock.Sources)-1]
	if !p.inSpecs {
		if p.inSpecs = text == "specs:"; p.inSpecs {
			return nil
		}
		key, value, ok := strings.Cut(text, ": ")
		if !ok || !ValidName(key) {
			return fmt.Errorf("expected an option such as \"remote: URL\", or \"specs:\", but found %.80q", text)
		}
		source.Options = append(source.Options, Option{key, value})
		return nil
	}
	if len(source.Specs) > 0 && indent > p.specIndent {
		d, err := parseDependency(text)
		spec := &source.Specs[len(source.Specs)-1]
		spec.Dependencies = append(spec.Dependencies, d)
		return err
	}
	release, rest, err := parseRelease(text)
	if err == nil && rest != "" {
		err = fmt.Errorf("unexpected %.80q after %s", rest, release)
	}
	source.Specs, p.specIndent = append(source.Specs, Spec{Release: release}), indent
	return err
}

func parseRelease(text string) (release Release, rest string, err error) {
	name, rest, opened := strings.Cut(text, " (")
	inside, rest, closed := strings.Cut(rest, ")")
	version, platform, dashed := strings.Cut(inside, "-")
	if !opened || !closed || !ValidName(name) || !ValidName(version) || dashed && !ValidName(platform) {
		return release, "", fmt.Errorf("expected a gem such as \"rake (13.2.1)\", but found %.80q", text)
	}
	if platform == "ruby" {
		platform = ""
	}
	_, err = gemver.Parse(version)
	return Release{name, version, platform}, rest, err
}

func parseDependency(text string) (Dependency, error) {
	rest, pinned := strings.CutSuffix(text, "!")
	name, constraint, opened := strings.Cut(rest, " (")
	constraint, closed := strings.CutSuffix(constraint, ")")
	if !ValidName(name) || opened != closed {
		return Dependency{}, fmt.Errorf("expected a requirement such as \"rake (~> 13.0)\", but found %.80q", text)
	}
	var err error
	for clause := range strings.SplitSeq(constraint, ",") {
		if opened && err == nil {
			_, err = gemver.ParseClause(clause)
		}
	}
	return Dependency{name, constraint, pinned}, err
}

func parseChecksum(text string) (Checksum, error) {
	release, rest, err := parseRelease(text)
	if err != nil {
		return Checksum{}, err
	}
	c := Checksum{release, strings.TrimSpace(rest)}
	_, err = c.sha256()
	return c, err
}

// sha256 returns the digest as a Graph has it, or "" if the line has none of that kind.
func (c Checksum) sha256() (string, error) {
	if c.Digests == "" {
		return "", nil
	}
	const size = 32
	for entry := range strings.SplitSeq(c.Digests, ",") {
		algorithm, digest, ok := strings.Cut(entry, "=")
		if ok && algorithm != "sha256" {
			continue
		}
		if len(digest) == 2*size && strings.Trim(digest, "0123456789abcdefABCDEF") == "" {
			return "sha256:" + strings.ToLower(digest), nil
		}
		if raw, err := base64.StdEncoding.DecodeString(digest); err == nil && len(raw) == size {
			return "sha256:" + hex.EncodeToString(raw), nil
		}
		return "", fmt.Errorf("the checksum of %s is not a SHA-256 digest", c.Release)
	}
	return "", nil
}
