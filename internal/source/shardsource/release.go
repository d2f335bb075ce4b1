package shardsource

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/parse/shardyml"
	"depsolve/internal/source/vcs"
	"depsolve/internal/textfile"
	"depsolve/internal/version/shardver"
)

// Release is one version of a shard.
type Release struct {
	Name    string
	Version string
	// Source has the commit as its Revision, except for a folder.
	Source model.Source
	// Spec is nil if the release has no shard.yml. Its sources have been admitted. It is shared: do not change it.
	Spec *shardyml.Spec
	// checksum is the lock's for the vendored archive, if it has one.
	checksum string
}

// Tagged returns the release that a version's tag names now.
func (s *Sources) Tagged(ctx context.Context, name string, source model.Source, version string) (Release, error) {
	var err error
	r := Release{Name: name, Version: version, Source: Origin(source)}
	if source.Kind != model.SourcePath {
		r.Source.Revision, err = s.repository(name, source).Resolve(ctx, model.Source{Tag: shardver.Tag(version)})
		if err != nil {
			return r, err
		}
	}
	r.Spec, err = s.spec(ctx, r)
	return r, err
}

// Commit returns the commit that source's ref names now, or with no ref that of the default branch.
func (s *Sources) Commit(ctx context.Context, name string, source model.Source) (string, error) {
	return s.repository(name, source).Resolve(ctx, source)
}

// AtRef returns the release at that commit.
func (s *Sources) AtRef(ctx context.Context, name string, source model.Source) (r Release, err error) {
	r = Release{Name: name, Source: Origin(source)}
	if r.Source.Revision, err = s.Commit(ctx, name, source); err != nil {
		return r, err
	}
	return s.versioned(ctx, r)
}

// versioned gives a commit the version that its shard.yml has.
func (s *Sources) versioned(ctx context.Context, r Release) (_ Release, err error) {
	if r.Spec, err = s.spec(ctx, r); err != nil {
		return r, err
	}
	if r.Spec == nil {
		return r, fault.Unmet("%s has no %s", r.Source, shardyml.FileName)
	}
	r.Version = shardver.AtCommit(r.Spec.Version, string(r.Source.Kind), r.Source.Revision)
	return r, nil
}

// Locked returns the release that a lock names, with no fetch if the cache or vendor/cache has it.
func (s *Sources) Locked(ctx context.Context, pkg *model.Package) (r Release, err error) {
	r = Release{Name: pkg.Name, Version: pkg.Version, Source: Origin(pkg.Source), checksum: pkg.Checksum}
	if pkg.Source.Kind != model.SourcePath {
		if r.Source.Revision, err = s.lockedCommit(ctx, pkg); err != nil {
			return r, withdrawn(pkg, err)
		}
		if shardver.Base(pkg.Version) == "" {
			return s.versioned(ctx, r)
		}
	}
	r.Spec, err = s.spec(ctx, r)
	return r, withdrawn(pkg, err)
}

// Files returns the files of a locked package that is not a folder, and their commit.
func (s *Sources) Files(ctx context.Context, pkg *model.Package) (tree *cache.Tree, commit string, err error) {
	if commit, err = s.lockedCommit(ctx, pkg); err != nil {
		return nil, "", withdrawn(pkg, err)
	}
	repo := s.repository(pkg.Name, pkg.Source)
	if _, cached := repo.CachedCheckout(commit); !cached {
		if file, _ := s.findVendored(pkg.Name, pkg.Version, pkg.Source, commit); file != "" {
			if pkg.Checksum == "" {
				s.env.Report.Warnf("%s is taken from vendor/cache unchecked; "+
					"`depsolve vendor` records its checksum in depsolve.lock", pkg.Name)
			}
			tree, err = s.unpackVendored(ctx, file, pkg.Checksum)
			return tree, commit, err
		}
	}
	tree, err = repo.Checkout(ctx, commit)
	return tree, commit, withdrawn(pkg, err)
}

// CachedTag returns the commit that a tag had when its repository was last fetched, if it ever was.
func (s *Sources) CachedTag(name string, source model.Source, tag string) (string, bool) {
	return s.repository(name, source).CachedTag(tag)
}

// lockedCommit returns a locked package's commit. Whenever that has to be fetched by its tag,
// the tag must still name the commit that was recorded.
func (s *Sources) lockedCommit(ctx context.Context, pkg *model.Package) (string, error) {
	repo, recorded := s.repository(pkg.Name, pkg.Source), pkg.Source.Revision
	if id := shardver.Commit(pkg.Version); IsFullID(id) {
		return id, nil
	} else if id != "" {
		return repo.Resolve(ctx, model.Source{Ref: id})
	}
	if recorded != "" {
		if _, ok := repo.CachedCheckout(recorded); ok {
			return recorded, nil
		}
	}
	if file, commit := s.findVendored(pkg.Name, pkg.Version, pkg.Source, recorded); file != "" {
		return commit, nil
	}
	tag := shardver.Tag(pkg.Version)
	commit, err := repo.LockedTag(ctx, tag)
	if err != nil || recorded == "" || commit == recorded {
		return commit, err
	}
	// The cache may be older than the lock.
	commit, err = repo.Resolve(ctx, model.Source{Tag: tag})
	if err == nil && commit != recorded {
		err = MovedTag(pkg, commit)
	}
	return commit, err
}

// IsFullID reports whether id is a whole commit id: SHA-1, or Fossil's SHA3-256.
func IsFullID(id string) bool { return len(id) == 40 || len(id) == 64 }

// MovedTag is the error for a release whose tag no longer names its locked commit.
func MovedTag(pkg *model.Package, now string) error {
	return fault.Outside("the tag %s of %s has moved\n  depsolve.lock has commit %s\n  %s has commit %s",
		shardver.Tag(pkg.Version), pkg.Name, pkg.Source.Revision, pkg.Source.Location, now).
		WithHint("if you trust the change, run `depsolve update %s`", pkg.Name)
}

func withdrawn(pkg *model.Package, err error) error {
	if !errors.Is(err, vcs.ErrNotFound) {
		return err
	}
	return fault.Unmet("%w",
		model.Withdraw(pkg.Name, "%s is locked at %s, but %v", pkg.Name, shardver.Short(pkg.Version), err))
}

// spec returns the shard.yml at r's revision, reading it once a run.
func (s *Sources) spec(ctx context.Context, r Release) (*shardyml.Spec, error) {
	if r.Source.Kind == model.SourcePath {
		return s.folderSpec(r.Name, r.Source)
	}
	// The version and the checksum decide whether a vendored archive may stand for the commit.
	key := fmt.Sprintln(r.Name, r.Version, r.checksum, r.Source.Kind, r.Source.Location, r.Source.Revision)
	return s.specs.Do(ctx, key, func() (*shardyml.Spec, error) {
		raw, err := s.specText(ctx, r)
		if errors.Is(err, errNoSpec) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		label := fmt.Sprintf("%s at %.7s", r.Name, r.Source.Revision)
		if shardver.Base(r.Version) != "" {
			label = r.Name + " " + shardver.Short(r.Version)
		}
		return s.parse(shardyml.FileName+" of "+label, raw)
	})
}

var errNoSpec = errors.New("no " + shardyml.FileName)

func (s *Sources) specText(ctx context.Context, r Release) (raw []byte, err error) {
	repo, commit := s.repository(r.Name, r.Source), r.Source.Revision
	tree, ok := repo.CachedCheckout(commit)
	if !ok {
		if file, _ := s.findVendored(r.Name, r.Version, r.Source, commit); file != "" {
			tree, err = s.unpackVendored(ctx, file, r.checksum)
		} else if objects, ok := repo.(gitRepository); ok {
			return s.specObject(ctx, objects, commit)
		} else {
			tree, err = repo.Checkout(ctx, commit)
		}
		if err != nil {
			return nil, err
		}
	}
	raw, _, err = textfile.Read(filepath.Join(tree.Dir, shardyml.FileName))
	if errors.Is(err, fs.ErrNotExist) {
		err = errNoSpec
	}
	return raw, err
}

func (s *Sources) specObject(ctx context.Context, repo gitRepository, commit string) ([]byte, error) {
	raw, err := repo.ReadFile(ctx, commit, shardyml.FileName)
	if err == fs.ErrNotExist { //nolint:errorlint // a failure of the cache may wrap it too
		return nil, errNoSpec
	}
	if err == nil {
		raw, _, err = textfile.Decode(raw)
	}
	return raw, err
}

// SpecIn returns the shard.yml in a folder, or nil if there is none.
func (s *Sources) SpecIn(dir string) (*shardyml.Spec, error) {
	path := filepath.Join(dir, shardyml.FileName)
	text, _, err := textfile.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return s.parse(path, text)
}

func (s *Sources) folderSpec(name string, source model.Source) (*shardyml.Spec, error) {
	dir := s.Folder(source)
	if !textfile.IsDir(dir) {
		return nil, fault.Unmet("the path of %s, %s, is not a folder", name, dir)
	}
	spec, err := s.SpecIn(dir)
	if spec == nil && err == nil {
		err = fault.Unmet("the path of %s, %s, has no %s", name, dir, shardyml.FileName)
	}
	return spec, err
}

func (s *Sources) parse(file string, text []byte) (*shardyml.Spec, error) {
	spec, err := shardyml.ParseRelease(file, text)
	if err != nil {
		return nil, err
	}
	for i := range spec.Dependencies {
		spec.Dependencies[i].Source = s.Admit(spec.Dependencies[i].Source)
	}
	return spec, nil
}
