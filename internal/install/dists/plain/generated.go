package plain

import (
	"regexp"
	"strings"

	"depsolve/internal/parse/perl"
)

// Some tools for authors put the same subroutine in every Makefile.PL that they write. Where the evaluator cannot
// follow one but its effect is known, it is recognised as a bundled library is, by a digest of its code.

// generatedSub returns what stands in for such a subroutine, or nil.
func (a *analysis) generatedSub(name, block string) perl.Func {
	switch name {
	case "main::FixMakefile":
		if knownVersion(name, []byte(block)) != "" {
			return a.fixMakefile
		}
	case "main::check_conflicts":
		if a.onlyWarnsOfConflicts(name, block) {
			return func(*perl.Invocation) []perl.Value { return one(perl.Unknown{What: "what " + name + " returns"}) }
		}
	}
	return nil
}

// fixMakefile is Dist::Inkt's. It puts inc/ first in @INC for the commands that make runs.
func (a *analysis) fixMakefile(c *perl.Invocation) []perl.Value {
	if a.recipe == nil || c.Text(c.Arg(0)) != "Makefile" {
		c.Refuse("this use of FixMakefile")
	}
	if err := a.hidesNothing("inc"); err != nil {
		c.Refuse("FixMakefile: %v", err)
	}
	return one(perl.Unknown{What: "what FixMakefile returns"})
}

// The parts of Dist::Zilla's check_conflicts that differ from one release to the next, and the module that it loads.
const (
	conflictsFile    = `require '(?:\./)?(lib/[\w/]+/Conflicts\.pm)'`
	conflictsDetails = conflictsFile + `|[\w:]+::Conflicts->|<<'EOF';\n(?s:.*?)\nEOF\n`
	conflictsModule  = `^package\s+[\w:]+;\s*use strict;\s*use warnings;\s*use Dist::CheckConflicts\s` +
		`(?:[-\w\s,{}[\]]|=>|'[\w:.]*'|qw\([\w\s:]*\))*;\s*1;\s*$`
)

// onlyWarnsOfConflicts recognises Dist::Zilla's check_conflicts, together with the list that it hands to
// Dist::CheckConflicts. Whatever is installed, it does no more than print.
func (a *analysis) onlyWarnsOfConflicts(name, block string) bool {
	file := regexp.MustCompile(conflictsFile).FindStringSubmatch(block)
	template := regexp.MustCompile(conflictsDetails).ReplaceAllString(block, "")
	if file == nil || knownVersion(name, []byte(template)) == "" {
		return false
	}
	text, _ := a.read(file[1])
	var code strings.Builder
	for line := range codeLines(text) {
		statement, _, _ := strings.Cut(string(line), "#")
		code.WriteString(statement + "\n")
	}
	return regexp.MustCompile(conflictsModule).MatchString(code.String())
}
