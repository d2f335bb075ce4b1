package gemfile

import (
	"cmp"
	"slices"
	"strings"

	"depsolve/internal/parse/ruby"
	"depsolve/internal/version/gemver"
)

func (d *dsl) ruby(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	versions, engine, engineVersions := names(c, c.Rest(0)...), opts.text("engine"), opts.list("engine_version", "")
	if (engine == "") != (engineVersions == nil) {
		fail(c, "`ruby` needs engine: and engine_version: together")
	}
	if opts.flag("file") {
		if len(versions) > 0 {
			fail(c, "`ruby` takes a version or file:, not both")
		}
		versions = []string{VersionInFile(c.Source(d.resolve(opts.text("file"))))}
	}
	if engine == "ruby" && !slices.Equal(versions, engineVersions) {
		fail(c, `with engine: "ruby", engine_version: must be the Ruby version`)
	}
	if len(versions) == 0 {
		fail(c, "`ruby` needs a version")
	}
	r := &Ruby{
		Patchlevel: opts.text("patchlevel"), Engine: cmp.Or(engine, "ruby"), EngineVersions: engineVersions,
		Position: position(c),
	}
	for i, text := range versions {
		clause, err := gemver.ParseClause(strings.ReplaceAll(text, "-", "."))
		if err != nil {
			fail(c, "%q is not a Ruby version or a requirement on one", text)
		}
		if i == 0 && r.Patchlevel == "" && clause.Version.Prerelease() {
			r.Patchlevel = "-1"
		}
		r.Versions = append(r.Versions, strings.TrimPrefix(clause.String(), "= "))
	}
	if r.EngineVersions == nil {
		r.EngineVersions = r.Versions
	}
	d.result.Ruby = r
}

// VersionInFile returns the version that a .ruby-version, .tool-versions or mise.toml file gives for Ruby.
func VersionInFile(text string) string {
	for line := range strings.Lines(text) {
		if rest, ok := strings.CutPrefix(line, "ruby"); ok {
			rest = strings.TrimLeft(rest, " \t-=\"'")
			if n := strings.IndexAny(rest+"\n", " \t\n#\"'"); n > 0 {
				return rest[:n]
			}
		}
	}
	return strings.TrimSpace(text)
}
