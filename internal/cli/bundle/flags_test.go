package bundle

import (
	"fmt"
	"strings"
	"testing"
)

func TestCommandLines(t *testing.T) {
	for line, want := range map[string]string{
		"":                                  "install map[] []",
		"-j4 --no-clean --no-cache":         "install map[clean:[false] jobs:[4] no-cache:[true]] []",
		"i --without a b --path=x --force":  "install map[path:[x] redownload:[true] without:[a b]] []",
		"install --binstubs --standalone":   "install map[binstubs:[] standalone:[]] []",
		"install --deployment false":        "install map[deployment:[false]] []",
		"up a --patch b":                    "update map[patch:[true]] [a b]",
		"add a -r false -v 1":               "add map[require:[false] version:[1]] [a]",
		"exec --keep-file-descriptors a -V": "exec map[keep-file-descriptors:[true]] [a -V]",
		"config --local frozen true":        "config map[local:[true]] [frozen true]",
		"config set build.a --with-x=1 --y": "config map[] [set build.a --with-x=1 --y]",
		"lock --add_platform java --update": "lock map[add-platform:[java] update:[]] []",
		"install --jobs many":               "--jobs needs a number",
		"install --path":                    "--path needs a value",
		"list --all":                        "--all is not a flag of `bundle list`",
	} {
		name, args := splitCommand(strings.Fields(line))
		given, rest, err := parseFlags(commands[name].flags+" "+commonFlags, args, name)
		got := fmt.Sprint(name, " ", given, " ", rest)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("bundle %s: got %s, want %s", line, got, want)
		}
	}
}
