package bundle

import (
	"regexp"
	"strings"
	"unicode"
)

// A command's flags are described in words. Each word is a flag's names, separated by |, and then its kind:
// nothing for a switch, = for a value, ? for a value that may be left out, # for a number,
// and * for a list, which takes all the words up to the next flag.
const commonFlags = "no-color retry|r# verbose|V help|h"

// flags has the values of the flags that were given, by the first of their names. A switch has "true" or "false".
type flags map[string][]string

func (f flags) has(name string) bool { return f[name] != nil }

func (f flags) on(name string) bool { return f.text(name) == "true" }

func (f flags) text(name string) string { return strings.Join(f[name], " ") }

// groups returns a list flag's values, which may also be separated by colons. It is nil if the flag was not given.
func (f flags) groups(name string) []string {
	if !f.has(name) {
		return nil
	}
	return append([]string{}, strings.Fields(strings.ReplaceAll(f.text(name), ":", " "))...)
}

// refuseTogether fails if more than one of the flags was given.
func (f flags) refuseTogether(names ...string) error {
	var given []string
	for _, name := range names {
		if f.has(name) && f.text(name) != "false" {
			given = append(given, "--"+name)
		}
	}
	if len(given) > 1 {
		return failf(exitInvalidOption, "%s cannot be used together", strings.Join(given, " and "))
	}
	return nil
}

// lookupFlag returns the first name and the kind of the flag that has a name, or "". The first that has it wins.
func lookupFlag(described, name string) (first string, kind string) {
	for word := range strings.FieldsSeq(described) {
		names := strings.TrimRight(word, "=?#*")
		if strings.Contains("|"+names+"|", "|"+name+"|") {
			first, _, _ = strings.Cut(names, "|")
			return first, word[len(names):]
		}
	}
	return "", ""
}

func isFlag(arg string) bool { return len(arg) > 1 && arg[0] == '-' }

// splitFlag takes --name=value and -j4 apart.
func splitFlag(arg string) (name, value string, hasValue bool) {
	digitFollowsLetter := arg[1] != '-' && len(arg) > 2 && unicode.IsDigit(rune(arg[2]))
	if digitFollowsLetter {
		return arg[1:2], arg[2:], true
	}
	name, value, hasValue = strings.Cut(strings.TrimLeft(arg, "-"), "=")
	return strings.ReplaceAll(name, "_", "-"), value, hasValue
}

// parseFlags reads a command's arguments as Thor, Bundler's parser, does, and returns those that are no flags.
// The flags of exec end at its command, and config takes an unknown flag for part of a value.
func parseFlags(described string, args []string, command string) (_ flags, rest []string, _ error) {
	given := flags{}
	for len(args) > 0 {
		arg := args[0]
		args = args[1:]
		if arg == "--" {
			return given, append(rest, args...), nil
		}
		var name, kind, value string
		var hasValue bool
		if isFlag(arg) {
			var spelled string
			spelled, value, hasValue = splitFlag(arg)
			if name, kind = lookupFlag(described, spelled); name == "" && strings.HasPrefix(spelled, "no-") {
				name, kind = lookupFlag(described, spelled[len("no-"):])
				value, hasValue = "", true
			}
		}
		switch {
		case name == "" && command == "exec":
			return given, append([]string{arg}, args...), nil
		case name == "" && isFlag(arg) && command != "config":
			return nil, nil, failf(exitInvalidOption, "%s is not a flag of `bundle %s`", arg, command).
				WithHint("`bundle help %s` lists them", command)
		case name == "":
			rest = append(rest, arg)
			continue
		}
		values := []string{}
		if hasValue {
			values = append(values, value)
		}
		for len(args) > 0 && takesMore(kind, values, args[0], command) {
			values, args = append(values, args[0]), args[1:]
		}
		switch text := strings.Join(values, ""); {
		case kind == "" && (len(values) == 0 || strings.EqualFold(text, "true") || strings.EqualFold(text, "t")):
			values = []string{"true"}
		case kind == "":
			values = []string{"false"}
		case kind == "=" && len(values) == 0:
			return nil, nil, failf(exitInvalidOption, "--%s needs a value", name)
		case kind == "#" && !regexp.MustCompile(`^[-+]?\d+$`).MatchString(text):
			return nil, nil, failf(exitInvalidOption, "--%s needs a number", name)
		}
		given[name] = values
	}
	return given, rest, nil
}

// takesMore reports whether the next argument is a value of a flag that has these so far.
func takesMore(kind string, values []string, next, command string) bool {
	if kind == "" {
		mayTakeWord := command != "exec" && command != "config" && len(values) == 0
		return mayTakeWord && (next == "true" || next == "false")
	}
	return !isFlag(next) && (kind == "*" || len(values) == 0)
}
