package plain

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/parse/perl"
)

// feature notes a group of optional requirements. They count only if the script calls auto_install.
func (d *declaration) feature(c *perl.Invocation) error {
	if strings.HasPrefix(c.Text(c.Args[0]), "-") {
		return errors.New("it gives Module::AutoInstall options")
	}
	words := c.Args[1:]
	if list, ok := c.Arg(1).(*perl.Array); ok && len(words) == 1 {
		words = list.Values()
	}
	d.features = append(d.features, words)
	return nil
}

func (d *declaration) severalFeatures(c *perl.Invocation) error {
	for pair := range slices.Chunk(c.Args, 2) {
		c.Args = pair
		if err := d.feature(c); err != nil {
			return err
		}
	}
	return nil
}

// autoInstall is Module::AutoInstall under an installer, where it installs nothing. It makes run-time requirements
// of all that has been required so far, and of the features that are on by default.
func (d *declaration) autoInstall(c *perl.Invocation) error {
	for _, name := range []string{"PERL_AUTOINSTALL", "PERL_EXTUTILS_AUTOINSTALL"} {
		if value, _ := d.Getenv(name); value != "" {
			return fmt.Errorf("%s is set", name)
		}
	}
	if len(c.Args) > 0 || d.autoInstalled || !d.isFile(incDir+"Module/AutoInstall.pm") {
		return errors.New("this use of auto_install is not known")
	}
	d.autoInstalled = true
	wanted := slices.Concat(d.buildRequires, d.requires)
	for _, words := range d.features {
		more, err := d.featureRequires(c, words)
		if err != nil {
			return err
		}
		wanted = append(wanted, more...)
	}
	versions := map[string]string{}
	for pair := range slices.Chunk(wanted, 2) {
		module, version := c.Text(pair[0]), c.Text(pair[1])
		// Which of two versions counts depends on what is installed.
		earlier, twice := versions[module]
		takenForModule := strings.IndexAny(version, "0123456789") != 0
		if twice && earlier != version || takenForModule {
			return fmt.Errorf("auto_install is given %s %s", module, version)
		}
		versions[module] = version
	}
	// Before 0.93 all requirements end up in one hash, where those for building come first in any case.
	if d.since("Makefile", "0.93") {
		d.requires = wanted
	} else {
		d.requires = append(d.requires, wanted[len(d.buildRequires)+len(d.requires):]...)
	}
	return nil
}

// featureRequires returns the requirements that a feature adds. One that is off adds those that are installed.
func (d *declaration) featureRequires(c *perl.Invocation, words []perl.Value) (pairs []perl.Value, err error) {
	if len(words)%2 == 1 {
		return nil, errors.New("a feature has a module with no version")
	}
	on := true
	for pair := range slices.Chunk(words, 2) {
		switch name := c.Text(pair[0]); {
		case name == "-default":
			on = c.True(pair[1])
		case strings.HasPrefix(name, "-"):
			return nil, fmt.Errorf("a feature has the option %s", name)
		default:
			pairs = append(pairs, perl.Str(name), pair[1])
		}
	}
	if on {
		return pairs, nil
	}
	for pair := range slices.Chunk(pairs, 2) {
		if module := c.Text(pair[0]); !d.isMissing(c, module) {
			return nil, fmt.Errorf("a feature depends on whether %s is installed", module)
		}
	}
	return nil, nil
}
