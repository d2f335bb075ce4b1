package buildcache

import (
	"cmp"
	_ "embed"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"depsolve/internal/paths"
	"depsolve/internal/proc"
)

// Language is how to make an interpreter tell which variables its code reads.
type Language struct {
	file, code string
	// variable makes every such interpreter load the file, if it holds option with the file's folder put in.
	variable, option string
	// startup are the variables that take effect before the file is loaded, or that matter to every build.
	startup []string
}

var (
	//go:embed trace.rb
	rubyTracer string
	//go:embed trace.pm
	perlTracer string
)

// The languages whose builds can be watched.
var (
	Ruby = Language{"trace.rb", rubyTracer, "RUBYOPT", "-r%s/trace.rb", []string{"RUBYOPT", "RUBYLIB"}}
	Perl = Language{"DepsolveTrace.pm", perlTracer, "PERL5OPT", "-I%s -MDepsolveTrace", []string{"PERL5OPT"}}
)

// Trace gathers the inputs of one build.
type Trace struct {
	store *Store
	build Build
	dir   string // where the build runs
	// tracer is the folder of the interpreter's tracer and its log, or "" if there could be none.
	tracer string

	found     map[input]bool
	paths     map[string]bool // headers, libraries and their folders
	libraries map[string]bool // those that were linked by name
	editable  []string
}

// Watch prepares to follow a build that writes only below dir and the Tree. The caller must Close the result.
func (s *Store) Watch(b Build, dir string) *Trace {
	t := &Trace{
		store: s, build: b, dir: dir, found: map[input]bool{}, paths: map[string]bool{}, libraries: map[string]bool{},
	}
	// The interpreters split their options at spaces, and know no quotes.
	tracer, err := s.Env.Cache.TempDir()
	if err == nil && strings.ContainsFunc(tracer, unicode.IsSpace) {
		tracer, err = os.MkdirTemp(s.Env.TempDir(), "depsolve-trace-")
	}
	if err == nil {
		t.tracer = tracer
		err = os.WriteFile(filepath.Join(tracer, s.Language.file), []byte(s.Language.code), 0o666)
	}
	if err != nil || strings.ContainsFunc(tracer, unicode.IsSpace) {
		t.Close()
		t.found[input{kind: kindVariables}] = true
	}
	return t
}

// Close removes the tracer.
func (t *Trace) Close() {
	if t.tracer != "" {
		_ = os.RemoveAll(t.tracer)
	}
	t.tracer = ""
}

// Environ returns the variables for one of the build's commands, changed so that its interpreters are traced.
func (t *Trace) Environ(vars proc.Environ) proc.Environ {
	if t.tracer == "" {
		return vars
	}
	language := t.store.Language
	option := fmt.Sprintf(language.option, filepath.ToSlash(t.tracer))
	return vars.Set(language.variable, strings.TrimSpace(option+" "+vars.Get(language.variable)))
}

// AddFact makes the output depend on what the Build's Fact says for name.
func (t *Trace) AddFact(name string) { t.found[input{kind: kindFact, name: name}] = true }

// AddEditable makes the output depend on the code that the build loaded from dir, for which no version vouches.
func (t *Trace) AddEditable(dir string) { t.editable = append(t.editable, dir, paths.Real(dir)) }

// addVariable notes a name that was read, by the package's own script or by a tool.
func (t *Trace) addVariable(name string, own bool) {
	switch {
	case name == "*" && own:
		t.found[input{kind: kindVariables}] = true
	case name != "*" && !neverMatters(name) && (own || !describesUser(name)):
		t.found[input{kind: kindVariable, name: name}] = true
	}
}

// readLog takes in what the tracer noted, and returns the editable files that were loaded.
func (t *Trace) readLog() (loaded []string) {
	if t.tracer == "" {
		return nil
	}
	log, _ := os.ReadFile(filepath.Join(t.tracer, "log"))
	own := []string{t.dir, paths.Real(t.dir)}
	for line := range strings.SplitSeq(string(log), "\n") {
		switch fields := strings.Split(line, "\t"); {
		case fields[0] == "read" && len(fields) == 3:
			// Code that was given as text has a name such as "-e", "(eval 1)" or "<internal:kernel>".
			isRelative := !filepath.IsAbs(fields[2]) && !hasPrefix(fields[2], "-", "(", "<")
			t.addVariable(fields[1], isRelative || isBelow(fields[2], own...))
		case fields[0] == "loaded" && len(fields) == 2 && isBelow(fields[1], t.editable...):
			loaded = append(loaded, fields[1])
		}
	}
	return loaded
}

func isBelow(path string, dirs ...string) bool {
	return slices.ContainsFunc(dirs, func(dir string) bool {
		_, below := paths.Relative(dir, path)
		return below
	})
}

// inputs returns all that the finished build depended on.
func (t *Trace) inputs() []input {
	s := t.store
	loaded := t.readLog()
	t.addToolchain()
	anchors := t.anchors()
	for path, anchor := range anchors {
		if anchor != anchorProject && anchor != anchorHome {
			t.paths[path] = true
		}
	}
	t.addLibraries()
	inputs := slices.Collect(maps.Keys(t.found))
	internal := []string{t.dir, paths.Real(t.dir), s.Tree, paths.Real(s.Tree), s.Env.Cache.Dir()}
	for kind, list := range map[kind][]string{kindPath: slices.Collect(maps.Keys(t.paths)), kindCode: loaded} {
		for _, path := range list {
			if !isBelow(path, internal...) && filepath.Dir(path) != path {
				inputs = append(inputs, anchored(kind, path, anchors))
			}
		}
	}
	return inputs
}

// addToolchain adds what every build is taken to depend on.
func (t *Trace) addToolchain() {
	s := t.store
	t.found[input{kind: kindSystem}], t.found[input{kind: kindUmask}] = true, true
	for _, name := range slices.Concat(toolchainVariables, s.Language.startup) {
		t.addVariable(name, true)
	}
	for _, name := range compilerVariables {
		if s.Vars.Get(name) != "" {
			t.found[input{kind: kindCompiler, name: name}] = true
		}
	}
	for _, name := range programsIn(strings.Join(s.Compilers, " ") + " cc c++ ld make pkg-config") {
		if filepath.IsAbs(name) {
			t.paths[name] = true
		} else {
			t.found[input{kind: kindProgram, name: name}] = true
		}
	}
	for _, dir := range append(systemLibraryFolders(), "/usr/include", "/usr/local/include") {
		t.paths[dir] = true
	}
}

// anchors maps the paths that the user gave the build to the anchors that stand for them.
func (t *Trace) anchors() map[string]string {
	s := t.store
	anchors := map[string]string{}
	sources := []string{anchorArguments}
	for in := range t.found {
		if in.kind == kindVariable && !describesUser(in.name) {
			sources = append(sources, in.name)
		}
	}
	slices.Sort(sources)
	for _, source := range sources {
		for i, path := range s.pathsOf(t.build, source) {
			anchors[path] = cmp.Or(anchors[path], fmt.Sprintf("%s#%d", source, i))
		}
	}
	home := proc.Scope{Vars: s.Vars}.Home()
	for _, own := range [][2]string{{s.Project, anchorProject}, {home, anchorHome}} {
		if dir, anchor := own[0], own[1]; filepath.IsAbs(dir) {
			for _, spelling := range []string{dir, paths.Real(dir)} {
				anchors[spelling] = cmp.Or(anchors[spelling], anchor)
			}
		}
	}
	return anchors
}

// anchored names a path from the nearest anchor above it, if there is one.
func anchored(kind kind, path string, anchors map[string]string) input {
	for dir := path; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if anchor := anchors[dir]; anchor != "" {
			return input{kind, anchor, filepath.ToSlash(paths.Short(dir, path))}
		}
	}
	return input{kind: kind, name: path}
}
