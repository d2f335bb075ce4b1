package plain

import (
	"errors"
	"os"
	"path"
	"strings"
)

// Each builder points a script at the right perl in its own way. These take and give a whole first line.

const blanks = " \t\r\n\f"

// cutShebang splits a first line into the command and what follows the white space after it.
func cutShebang(line string) (command, rest string, hasRest, ok bool) {
	line, ok = strings.CutPrefix(strings.TrimLeft(strings.TrimSuffix(line, "\n"), blanks), "#!")
	line = strings.TrimLeft(line, blanks)
	end := strings.IndexAny(line, blanks)
	if end < 0 {
		return line, "", false, ok
	}
	return line[:end], strings.TrimLeft(line[end:], blanks), true, ok
}

func (a *analysis) makeMakerShebang(line string) (string, error) {
	command, rest, hasRest, ok := cutShebang(line)
	if !ok {
		return line, nil
	}
	if !a.atLeast(makeMaker, settledMakeMaker) {
		return "", errors.New("is a script, and MakeMaker is old")
	}
	suffix, isPerl := strings.CutPrefix(path.Base(command), "perl")
	if isPerl && (suffix == "" || suffix[0] < 'a' || suffix[0] > 'z') {
		command, ok = strings.CutPrefix(a.Perl.Config("startperl"), "#!")
		if !ok || !strings.Contains(command, "/perl") {
			command = a.Perl.Config("perlpath")
		}
	} else if !a.firstOnPath(command) {
		return "", errors.New("names an interpreter that MakeMaker would look for")
	}
	if hasRest {
		command += " " + rest
	}
	return "#!" + command + "\n", nil
}

func (a *analysis) firstOnPath(command string) bool {
	first, firstErr := os.Stat(a.Scope.LookPath(path.Base(command)))
	named, namedErr := os.Stat(command)
	return path.IsAbs(command) && firstErr == nil && namedErr == nil && os.SameFile(first, named)
}

func (a *analysis) moduleBuildShebang(line string) (string, error) {
	command, rest, _, ok := cutShebang(line)
	if !ok || !strings.Contains(strings.ToLower(command), "perl") {
		return line, nil
	}
	return "#!" + a.Perl.Path + " " + rest + "\n", nil
}

func (a *analysis) tinyShebang(line string) (string, error) {
	rest, ok := strings.CutPrefix(line, "#!")
	if !ok {
		return line, nil
	}
	rest = strings.TrimLeft(rest, blanks)
	command, _, _, _ := cutShebang(line)
	if strings.HasPrefix(command, "/") && strings.LastIndex(command, "/perl") > 1 {
		rest = rest[strings.LastIndex(command, "/perl")+1:]
	}
	rest, ok = strings.CutPrefix(rest, "perl")
	if !ok || rest != "" && strings.Contains("abcdefghijklmnopqrstuvwxyz0123456789_", strings.ToLower(rest[:1])) {
		return line, nil
	}
	return a.Perl.Config("startperl") + rest, nil
}
