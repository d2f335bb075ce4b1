package gemfile

import (
	"cmp"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/parse/ruby"
	"depsolve/internal/redact"
	"depsolve/internal/version/gemver"
)

// remote reads the address of a gem server.
func (d *dsl) remote(c *ruby.Call, v ruby.Value) string {
	text, isText := c.Known(v).(*ruby.String)
	if !isText {
		if symbol, _ := v.(ruby.Symbol); symbol != "rubygems" && symbol != "gemcutter" && symbol != "rubyforge" {
			fail(c, "a source must be a URL in a string, not a %s", v.Class())
		}
		d.warn(position(c), `source :%s means plain HTTP, which is not secure; write "https://rubygems.org"`, c.ToS(v))
		return "http://rubygems.org/"
	}
	remote := strings.TrimSuffix(c.Str(text), "/") + "/"
	u, err := url.Parse(remote)
	isAbsolute := err == nil && u.IsAbs() && (u.Scheme == "file" || u.Host != "")
	if !isAbsolute || strings.Contains(remote, " ") {
		fail(c, `the source %q is not an absolute URL such as "https://rubygems.org"`, redact.URL(c.Str(text)))
	}
	return remote
}

func (d *dsl) sourceDirective(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	if opts.has("type") {
		fail(c, "a source of type %s needs a Bundler plugin, and plugins are not supported", opts.text("type"))
	}
	remote := d.remote(c, c.Arg(0))
	if opts.flag("cooldown") {
		days, ok := opts.values["cooldown"].(ruby.Int)
		if !ok || days < 0 {
			fail(c, "cooldown: must be a whole number of days, 0 or more")
		}
		if d.result.Cooldowns == nil {
			d.result.Cooldowns = map[string]int{}
		}
		d.result.Cooldowns[remote] = int(days)
	}
	if c.Block() != nil {
		d.within(c, func() { d.source = d.intern(c, Source{Kind: model.SourceRubygems, Location: remote}) })
	} else if !slices.Contains(d.result.Remotes, remote) {
		d.result.Remotes = append(d.result.Remotes, remote)
	}
}

// intern returns the one Source that stands for all that Bundler takes to be the same as s.
func (d *dsl) intern(c *ruby.Call, s Source) *Source {
	if s.Glob == gemspec.DefaultGlob {
		s.Glob = ""
	}
	if strings.ContainsAny(s.Location, "\r\n\x00") {
		fail(c, "the address of a source has a line break in it")
	}
	for _, other := range d.result.Sources {
		if other.identity() == s.identity() {
			other.Name, other.Version = cmp.Or(other.Name, s.Name), cmp.Or(other.Version, s.Version)
			return other
		}
	}
	s.Position = position(c)
	d.result.Sources = append(d.result.Sources, &s)
	return &s
}

func (s Source) identity() Source {
	s.Position, s.Gemspec, s.Global = Position{}, false, false
	if s.Kind == model.SourcePath {
		s.Name, s.Location = "", ""
	} else {
		s.Name, s.Version = cmp.Or(s.Name, strings.TrimSuffix(filepath.Base(s.Location), ".git")), ""
	}
	return s
}

func (d *dsl) pathSource(c *ruby.Call, path string, s Source) *Source {
	s.Kind, s.Dir = model.SourcePath, d.resolve(path)
	s.Location = s.Dir
	// A lock keeps an absolute path only if it leads out of the project.
	rel, err := filepath.Rel(filepath.Dir(d.result.Path), s.Dir)
	if err == nil && (!filepath.IsAbs(path) || filepath.IsLocal(rel)) {
		s.Location = rel
	}
	s.Location = filepath.ToSlash(s.Location)
	return d.intern(c, s)
}

func (d *dsl) gitRepository(c *ruby.Call, location string, opts *options, s Source) *Source {
	s.Kind, s.Location = model.SourceGit, strings.TrimSuffix(location, "/")
	s.Branch, s.Tag, s.Ref = opts.text("branch"), opts.text("tag"), opts.text("ref")
	s.Submodules = opts.flag("submodules")
	return d.intern(c, s)
}

// sourceBlock is `git`, `github` or `path` around gems.
func (d *dsl) sourceBlock(c *ruby.Call) {
	opts := readOptions(c, c.Options())
	base := Source{Glob: opts.text("glob"), Name: opts.text("name"), Version: opts.text("version")}
	var source *Source
	switch c.Name {
	case "path":
		if source = d.pathSource(c, c.Path(c.Arg(0)), base); c.Block() == nil {
			source.Global = true
			return
		}
	case "github":
		d.expand(c, "github", c.Arg(0), opts)
		source = d.gitRepository(c, opts.text("git"), opts, base)
	default:
		source = d.gitRepository(c, c.Path(c.Arg(0)), opts, base)
	}
	d.within(c, func() { d.source = source })
}

// gemSource returns the source that a gem's options name, else that of the enclosing block.
func (d *dsl) gemSource(c *ruby.Call, name string, opts *options) *Source {
	source := d.source
	if opts.has("source") {
		source = d.intern(c, Source{Kind: model.SourceRubygems, Location: d.remote(c, opts.values["source"])})
	}
	for _, key := range slices.Backward(opts.keys) {
		if d.gitSources[key] != nil || slices.Contains(forges(), key) {
			d.expand(c, key, opts.values[key], opts)
			break
		}
	}
	if !opts.flag("git") && opts.flag("branch") {
		fail(c, "%s has branch: but no git source", name)
	}
	if !opts.flag("git") && !opts.flag("path") {
		return source
	}
	base := Source{Glob: opts.text("glob"), Name: opts.text("name")}
	if c.Len() > 1 {
		if first, ok := c.Arg(1).(*ruby.String); ok {
			if clause, err := gemver.ParseClause(c.Str(first)); err == nil && clause.Op == gemver.OpEqual {
				base.Name, base.Version = name, clause.Version.String()
			}
		}
	}
	if opts.flag("path") {
		return d.pathSource(c, opts.text("path"), base)
	}
	return d.gitRepository(c, opts.text("git"), opts, base)
}

func (d *dsl) gitSource(c *ruby.Call) {
	name := c.ToS(c.Arg(0))
	if c.Block() == nil {
		fail(c, "`git_source` needs a block")
	}
	if slices.Contains(gemOptions(), name) {
		fail(c, "%s is an option of `gem`, so it cannot name a git source", name)
	}
	d.gitSources[name] = c.Block()
}

// expand adds to opts what a shorthand such as `github: "owner/name"` stands for.
func (d *dsl) expand(c *ruby.Call, key string, repository ruby.Value, opts *options) {
	added := &options{call: c}
	if block := d.gitSources[key]; block == nil {
		location, ref := forgeRepository(key, c.Str(repository))
		if added.set("git", ruby.NewString(location)); ref != "" {
			added.set("ref", ruby.NewString(ref))
			added.set("branch", ruby.Nil{})
			added.set("tag", ruby.Nil{})
		}
	} else {
		v := c.Known(c.Yield(block, repository))
		if h, ok := v.(*ruby.Hash); ok {
			added = readOptions(c, h)
		} else {
			added.set("git", ruby.NewString(c.Str(v)))
		}
	}
	for _, option := range added.keys {
		if opts.has(option) {
			fail(c, "%s: cannot be used together with this %s:", option, key)
		}
		opts.set(option, added.values[option])
	}
}

func forges() []string { return []string{"github", "gist", "bitbucket", "gitlab"} }

// forgeRepository returns the URL for one of Bundler's shorthands, and the ref of a pull or merge request.
func forgeRepository(forge, name string) (location, ref string) {
	host, marker, refs := "https://github.com/", "/pull/", "refs/pull/"
	switch forge {
	case "gist":
		return "https://gist.github.com/" + name + ".git", ""
	case "bitbucket":
		parts := append(strings.Split(name, "/"), name)
		return "https://" + parts[0] + "@bitbucket.org/" + parts[0] + "/" + parts[1] + ".git", ""
	case "gitlab":
		host, marker, refs = "https://gitlab.com/", "/-/merge_requests/", "refs/merge-requests/"
	}
	if rest, ok := strings.CutPrefix(name, host); ok {
		repository, number, _ := strings.Cut(rest, marker)
		if number != "" && strings.Trim(number, "0123456789") == "" {
			return host + repository + ".git", refs + number + "/head"
		}
	}
	if !strings.Contains(name, "/") {
		name += "/" + name
	}
	return host + name + ".git", ""
}
