package cpan

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/source/git"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
	"depsolve/internal/web"
)

// Release is what a distribution's static metadata says. Callers do not modify it.
type Release struct {
	// Package has its checksum, its modules, and the requirements of the configure, build and
	// runtime phases, whose Names are empty.
	Package model.Package
	// StaticInstall says that installers need not meet the configure requirements.
	StaticInstall bool
	// Scanned says that the modules were found in its files, so a version may be missing.
	Scanned bool
	// Dynamic says that META admits to being a guess.
	Dynamic bool
	// Unseen says that all this comes from a .meta file which leaves nothing for the build script to decide.
	Unseen bool
	// Inner lists those of its modules that have no file of their own.
	Inner []string
}

// releaseFormat changes with the fields of a Release, so that one in the cache has them all.
const releaseFormat = " 3"

// Listed returns the package for a path under authors/id, with nothing that only its metadata can tell.
func Listed(archive string) model.Package {
	name, version := Split(archive)
	return model.Package{Name: name, Version: version, Archive: archive, Source: model.Source{Kind: model.SourceCPAN}}
}

// Constraint spells a range as a Dependency holds it.
func Constraint(r perlver.Range) string {
	if r.String() == "0" {
		return ""
	}
	return strings.Join(r.Clauses(), ", ")
}

// Describe reads the metadata of the release at pkg's Source and Archive. It prefers the .meta file,
// and fetches the archive only if that, its list of modules, or a published checksum is missing,
// or if the build script has a say in the requirements.
func (s *Source) Describe(ctx context.Context, pkg model.Package) (*Release, error) {
	return s.releases.Do(ctx, s.identity(&pkg), func() (*Release, error) {
		key := cache.Key{Kind: "cpan-releases", Name: s.identity(&pkg) + s.diskStamp(&pkg) + releaseFormat}
		if release, ok := cache.ReadJSON[Release](s.env.Cache, key); ok {
			release.Package.Source = pkg.Source
			return &release, nil
		}
		release, err := s.describe(ctx, pkg)
		if err != nil {
			return nil, err
		}
		cache.WriteJSON(s.env.Cache, key, release)
		return release, nil
	})
}

func (s *Source) diskStamp(pkg *model.Package) string {
	if path, _ := s.onDisk(pkg); path != "" {
		if info, err := os.Stat(path); err == nil {
			return fmt.Sprint(" ", path, info.Size(), info.ModTime().UnixNano())
		}
	}
	return ""
}

func (s *Source) describe(ctx context.Context, pkg model.Package) (*Release, error) {
	// Only the first mirror's .meta file can stand in for the archive, since a mirror further down
	// the list may hold another file at the same path.
	if hosts := s.hosts(&pkg); len(hosts) > 0 && ValidPath(pkg.Archive) {
		published := par.Start(func() (web.Digest, error) { return s.published(ctx, hosts[0], pkg.Archive) })
		meta, metaErr := s.metaFile(ctx, hosts[0], pkg.Archive)
		digest, err := published.Wait()
		err = cmp.Or(metaErr, err)
		if err != nil && !errors.Is(err, web.ErrOffline) {
			return nil, err
		}
		if meta != nil && len(meta.Provides) > 0 && isFinal(meta) && digest.SHA256 != "" {
			pkg.Checksum = digestPrefix + digest.SHA256
			release := newRelease(pkg, meta, meta.Provides)
			release.Unseen = true
			return release, nil
		}
	}
	return s.DescribeFiles(ctx, pkg)
}

// metaFile returns nil when there is none that can be read: the archive then has the last word.
func (s *Source) metaFile(ctx context.Context, mirror, archive string) (*cpanmeta.Meta, error) {
	url := fileURL(mirror, path.Join(path.Dir(archive), Stem(archive)+".meta"))
	response, err := s.web.Get(ctx, request(url, cpanmeta.MaxSize))
	if web.IsDeclined(err) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	meta, err := cpanmeta.Parse(response.Body)
	if err != nil {
		s.env.Report.Debugf("cannot read %s: %v", url, err)
	}
	return meta, nil
}

// DescribeFiles is Describe from the release's own files, for any kind of source. Its answer is not cached.
func (s *Source) DescribeFiles(ctx context.Context, pkg model.Package) (*Release, error) {
	tree, digest, err := s.Unpacked(ctx, &pkg)
	if err != nil {
		return nil, err
	}
	if pkg.Source.Kind != model.SourceGit {
		pkg.Checksum = digest
	}
	files := os.DirFS(tree.Dir)
	meta, err := cpanmeta.Load(files, "META")
	if err != nil {
		if !errors.Is(err, fs.ErrNotExist) {
			s.env.Report.Warnf("%s: %v; its requirements will be known once it is configured", label(&pkg), err)
		}
		meta = &cpanmeta.Meta{Dynamic: true}
	}
	provides := meta.Provides
	if len(provides) == 0 {
		if provides, err = cpanmeta.Scan(files, meta); err != nil {
			return nil, err
		}
	}
	if pkg.Archive == "" {
		pkg.Name, pkg.Version = ownName(pkg.Name, meta, provides)
	}
	release := newRelease(pkg, meta, provides)
	namesNoBuilder := len(meta.Requires(cpanmeta.Configure)) == 0 && !meta.StaticInstall
	if namesNoBuilder && textfile.IsFile(filepath.Join(tree.Dir, "Build.PL")) {
		// Releases from before configure requirements took Module::Build for granted.
		implied := model.Dependency{Module: "Module::Build", Constraint: ">= 0.38", Phase: cpanmeta.Configure}
		release.Package.Dependencies = append(release.Package.Dependencies, implied)
	}
	return release, nil
}

// ownName names a release that is not on CPAN by its META, or else by the module that was asked for.
func ownName(module string, meta *cpanmeta.Meta, provides []cpanmeta.Provided) (name, version string) {
	name, version = strings.ReplaceAll(meta.Name, "::", "-"), meta.Version
	if !ValidPath(name) || archive.SafeName("name", name) != nil {
		name = strings.ReplaceAll(module, "::", "-")
	}
	if !ValidPath(version) || archive.SafeName("version", version) != nil {
		version = ""
		if i := slices.IndexFunc(provides, func(p cpanmeta.Provided) bool { return p.Module == module }); i >= 0 {
			version = provides[i].Version
		}
	}
	return name, cmp.Or(version, "0")
}

func newRelease(pkg model.Package, meta *cpanmeta.Meta, provides []cpanmeta.Provided) *Release {
	release := &Release{StaticInstall: meta.StaticInstall, Scanned: len(meta.Provides) == 0, Dynamic: meta.Dynamic}
	pkg.Provides, pkg.Dependencies = nil, Edges(meta.Prereqs, cpanmeta.Configure, cpanmeta.Build, cpanmeta.Runtime)
	for _, p := range provides {
		pkg.Provides = append(pkg.Provides, model.Module{Name: p.Module, Version: p.Version})
		if p.File != "" && !loadsFrom(p.Module, p.File) {
			release.Inner = append(release.Inner, p.Module)
		}
	}
	release.Package = pkg
	return release
}

// loadsFrom reports whether a release's file is the one that `use` would find for a module.
func loadsFrom(module, file string) bool {
	own := "/" + strings.ReplaceAll(module, "::", "/") + ".pm"
	return strings.HasSuffix(own, "/"+strings.TrimPrefix(strings.TrimSuffix(path.Clean(file), ".PL"), "lib/"))
}

// DescribeOutside reads the release of a module that a git repository or a plain URL holds now.
// With refresh, an archive that was downloaded before is downloaded again.
func (s *Source) DescribeOutside(
	ctx context.Context, module string, source model.Source, refresh bool,
) (*Release, error) {
	pkg := model.Package{Name: module, Source: source}
	return s.releases.Do(ctx, source.Location+" @"+source.Ref, func() (_ *Release, err error) {
		if source.Kind == model.SourceGit {
			pkg.Source.Revision, err = s.git.Repo(s.reach(source.Location)).Resolve(ctx, git.Rev{Ref: source.Ref})
			if err != nil {
				return nil, err
			}
		} else if refresh && !s.env.Offline {
			s.env.Cache.Remove(s.archiveKey(&pkg))
		}
		return s.DescribeFiles(ctx, pkg)
	})
}
