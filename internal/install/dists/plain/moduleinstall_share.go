package plain

import (
	"errors"
	"fmt"
	"path"
	"regexp"
	"strings"

	"depsolve/internal/parse/perl"
)

// maybeSkipped matches at least the names that any version of ExtUtils::Manifest skips by default,
// and those that the shell would misread in Module::Install's commands.
const maybeSkipped = `(^|/)\.|[^\w./+@-]|RCS|CVS|SCCS|META|_darcs|_eumm|blib|appveyor|` +
	`(?i:makefile|makemaker|build|descrip\.|cover_db|covered|\.(old|bak|tmp|rej|sw.?|icloud)$)`

func (d *declaration) installShare(c *perl.Invocation) error {
	if !d.since("Share", "0.95") {
		return errors.New("this install_share is old")
	}
	shares, err := d.readShares(c, share{})
	// The folder is looked up in MANIFEST as it is spelt.
	if len(shares) > 0 && len(c.Args) > 0 && c.Text(c.Args[len(c.Args)-1]) != shares[0].dir {
		c.Refuse("the spelling of the folder %s", shares[0].dir)
	}
	d.shares = append(d.shares, shares...)
	d.buildRequires = append(d.buildRequires, perl.Str(makeMaker), perl.Str("6.11"))
	return err
}

// copyShares adds the shared files. Module::Install leaves out those that MANIFEST lacks or that are to be skipped,
// so a release that may have any of those gets a real build.
func (d *declaration) copyShares() error {
	if len(d.shares) == 0 {
		return nil
	}
	skipped, err := d.skipPattern()
	if err != nil {
		return err
	}
	manifest, _ := d.read("MANIFEST")
	listed := map[string]bool{}
	for line := range strings.Lines(string(manifest)) {
		if fields := strings.Fields(line); len(fields) > 0 && strings.HasPrefix(line, fields[0]) {
			listed[fields[0]] = true
		}
	}
	for _, s := range d.shares {
		for _, name := range d.under(s.dir) {
			file := File{From: s.dir + "/" + name, To: shareFolder(d.name, s.module) + name}
			for part := file.From; part != "."; part = path.Dir(part) {
				if skipped.MatchString(part) || d.isFile("MANIFEST") && !listed[file.From] {
					return fmt.Errorf("install_share may leave out %s", file.From)
				}
			}
			if err := d.add(file); err != nil {
				return err
			}
		}
	}
	return nil
}

// skipPattern matches at least what ExtUtils::Manifest would skip in this release.
func (d *declaration) skipPattern() (*regexp.Regexp, error) {
	pattern := maybeSkipped
	own, _ := d.read("MANIFEST.SKIP")
	for line := range strings.Lines(string(own)) {
		switch fields := strings.Fields(line); {
		case len(fields) == 0 || fields[0] == "#!include_default":
		case hasPrefix(fields[0], "#!", "'"):
			return nil, fmt.Errorf("MANIFEST.SKIP has the line %.60q", strings.TrimSpace(line))
		case fields[0][0] != '#':
			pattern += "|(?:" + fields[0] + ")"
		}
	}
	skipped, err := regexp.Compile(pattern)
	if err != nil {
		return nil, errors.New("MANIFEST.SKIP has a pattern that only perl can read")
	}
	return skipped, nil
}
