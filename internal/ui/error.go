package ui

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/paths"
)

// Failure is an error as it is shown, in text and in JSON.
type Failure struct {
	Message  string `json:"message"`
	ExitCode int    `json:"exit_code"`
	File     string `json:"file,omitempty"`
	Line     int    `json:"line,omitempty"`
	Hint     string `json:"hint,omitempty"`
	// Derivation is a conflict's proof; Differences are what makes a lock out of date.
	Derivation  []string `json:"derivation,omitempty"`
	Differences []string `json:"differences,omitempty"`

	absolute string
	stack    string
}

// Describe takes an error apart. Paths below the run's folder become relative.
func (c *Console) Describe(err error) Failure {
	f := Failure{Message: Safe(c.Reword(err.Error())), ExitCode: int(fault.KindOf(err))}
	f.absolute, f.Line, f.Hint = fault.Details(err)
	f.File, f.Hint = Safe(c.ShortPath(f.absolute)), Safe(c.Reword(f.Hint))
	if f.absolute != "" {
		f.Message = strings.ReplaceAll(f.Message, f.absolute+":", f.File+":")
	}
	if conflict, ok := errors.AsType[*model.Conflict](err); ok {
		f.Derivation = safeEach(conflict.Steps)
	}
	if stale, ok := errors.AsType[*model.Stale](err); ok {
		f.Differences = safeEach(stale.Reasons)
	}
	if bug, ok := errors.AsType[*fault.Bug](err); ok {
		f.stack = bug.Stack
	}
	return f
}

func safeEach(lines []string) []string {
	safe := make([]string, len(lines))
	for i, line := range lines {
		safe[i] = Safe(line)
	}
	return safe
}

// ShortPath returns path relative to the run's folder if it lies below that.
func (c *Console) ShortPath(path string) string { return paths.Short(c.Scope.Dir, path) }

// Fail prints a failure with its remedy, and under GitHub Actions an annotation for it.
func (c *Console) Fail(f Failure) {
	c.printLabelled(red, "error:", f.Message)
	for hint := range strings.Lines(f.Hint) {
		c.printLabelled(cyan, "hint:", strings.TrimSuffix(hint, "\n"))
	}
	if f.stack != "" {
		c.Debugf("%s", f.stack)
	}
	c.Annotate(f)
}

// Annotate prints a failure as a workflow command when it runs under GitHub Actions.
// The runner reads standard error too, which leaves standard output to the results.
func (c *Console) Annotate(f Failure) {
	if c.Scope.Vars.Get("GITHUB_ACTIONS") != "true" {
		return
	}
	data := strings.NewReplacer("%", "%25", "\r", "%0D", "\n", "%0A")
	property := strings.NewReplacer(":", "%3A", ",", "%2C")
	place := ""
	if f.absolute != "" {
		file, inWorkspace := paths.Relative(c.Scope.Vars.Get("GITHUB_WORKSPACE"), c.Scope.Abs(f.absolute))
		if !inWorkspace {
			file = f.File
		}
		place = ",file=" + property.Replace(data.Replace(Safe(filepath.ToSlash(file))))
		if f.Line > 0 {
			place += fmt.Sprintf(",line=%d", f.Line)
		}
	}
	c.print("::error title=depsolve" + place + "::" + data.Replace(strings.TrimSpace(f.Message+"\n"+f.Hint)))
}
