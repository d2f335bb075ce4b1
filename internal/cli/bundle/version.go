package bundle

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"

	"depsolve/internal/ecosystem"
	"depsolve/internal/ecosystem/ruby"
)

func (a *app) printVersion(ctx context.Context, _ []string) error {
	text := a.version(ctx)
	if !a.place.Config.Bool("print_only_version_number", a.isAtLeast(ctx, "4")) {
		text = "Bundler version " + text
	}
	// Scripts take the last word of `bundle -v`. The long form is where Bundler names its own build.
	if !strings.HasPrefix(a.Args[0], "-") {
		text += " (depsolve " + a.Version + ")"
	}
	return a.print(text)
}

func (a *app) platform(ctx context.Context, args []string) error {
	if err := refuseArguments("platform", args); err != nil {
		return err
	}
	p, err := a.openProject(ctx, reads, ecosystem.Options{})
	if err != nil {
		return err
	}
	local := a.place.Platform(ctx)
	version, platforms := p.DeclaredRuby(), []string{local}
	locked, err := p.readLock()
	if err != nil {
		return err
	}
	if locked != nil {
		version, platforms = withoutPatchlevel(locked.Runtime), locked.Platforms
	}
	if a.flags.on("ruby") {
		return a.print(cmp.Or(version, "No ruby version specified"))
	}
	paragraphs := []string{
		"Your platform is: " + local,
		"Your app has gems that work on these platforms:\n* " + strings.Join(platforms, "\n* "),
		"Your Gemfile does not specify a Ruby version requirement.",
	}
	if version != "" {
		verdict := "Your current platform satisfies the Ruby version requirement."
		if err := p.CheckRuby(ctx); err != nil {
			wrong, ok := errors.AsType[*ruby.WrongRuby](err)
			if !ok {
				return err
			}
			verdict = "Your Ruby version is " + strings.TrimPrefix(withoutPatchlevel(wrong.Found), "ruby ") +
				", but your Gemfile specified " + strings.TrimPrefix(wrong.Required, "ruby ")
		}
		paragraphs[2] = "Your Gemfile specifies a Ruby version requirement:\n* " + version + "\n\n" + verdict
	}
	return a.print(strings.Join(paragraphs, "\n\n"))
}

func withoutPatchlevel(version string) string {
	return regexp.MustCompile(`p\d+$`).ReplaceAllString(version, "")
}
