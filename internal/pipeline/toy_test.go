package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"depsolve/internal/ecosystem"
	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/testenv/runenv"
	"depsolve/internal/textfile"
)

// toy is the least that an ecosystem can be. Its manifest, NAME.txt, has lines of "package [version [group]]",
// and its lock has lines of "package version [checksum [revision]]". A "-" stands for an empty field.
// Of those with a revision, y follows a tag and any other a branch.
// Every package has the versions 1.0.0, 1.0.1, 1.1.0 and 2.0.0.
type toy struct {
	name   string
	frozen bool // its own settings ask for frozen installs
	// onInstall, if set, answers Install and Vendor.
	onInstall func(install.Request) (install.Result, error)
	tree      install.Plan
	problems  []ecosystem.Problem

	mu       sync.Mutex
	requests []model.Request
	options  ecosystem.Options
}

var toyVersions = []string{"1.0.0", "1.0.1", "1.1.0", "2.0.0"}

func (t *toy) Name() string { return t.name }

func (t *toy) Find(dir string) (string, error) {
	if path := filepath.Join(dir, t.name+".txt"); textfile.IsFile(path) {
		return path, nil
	}
	return "", nil
}

// Named follows the variable NAME_FILE, and else the folder's own setting in NAME.choice.
func (t *toy) Named(e *env.Env, dir string) (string, error) {
	if named := e.Vars.Get(t.name + "_FILE"); named != "" {
		return e.Abs(named), nil
	}
	if choice, err := os.ReadFile(filepath.Join(dir, t.name+".choice")); err == nil {
		return filepath.Join(dir, string(choice)), nil
	}
	return "", nil
}

func (t *toy) Open(_ context.Context, _ *env.Env, path string, opts ecosystem.Options) (ecosystem.Project, error) {
	text, err := os.ReadFile(path)
	p := &toyProject{toy: t, manifest: model.Manifest{Path: path}}
	for i, f := range toyLines(text) {
		p.manifest.Requirements = append(p.manifest.Requirements, model.Requirement{
			Name: f[0], Constraints: strings.Fields(f[1]), Groups: []string{cmp.Or(f[2], "default")},
			File: filepath.Base(path), Line: i + 1,
		})
	}
	t.options = opts
	return p, err
}

func toyLines(text []byte) (lines [][4]string) {
	for line := range strings.Lines(string(text)) {
		var fields [4]string
		for i, field := range strings.Fields(line) {
			fields[i] = strings.TrimPrefix(field, "-")
		}
		lines = append(lines, fields)
	}
	return lines
}

type toyProject struct {
	*toy
	manifest model.Manifest
}

func (p *toyProject) Info() ecosystem.Info {
	return ecosystem.Info{
		Manifest: &p.manifest, LockPath: strings.TrimSuffix(p.manifest.Path, ".txt") + ".lock", Frozen: p.frozen,
		Secondary: filepath.Base(p.manifest.Path) != p.name+".txt", Compare: strings.Compare,
		Recommend: func(pkg *model.Package, _ string) string { return pkg.Version },
	}
}

func (p *toyProject) graph(packages []model.Package) *model.Graph {
	g := &model.Graph{Ecosystem: p.name, Packages: packages}
	for _, r := range p.manifest.Requirements {
		edge := model.Dependency{Name: r.Name, Constraint: strings.Join(r.Constraints, "")}
		g.Roots = append(g.Roots, model.Root{Dependency: edge, Groups: r.Groups})
	}
	g.Finish()
	return g
}

func (p *toyProject) ParseLock(text []byte) (*model.Graph, error) {
	var packages []model.Package
	for _, f := range toyLines(text) {
		pkg := model.Package{Name: f[0], Version: f[1], Checksum: f[2], Source: model.Source{Kind: model.SourceCPAN}}
		if f[3] != "" {
			pkg.Source = model.Source{Kind: model.SourceGit, Location: "https://forge.example/" + f[0], Revision: f[3]}
			if f[0] == "y" {
				pkg.Source.Tag = "v" + f[1]
			}
		}
		packages = append(packages, pkg)
	}
	return p.graph(packages), nil
}

func (p *toyProject) FormatLock(g *model.Graph, _ []byte) ([]byte, error) {
	text := []byte{}
	for _, pkg := range g.Packages {
		line := strings.Join([]string{pkg.Name, pkg.Version, cmp.Or(pkg.Checksum, "-"), pkg.Source.Revision}, " ")
		text = append(text, strings.TrimRight(line, " -")+"\n"...)
	}
	return text, nil
}

func (p *toyProject) Verify(_ context.Context, locks model.Locks) (model.Review, error) {
	review := model.Review{Graph: p.graph(slices.Clone(locks.Locked.Packages))}
	unclaimed := locks.Locked.ByName()
	for _, r := range p.manifest.Requirements {
		pkg := unclaimed[r.Name]
		if pkg == nil || len(r.Constraints) > 0 && r.Constraints[0] != pkg[0].Version {
			review.Reasons = append(review.Reasons, r.Name+" is not locked as the manifest asks")
		}
		delete(unclaimed, r.Name)
	}
	for name := range unclaimed {
		review.Surplus = append(review.Surplus, "nothing requires "+name)
	}
	return review, nil
}

func (p *toyProject) Solve(_ context.Context, req model.Request) (result model.Resolution, _ error) {
	p.mu.Lock()
	p.requests = append(p.requests, req)
	p.mu.Unlock()
	result.Notes.Warnf("solving %s", p.name)
	var packages []model.Package
	for _, r := range p.manifest.Requirements {
		pkg, fits := toyChoice(r, req)
		if !fits {
			result.Conflict = &model.Conflict{Steps: []string{r.Name + " cannot be had"}, Roots: []string{r.Name}, Hint: "own hint"}
			return result, nil
		}
		packages = append(packages, pkg)
	}
	result.Graph, result.Solved = p.graph(packages), req.MustSolve()
	return result, nil
}

func toyChoice(r model.Requirement, req model.Request) (_ model.Package, fits bool) {
	allowed := slices.DeleteFunc(slices.Clone(toyVersions), func(version string) bool {
		other := func(pin model.Pin) bool { return pin.Name == r.Name && pin.Version != version }
		unwanted := len(r.Constraints) > 0 && r.Constraints[0] != version && !slices.Contains(req.Relax, r.Name)
		return unwanted || slices.ContainsFunc(req.Force, other)
	})
	if old := cmp.Or(req.Locked, &model.Graph{}).ByName()[r.Name]; old != nil {
		if !req.Update.All && !slices.Contains(req.Update.Names, r.Name) && slices.Contains(allowed, old[0].Version) {
			return *old[0], true
		}
		kept := old[0].Version[:2*int(req.Update.Level)]
		allowed = slices.DeleteFunc(allowed, func(version string) bool { return !strings.HasPrefix(version, kept) })
	}
	if len(allowed) == 0 {
		return model.Package{}, false
	}
	return model.Package{Name: r.Name, Version: slices.Max(allowed), Source: model.Source{Kind: model.SourceCPAN}}, true
}

func (p *toyProject) Plan(context.Context, *model.Graph) (*install.Plan, error) { return &p.tree, nil }

func (p *toyProject) Install(_ context.Context, req install.Request) (install.Result, error) {
	if p.onInstall != nil {
		return p.onInstall(req)
	}
	return install.Result{Plan: &p.tree}, nil
}

func (p *toyProject) Vendor(ctx context.Context, req install.Request) (install.Result, error) {
	return p.Install(ctx, req)
}

func (p *toyProject) Clean(context.Context, *model.Graph, bool) ([]install.Item, error) {
	return p.tree.Extraneous, nil
}

func (p *toyProject) Environ(_ context.Context, _ *model.Graph, vars proc.Environ) (proc.Environ, error) {
	return vars.Set(p.name, "installed"), nil
}

func (p *toyProject) Releases(context.Context, *model.Graph, *model.Package, bool) (all []model.Release, _ error) {
	for _, version := range toyVersions {
		satisfies := func(d model.Dependency) bool { return cmp.Or(d.Constraint, version) == version }
		all = append(all, model.Release{Version: version, Satisfies: satisfies})
	}
	return all, nil
}

func (p *toyProject) Edit(text []byte, edits []model.Edit) ([]byte, error) {
	lines := slices.Collect(strings.Lines(string(text)))
	for _, edit := range edits {
		lines = slices.DeleteFunc(lines, func(line string) bool { return strings.Fields(line)[0] == edit.Name })
		if !edit.Remove {
			lines = append(lines, strings.TrimSpace(edit.Name+" "+edit.Constraint)+"\n")
		}
	}
	return []byte(strings.Join(lines, "")), nil
}

func (p *toyProject) Validate(context.Context) ([]ecosystem.Problem, error) { return p.problems, nil }

// folder is a scratch tree with the toy ecosystems "a" and "b".
type folder struct {
	*testing.T
	progress.Reporter
	top    string
	env    *env.Env
	a, b   *toy
	config Config
	said   []string
}

// newFolder takes pairs of a path and its text.
func newFolder(t *testing.T, files ...string) *folder {
	f := &folder{T: t, Reporter: progress.Discard, top: t.TempDir(), a: &toy{name: "a"}, b: &toy{name: "b"}}
	f.env = runenv.New(t, f.top)
	f.env.Report, f.config.Ecosystems = f, []ecosystem.Ecosystem{f.a, f.b}
	f.write(files...)
	return f
}

func (f *folder) Warnf(format string, args ...any) { f.Notef("warning: "+format, args...) }
func (f *folder) Notef(format string, args ...any) {
	f.said = append(f.said, fmt.Sprintf(format, args...))
}

func (f *folder) must(err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
}

func (f *folder) write(files ...string) {
	for pair := range slices.Chunk(files, 2) {
		path := filepath.Join(f.top, pair[0])
		f.must(os.MkdirAll(filepath.Dir(path), 0o755))
		f.must(os.WriteFile(path, []byte(pair[1]), 0o644))
	}
}

// read gives "" for a file that is missing.
func (f *folder) read(name string) string {
	text, _ := os.ReadFile(filepath.Join(f.top, name))
	return string(text)
}

func (f *folder) replace(name, old, replacement string) {
	f.Helper()
	f.contains(f.read(name), old)
	f.write(name, strings.Replace(f.read(name), old, replacement, 1))
}

func (f *folder) open() *Workspace {
	f.Helper()
	w, err := Open(f.Context(), f.env, f.config)
	f.must(err)
	f.Cleanup(w.Close)
	return w
}

func (f *folder) sync(plan Plan) ([]Outcome, error) { return f.open().Sync(f.Context(), plan) }

// lock writes both locks, and forgets what was said on the way.
func (f *folder) lock() *folder {
	f.Helper()
	_, err := f.sync(Plan{})
	f.must(err)
	f.said, f.a.requests = nil, nil
	return f
}

func (f *folder) contains(text, want string) {
	f.Helper()
	if !strings.Contains(text, want) {
		f.Errorf("%q lacks %q", text, want)
	}
}

func (f *folder) holds(name, want string) {
	f.Helper()
	if got := f.read(name); got != want {
		f.Errorf("%s holds %q, want %q", name, got, want)
	}
}

func (f *folder) says(want string) {
	f.Helper()
	f.contains(strings.Join(f.said, "\n"), want)
}

// fails requires an error of that kind, with want in its message or its hint.
func (f *folder) fails(err error, kind fault.Kind, want string) {
	f.Helper()
	if err == nil || fault.KindOf(err) != kind {
		f.Fatalf("got %v, want an error of kind %d with %q", err, kind, want)
	}
	_, _, hint := fault.Details(err)
	f.contains(err.Error()+"\n"+hint, want)
}
