package bundle

import (
	"context"
	"fmt"
	"strings"

	"depsolve/internal/parse/bundleconfig"
)

// config takes the subcommands list, get, set and unset, and the older form that has none.
func (a *app) config(_ context.Context, args []string) error {
	if err := a.flags.refuseTogether("global", "local"); err != nil {
		return err
	}
	verb := ""
	if len(args) > 0 && strings.Contains(" list get set unset ", " "+args[0]+" ") {
		verb, args = args[0], args[1:]
	}
	fits := map[string]bool{
		"": true, "list": len(args) == 0, "get": len(args) == 1, "set": len(args) > 1, "unset": len(args) == 1,
	}
	switch {
	case !fits[verb]:
		return failf(exitInvalidOption, "`bundle config %s` was given the wrong number of arguments", verb).
			WithHint("the forms are: list, get NAME, set NAME VALUE, unset NAME")
	case len(args) == 0:
		return a.listSettings()
	case verb == "unset" || a.flags.on("delete"):
		return a.place.Unset(args[0], a.configScope())
	case len(args) == 1:
		return a.getSetting(args[0])
	}
	name, value := args[0], strings.Join(args[1:], " ")
	if err := a.place.Set(name, value, a.configScope()); err != nil || !a.flags.on("parseable") {
		return err
	}
	return a.printAsIs(name + "=" + value)
}

func (a *app) configScope() bundleconfig.Level {
	switch {
	case a.flags.on("global"):
		return bundleconfig.User
	case a.flags.on("local"):
		return bundleconfig.Project
	}
	return bundleconfig.Unspecified
}

// printAsIs is for a value that was asked for by name, which may be a credential.
func (a *app) printAsIs(line string) error {
	_, err := fmt.Fprintln(a.Stdout, line)
	return err
}

func (a *app) listSettings() error {
	config := a.place.Config
	var lines []string
	if !a.flags.on("parseable") {
		lines = append(lines, "Settings are listed in order of priority. The top value will be used.")
	}
	for _, name := range config.Names("") {
		if a.flags.on("parseable") {
			if err := a.getSetting(name); err != nil {
				return err
			}
			continue
		}
		lines = append(append(append(lines, name), a.origins(name)...), "")
	}
	return a.print(lines...)
}

func (a *app) getSetting(name string) error {
	if !a.flags.on("parseable") {
		heading := "Settings for `" + name + "` in order of priority. The top value will be used"
		return a.print(append([]string{heading}, a.origins(name)...)...)
	}
	if values := a.place.Config.Values(name); len(values) > 0 && values[0].Inspect() != "false" {
		return a.printAsIs(name + "=" + values[0].String())
	}
	return nil
}

// origins words each value that a setting has, the strongest first.
func (a *app) origins(name string) (lines []string) {
	for _, value := range a.place.Config.Values(name) {
		origin := "Set for the current command"
		switch value.Level {
		case bundleconfig.Project:
			origin = "Set for your local app (" + value.Origin + ")"
		case bundleconfig.Variable:
			origin = "Set via " + value.Origin
		case bundleconfig.User:
			origin = "Set for the current user (" + value.Origin + ")"
		}
		lines = append(lines, origin+": "+value.Redacted().Inspect())
	}
	if lines == nil {
		return []string{"You have not configured a value for `" + name + "`"}
	}
	return lines
}
