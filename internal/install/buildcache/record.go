package buildcache

import (
	"crypto/rand"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/proc"
)

// record is a build's inputs, one a line: kind, anchor, name and the digest of its state, with tabs between them.
type record string

const recordSeparator = "\n\n"

// input is one thing that a build's output may depend on.
type input struct {
	kind kind
	// anchor says where a relative name starts, so that the path itself need not be recorded. It is "project",
	// "home", or the position of a path within a variable or the arguments, such as "CFLAGS#0".
	anchor string
	name   string
}

type kind string

const (
	kindVariable  kind = "variable"
	kindVariables kind = "variables" // all whose names begin with the name
	kindProgram   kind = "program"   // the file that the PATH gives for the name
	kindCompiler  kind = "compiler"  // the programs that the named variable holds
	kindPath      kind = "path"      // a library, header or program, or those in a folder
	kindCode      kind = "code"      // a file that the interpreter loaded
	kindSystem    kind = "system"    // the installed packages
	kindProcessor kind = "processor"
	kindUmask     kind = "umask"
	kindFact      kind = "fact"
)

const (
	anchorProject   = "project"
	anchorHome      = "home"
	anchorArguments = "arguments"
)

// Unrepeatable is the fact of a build that does more than make its output, and so can never be skipped.
const Unrepeatable = "tree that it edits"

func (r record) isUnrepeatable() bool { return strings.Contains(string(r), "\t"+Unrepeatable+"\t") }

// absent is the state of an unset variable and of a missing file.
const absent = "-"

func (s *Store) record(b Build, inputs []input) record {
	var lines []string
	for _, in := range inputs {
		if !strings.ContainsAny(in.anchor+in.name, "\t\n") {
			lines = append(lines, strings.Join([]string{string(in.kind), in.anchor, in.name, s.state(b, in)}, "\t"))
		}
	}
	// The reverse order has the variables first, which are the cheapest to check and the likeliest to differ.
	slices.Sort(lines)
	slices.Reverse(lines)
	return record(strings.Join(slices.Compact(lines), "\n"))
}

// misfit names the first of a record's inputs whose state has changed, or returns "".
func (s *Store) misfit(b Build, r record) string {
	for line := range strings.SplitSeq(string(r), "\n") {
		kindText, line, _ := strings.Cut(line, "\t")
		anchor, line, _ := strings.Cut(line, "\t")
		name, then, _ := strings.Cut(line, "\t")
		in := input{kind(kindText), anchor, name}
		if now := s.state(b, in); now != then || now == "" {
			return s.describe(b, in) + " has changed"
		}
	}
	return ""
}

// state returns a digest of an input as it is now, or "" for a kind that this release does not know.
func (s *Store) state(b Build, in input) string {
	switch in.kind {
	case kindVariable:
		if value, set := s.Vars.Lookup(in.name); set {
			return digestOf(in.name + "=" + value)
		}
		return absent
	case kindVariables:
		return digestOf(strings.Join(s.variablesFrom(in.name), "\x00"))
	case kindProgram:
		return s.machine.program(in.name)
	case kindCompiler:
		var states []string
		for _, name := range programsIn(s.Vars.Get(in.name)) {
			states = append(states, s.machine.program(name))
		}
		return digestOf(strings.Join(states, " "))
	case kindPath:
		return s.machine.path(s.locate(b, in))
	case kindCode:
		return s.machine.files(s.locate(b, in))
	case kindSystem:
		return s.machine.packages()
	case kindProcessor:
		return s.machine.processor()
	case kindUmask:
		return fmt.Sprintf("%03o", uint32(proc.Umask()))
	case kindFact:
		if in.name == Unrepeatable {
			return rand.Text()
		}
		return digestOf(b.Fact(in.name))
	}
	return ""
}

func (s *Store) describe(b Build, in input) string {
	switch in.kind {
	case kindVariables:
		return "one of the variables " + in.name + "*"
	case kindCompiler:
		return "the program in " + in.name
	case kindPath, kindCode:
		return s.locate(b, in)
	case kindSystem:
		return "the list of the system's packages"
	}
	return strings.TrimSpace("the " + strings.TrimPrefix(string(in.kind)+" ", string(kindFact)+" ") + in.name)
}

// variablesFrom returns, as sorted NAME=value, the variables whose names begin with prefix.
func (s *Store) variablesFrom(prefix string) (entries []string) {
	for _, entry := range s.Vars {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, prefix) && !neverMatters(name) {
			entries = append(entries, name+"="+s.Vars.Get(name))
		}
	}
	slices.Sort(entries)
	return slices.Compact(entries)
}

// locate returns the absolute path of an input, or "" if its anchor is gone.
func (s *Store) locate(b Build, in input) string {
	base := ""
	switch source, position, _ := strings.Cut(in.anchor, "#"); source {
	case "":
		return in.name
	case anchorProject:
		base = s.Project
	case anchorHome:
		base = proc.Scope{Vars: s.Vars}.Home()
	default:
		named := s.pathsOf(b, source)
		if i, err := strconv.Atoi(position); err == nil && i >= 0 && i < len(named) {
			base = named[i]
		}
	}
	if base == "" {
		return ""
	}
	return filepath.Join(base, in.name)
}

// pathsOf returns the absolute paths within a variable's value, or within the build's arguments.
func (s *Store) pathsOf(b Build, source string) (found []string) {
	values := []string{s.Vars.Get(source)}
	if source == anchorArguments {
		values = b.Arguments
	}
	endsPath := func(c rune) bool { return c == filepath.ListSeparator || strings.ContainsRune(`=,"'`, c) }
	for _, value := range values {
		for part := range strings.FieldsFuncSeq(value, endsPath) {
			// A space may lie within a path, or between two flags.
			for _, word := range append(strings.Fields(part), part) {
				if len(word) > 2 && word[0] == '-' {
					word = word[2:] // as in -I/opt/include
				}
				if word = filepath.Clean(word); filepath.IsAbs(word) && !slices.Contains(found, word) {
					found = append(found, word)
				}
			}
		}
	}
	return found
}

// programsIn returns the words of a command, such as "ccache gcc -std=gnu11", that may be programs.
func programsIn(command string) []string {
	return slices.DeleteFunc(strings.Fields(command), func(word string) bool { return word[0] == '-' })
}
