package cli

import (
	"path/filepath"
	"strings"

	"github.com/kballard/go-shellquote"

	"depsolve/internal/paths"
)

// Commands maps those of depsolve's commands that a native tool has too, to that tool's spelling.
// A key is the command with its flags, but without names and values, which are added at the end:
// with "lock --add-platform" as a key for "bundle lock --add-platform", any platform is covered.
type Commands map[string]string

// AdviseWith makes every hint, warning and note name commands that the user of a native front end has.
// The packages below always write a command as `depsolve ...`, in backquotes.
func (s *Session) AdviseWith(native Commands) {
	s.Console.Reword = func(text string) string { return s.advise(native, text) }
}

func (call Invocation) advise(native Commands, text string) string {
	var reworded strings.Builder
	for {
		before, rest, opened := strings.Cut(text, "`depsolve ")
		args, after, closed := strings.Cut(rest, "`")
		if !opened || !closed {
			return reworded.String() + text
		}
		reworded.WriteString(before + call.spell(native, args))
		text = after
	}
}

// spell returns a command of depsolve, in backquotes, as the user can type it.
func (call Invocation) spell(native Commands, args string) string {
	var key, operands []string
	for i, word := range strings.Fields(args) {
		if i == 0 || strings.HasPrefix(word, "-") {
			key = append(key, word)
		} else {
			operands = append(operands, word)
		}
	}
	if command, ok := native[strings.Join(key, " ")]; ok {
		return "`" + strings.Join(append([]string{command}, operands...), " ") + "`"
	}
	if call.Program == "" || call.Scope.LookPath("depsolve") != "" {
		return "`depsolve " + args + "`"
	}
	program := paths.Real(call.Program)
	if strings.EqualFold(strings.TrimSuffix(filepath.Base(program), ".exe"), call.Name) {
		// The binary itself has the native tool's name, so calling it by its path would lead back here.
		return "`depsolve " + args + "` (through a link named depsolve to " + program + ")"
	}
	return "`" + shellquote.Join(filepath.ToSlash(program)) + " " + args + "`"
}
