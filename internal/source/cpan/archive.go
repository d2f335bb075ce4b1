package cpan

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/par"
	"depsolve/internal/redact"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

const digestPrefix = "sha256:"

// Unpacked returns a release's verified files, with its build script at the top, and a digest
// that identifies them. A package with a checksum whose tree is cached needs no archive.
func (s *Source) Unpacked(ctx context.Context, pkg *model.Package) (*cache.Tree, string, error) {
	if pkg.Source.Kind == model.SourceGit {
		tree, err := s.git.Repo(s.reach(pkg.Source.Location)).Checkout(ctx, pkg.Source.Revision, true)
		return tree, "git:" + pkg.Source.Revision, err
	}
	if pkg.Checksum != "" {
		if tree, ok := s.env.Cache.LookupTree(treeKey(pkg.Checksum)); ok {
			return tree, pkg.Checksum, nil
		}
	}
	file, err := s.fetch(ctx, pkg)
	if err != nil {
		return nil, "", err
	}
	digest := digestPrefix + file.SHA256
	tree, err := s.env.Cache.Tree(ctx, treeKey(digest), func(dir string) ([]byte, error) {
		return nil, archive.ExtractFile(ctx, file.Path, dir,
			archive.Options{StripTop: true, KeepTimes: true, OldDialects: true})
	})
	if err != nil {
		return nil, "", fault.Outside("cannot unpack %s: %w", label(pkg), err)
	}
	return tree, digest, nil
}

func treeKey(digest string) cache.Key { return cache.Key{Kind: "cpan-dists", Name: digest} }

// Archive returns the path of a release's verified archive, or "" for a git source.
func (s *Source) Archive(ctx context.Context, pkg *model.Package) (string, error) {
	if pkg.Source.Kind == model.SourceGit {
		return "", nil
	}
	file, err := s.fetch(ctx, pkg)
	return file.Path, err
}

// Checksum returns that of a release's verified archive, as a Package holds it, without unpacking it.
func (s *Source) Checksum(ctx context.Context, pkg *model.Package) (string, error) {
	file, err := s.fetch(ctx, pkg)
	return digestPrefix + file.SHA256, err
}

func label(pkg *model.Package) string {
	if pkg.Archive != "" {
		return pkg.Archive
	}
	return pkg.Source.Location
}

// hosts lists the mirrors that may have a release.
func (s *Source) hosts(pkg *model.Package) []string {
	switch {
	case pkg.Source.Kind == model.SourceURL:
		return nil
	case pkg.Source.Location != "":
		return []string{strings.TrimRight(s.reach(pkg.Source.Location), "/")}
	case s.opts.BackPAN != "":
		return append(slices.Clip(s.opts.Mirrors), s.opts.BackPAN)
	}
	return s.opts.Mirrors
}

// identity names a release in the cache. Two mirrors may have different files at one path.
func (s *Source) identity(pkg *model.Package) string {
	if pkg.Source.Location != "" {
		return pkg.Source.Location + " " + pkg.Archive
	}
	return strings.Join(s.opts.Mirrors, " ") + " " + pkg.Archive
}

func (s *Source) archiveKey(pkg *model.Package) cache.Key {
	return cache.Key{Kind: "cpan-archives", Name: s.identity(pkg)}
}

func (s *Source) fetch(ctx context.Context, pkg *model.Package) (cache.File, error) {
	if (pkg.Archive != "" || pkg.Source.Kind != model.SourceURL) && !ValidPath(pkg.Archive) {
		return cache.File{}, fault.Input("%q is not the path of a CPAN release", pkg.Archive)
	}
	locked := web.Digest{SHA256: strings.TrimPrefix(pkg.Checksum, digestPrefix), From: "depsolve.lock"}
	return s.archives.Do(ctx, s.identity(pkg)+pkg.Checksum, func() (cache.File, error) {
		if path, mirror := s.onDisk(pkg); path != "" {
			return s.verifyInPlace(ctx, path, mirror, pkg.Archive, locked)
		}
		key := s.archiveKey(pkg)
		if file, ok := s.env.Cache.LookupFile(key); ok {
			if mismatch := locked.Check(file.SHA256, label(pkg)); mismatch == nil || s.env.Offline {
				return file, mismatch
			}
			s.env.Cache.Remove(key)
		}
		file, err := s.env.Cache.File(ctx, key, func(f *os.File) (string, error) {
			return s.download(ctx, pkg, locked, f)
		})
		if err != nil {
			return file, err
		}
		return file, locked.Check(file.SHA256, label(pkg))
	})
}

// VendorPath returns where a release's archive lies within vendor/cache, with forward slashes.
func VendorPath(pkg *model.Package) string {
	if pkg.Archive != "" {
		return "authors/id/" + pkg.Archive
	}
	sum := sha256.Sum256([]byte(pkg.Source.Location))
	return "urls/" + hex.EncodeToString(sum[:16])
}

// onDisk finds an archive that need not be downloaded, and the mirror that it is part of, if any.
// Such files are not cached, since they can be replaced.
func (s *Source) onDisk(pkg *model.Package) (path, mirror string) {
	path = filepath.Join(s.opts.Vendor, filepath.FromSlash(VendorPath(pkg)))
	if s.opts.Vendor != "" && textfile.IsFile(path) {
		return path, ""
	}
	path, isFileURL := web.FilePath(s.env.Scope, s.reach(pkg.Source.Location))
	if isFileURL && pkg.Source.Kind == model.SourceURL && textfile.IsFile(path) {
		return path, ""
	}
	for _, mirror := range s.hosts(pkg) {
		path, ok := web.FilePath(s.env.Scope, fileURL(mirror, pkg.Archive))
		if !ok {
			break
		}
		if textfile.IsFile(path) {
			return path, mirror
		}
	}
	return "", ""
}

func (s *Source) verifyInPlace(
	ctx context.Context, path, mirror, archive string, want web.Digest,
) (file cache.File, err error) {
	if want.SHA256 == "" && mirror != "" {
		if want, err = s.published(ctx, mirror, archive); err != nil {
			return file, err
		}
	}
	sum, err := web.HashFile(path)
	if err != nil {
		return file, err
	}
	return cache.File{Path: path, SHA256: sum}, want.Check(sum, path)
}

func (s *Source) download(ctx context.Context, pkg *model.Package, locked web.Digest, f *os.File) (string, error) {
	if pkg.Source.Kind == model.SourceURL {
		return s.web.Download(ctx, request(s.reach(pkg.Source.Location), 0), locked, f)
	}
	for _, mirror := range s.hosts(pkg) {
		// The archive and its CHECKSUMS are asked for together, to save a round trip.
		want := par.Start(func() (web.Digest, error) {
			if locked.SHA256 != "" {
				return locked, nil
			}
			return s.published(ctx, mirror, pkg.Archive)
		})
		url := fileURL(mirror, pkg.Archive)
		sum, err := s.web.Download(ctx, request(url, 0), locked, f)
		digest, digestErr := want.Wait()
		switch {
		case errors.Is(err, web.ErrNotFound):
			continue
		case web.Status(err) == http.StatusForbidden && s.lacks(ctx, mirror, pkg):
			s.env.Report.Debugf("%s is forbidden, and not in that mirror's index", redact.URL(url))
			continue
		case err != nil:
			return "", err
		case digestErr != nil:
			return "", digestErr
		}
		return sum, digest.Check(sum, redact.URL(url))
	}
	hosts := redact.Credentials(strings.Join(s.hosts(pkg), " or "))
	gone := fault.Unmet("%w",
		model.Withdraw(pkg.Name, "%s is locked at %s, but %s is not on %s", pkg.Name, pkg.Version, pkg.Archive, hosts))
	if s.opts.BackPAN == "" {
		gone.Hint = "DEPSOLVE_CPAN_BACKPAN can name a mirror that keeps old releases"
	}
	return "", gone
}

// lacks reports whether a mirror's 403 for a release is a bucket's way to say 404: its index can be read, so that we
// are let in, and does not offer the release. A BackPAN has no index to tell by.
func (s *Source) lacks(ctx context.Context, mirror string, pkg *model.Package) bool {
	if mirror == s.opts.BackPAN && !slices.Contains(s.opts.Mirrors, mirror) {
		return true
	}
	isOffered := func(e Entry) bool { return e.Archive == pkg.Archive }
	for _, module := range append(slices.Clip(pkg.Provides),
		model.Module{Name: strings.ReplaceAll(pkg.Name, "-", "::")}) {
		if entries, err := s.listed(ctx, mirror, module.Name); err != nil || slices.ContainsFunc(entries, isOffered) {
			return false
		}
	}
	return true
}
