package bundle

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"strings"

	"depsolve/internal/ecosystem/ruby"
	"depsolve/internal/parse/gemspec"
	evaluator "depsolve/internal/parse/ruby"
	"depsolve/internal/textfile"
)

func (a *app) initialize(ctx context.Context, args []string) error {
	if err := refuseArguments("init", args); err != nil {
		return err
	}
	name := "Gemfile"
	if a.place.Config.Bool("init_gems_rb", false) {
		name = "gems.rb"
	}
	name = cmp.Or(a.flags.text("gemfile"), name)
	path := a.Scope.Abs(name)
	if textfile.Exists(path) {
		return failf(exitFailure, "%s already exists", path)
	}
	text := ruby.GemfileHead + ruby.GemfileExample
	if a.flags.has("gemspec") {
		options := evaluator.Options{Scope: a.Scope, NoExec: a.Env.NoExec, Report: a.Console}
		from := a.Scope.Abs(a.flags.text("gemspec"))
		dependencies, err := gemspec.LoadDependencies(ctx, options, from)
		if errors.Is(err, fs.ErrNotExist) {
			return failf(exitFailure, "%w", err)
		} else if err != nil {
			return err
		}
		text = "# Generated from " + filepath.Base(from) + "\nsource 'https://rubygems.org'\n" + gemLines(dependencies)
	}
	if err := textfile.WriteFile(path, []byte(text)); err != nil {
		return failf(exitFailure, "%w", err)
	}
	return a.print("Writing new " + name + " to " + path)
}

// gemLines declares a gemspec's dependencies.
func gemLines(dependencies []gemspec.Dependency) string {
	var runtime, development string
	for _, d := range dependencies {
		words := []string{gemspec.Quote(d.Name)}
		for _, clause := range d.Requirement.List() {
			words = append(words, gemspec.Quote(clause))
		}
		if line := "gem " + strings.Join(words, ", ") + "\n"; d.Development {
			development += "  " + line
		} else {
			runtime += line
		}
	}
	if development == "" {
		return runtime
	}
	return runtime + "\ngroup :development do\n" + development + "end\n"
}
