// Package gemsource finds the gems of a Gemfile's sources (servers, git repositories and
// folders), and decides which source a name is taken from. It is safe for concurrent use.
package gemsource

import (
	"context"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/lockfile/gemlock"
	"depsolve/internal/model"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemfile"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/source/git"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
)

// Folders gives the files of a Gemfile's git and path sources.
type Folders struct {
	gemfile *gemfile.Gemfile
	config  *bundleconfig.Config
	git     *git.Client
}

// NewFolders returns the Folders of one Gemfile. It does no I/O.
func NewFolders(g *gemfile.Gemfile, config *bundleconfig.Config, client *git.Client) *Folders {
	return &Folders{gemfile: g, config: config, git: client}
}

// TreeKind says where a Tree lies.
type TreeKind int

// The kinds of Tree.
const (
	Export   TreeKind = iota // a commit's files in the cache, with no .git
	InPlace                  // a path source or a local override, which is used where it is
	Vendored                 // a commit's files in vendor/cache
)

// Tree is the folder of a git or path source.
type Tree struct {
	Dir  string
	Kind TreeKind
	// Revision is the commit of a git source.
	Revision string
	// Files lists an Export, and is nil for the other kinds.
	Files *cache.Tree
}

// Open returns the folder of a source. A git source without a Revision gets the commit that its ref names now.
// A local override is at whatever commit it has checked out.
func (f *Folders) Open(ctx context.Context, source model.Source) (*Tree, error) {
	if source.Kind == model.SourcePath {
		return f.openPath(source)
	}
	if gem, dir := f.override(source); dir != "" {
		return f.openOverride(gem, dir, source)
	}
	if vendored := f.vendored(source); textfile.IsDir(vendored) && !IsBare(vendored) {
		return &Tree{Dir: vendored, Kind: Vendored, Revision: source.Revision}, nil
	}
	repo, err := f.repo(ctx, source)
	if err != nil {
		return nil, err
	}
	commit := source.Revision
	if !git.IsCommitID(commit) {
		rev := git.Rev{Ref: source.Ref, Tag: source.Tag, Branch: source.Branch}
		if commit != "" {
			rev = git.Rev{Ref: commit}
		}
		if commit, err = repo.ResolveLoosely(ctx, rev); err != nil {
			return nil, err
		}
	}
	files, err := repo.Checkout(ctx, commit, source.Submodules)
	if err != nil {
		return nil, err
	}
	f.gemfile.Specs.AddExport(files.Dir, func(ctx context.Context, code, gitDir string) bool {
		return git.ReadsHistory(code) && repo.WriteGitDir(ctx, commit, files.Dir, gitDir, true) == nil
	})
	return &Tree{Dir: files.Dir, Kind: Export, Revision: commit, Files: files}, nil
}

// vendored returns where vendor/cache would have a git source, or "" if it has no revision yet.
func (f *Folders) vendored(source model.Source) string {
	if source.Revision == "" {
		return ""
	}
	return filepath.Join(f.config.CachePath(), DirName(source))
}

// IsBare reports whether a folder in vendor/cache is a bare repository, as some releases of Bundler 2.5 wrote.
func IsBare(dir string) bool {
	return dir != "" && textfile.IsDir(filepath.Join(dir, "objects")) && textfile.Exists(filepath.Join(dir, "HEAD"))
}

func (f *Folders) repo(ctx context.Context, source model.Source) (*git.Repo, error) {
	if vendored := f.vendored(source); IsBare(vendored) {
		return f.git.Vendored(ctx, vendored, source.Revision, source.Submodules)
	}
	return f.git.Repo(f.gitURL(source)), nil
}

// WriteGitDir is git.Repo's for a locked source. A commit whose files are vendored has no repository.
func (f *Folders) WriteGitDir(ctx context.Context, source model.Source, workTree, gitDir string, history bool) error {
	if textfile.IsDir(f.vendored(source)) {
		return errors.New("it comes from vendor/cache")
	}
	return f.git.Repo(f.gitURL(source)).WriteGitDir(ctx, source.Revision, workTree, gitDir, history)
}

func (f *Folders) openPath(source model.Source) (*Tree, error) {
	dir, _ := f.Local(source)
	info, err := os.Stat(dir)
	var problem *fault.Error
	switch {
	case errors.Is(err, fs.ErrNotExist):
		problem = fault.Input("the path %s cannot be used: %w", source.Location, fs.ErrNotExist)
	case err != nil:
		problem = fault.Input("the path %s cannot be used: %w", source.Location, err)
	case !info.IsDir():
		problem = fault.Input("the path %s is not a folder", source.Location)
	default:
		return &Tree{Dir: dir, Kind: InPlace}, nil
	}
	if declared := f.Declared(source); declared != nil {
		problem = problem.At(declared.File, declared.Line)
	}
	return nil, problem
}

// Local returns the folder of a source that is used where it lies: a path, or a git source with a local override.
func (f *Folders) Local(source model.Source) (dir string, ok bool) {
	if source.Kind == model.SourcePath {
		dir = f.expand(source.Location)
		// Bundler vendors the path gems that lie outside the project, and then prefers the copy.
		vendored := filepath.Join(f.config.CachePath(), filepath.Base(dir))
		if textfile.Exists(filepath.Join(vendored, ".bundlecache")) {
			return vendored, true
		}
		return dir, true
	}
	_, dir = f.override(source)
	return dir, dir != ""
}

// Specs returns the gemspecs in a source's tree. Where there are none and the Gemfile gives
// an exact version, it makes one up, as Bundler does; that one has no LoadedFrom.
func (f *Folders) Specs(ctx context.Context, tree *Tree, source model.Source) ([]*gemspec.Spec, error) {
	specs, err := f.gemfile.Specs.Find(ctx, tree.Dir, source.Glob)
	declared := f.Declared(source)
	hasExactVersion := declared != nil && declared.Name != "" && declared.Version != ""
	if err != nil || len(specs) > 0 || !hasExactVersion {
		return specs, err
	}
	spec := gemspec.New()
	spec.Name, spec.Summary, spec.Authors = declared.Name, declared.Name+", which has no gemspec", []string{"unknown"}
	if spec.Version, err = gemver.Parse(declared.Version); err != nil {
		return nil, fault.Input("%w", err).At(declared.File, declared.Line)
	}
	programs, _ := os.ReadDir(filepath.Join(tree.Dir, spec.Bindir))
	for _, program := range programs {
		if !program.IsDir() {
			spec.Executables = append(spec.Executables, program.Name())
		}
	}
	return []*gemspec.Spec{spec}, nil
}

// Declared returns the Gemfile's declaration of a source, or nil.
func (f *Folders) Declared(source model.Source) *gemfile.Source {
	for _, declared := range f.gemfile.Sources {
		if declared.Kind == source.Kind && f.Same(Model(declared), source) {
			return declared
		}
	}
	return nil
}

// Same reports whether two normalised sources are one, whatever their revisions and however a path is spelled.
func (f *Folders) Same(a, b model.Source) bool {
	a.Revision, b.Revision = "", ""
	if a != b && a.Kind == model.SourcePath && b.Kind == model.SourcePath {
		a.Location, b.Location = f.expand(a.Location), f.expand(b.Location)
	}
	return a == b
}

// Model returns a declared source as a Graph spells it.
func Model(declared *gemfile.Source) model.Source { return gemlock.Normalize(declared.Model()) }

func (f *Folders) expand(path string) string {
	if path = filepath.FromSlash(path); filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(filepath.Dir(f.gemfile.Path), path)
}

// gitURL is what to fetch: the Gemfile's spelling, with the credentials of the settings if it has none.
func (f *Folders) gitURL(source model.Source) string {
	remote := source.Location
	if declared := f.Declared(source); declared != nil {
		remote = strings.TrimSuffix(declared.Location, "/")
	}
	if u, err := url.Parse(remote); err == nil && (u.Scheme == "http" || u.Scheme == "https") {
		if u.User == nil {
			u.User = f.config.Credentials(remote)
			return u.String()
		}
		return remote
	}
	if first, _, _ := strings.Cut(remote, "/"); strings.Contains(first, ":") {
		return remote
	}
	return f.expand(remote)
}

// DirName is the folder of a git source under bundler/gems and vendor/cache: the repository's name and 12
// digits of the revision.
func DirName(source model.Source) string {
	name := strings.TrimRight(source.Location, `/\`)
	name = name[strings.LastIndexAny(name, `/\:`)+1:]
	if name != ".git" {
		name = strings.TrimSuffix(name, ".git")
	}
	return name + "-" + source.Revision[:min(len(source.Revision), 12)]
}
