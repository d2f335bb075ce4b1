package cpan

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/model"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/web"
)

// About is what a release says for people to read.
type About struct {
	cpanmeta.About
	// HasMeta is false for a release with no META file that can be read.
	HasMeta bool
	// Checksum is spelt as a Package's. It is empty for a git source.
	Checksum string
}

// About reads a release's .meta file, and its archive only if that or a published checksum is missing.
func (s *Source) About(ctx context.Context, pkg *model.Package) (about About, err error) {
	key := cache.Key{Kind: "cpan-about", Name: s.identity(pkg) + pkg.Source.Revision + pkg.Checksum + s.diskStamp(pkg)}
	if about, ok := cache.ReadJSON[About](s.env.Cache, key); ok {
		return about, nil
	}
	about, err = s.aboutMetaFile(ctx, pkg)
	if err == nil && !about.HasMeta {
		about, err = s.aboutFiles(ctx, pkg)
	}
	if err != nil {
		return About{}, err
	}
	cache.WriteJSON(s.env.Cache, key, about)
	return about, nil
}

// aboutMetaFile answers from the .meta file and the CHECKSUMS of the first mirror, which spares the download.
// The answer is empty if either is missing, or if the archive is on this machine anyway.
func (s *Source) aboutMetaFile(ctx context.Context, pkg *model.Package) (About, error) {
	hosts := s.hosts(pkg)
	if path, _ := s.onDisk(pkg); path != "" || len(hosts) == 0 || !ValidPath(pkg.Archive) {
		return About{}, nil
	}
	meta, err := s.metaFile(ctx, hosts[0], pkg.Archive)
	checksum := pkg.Checksum
	if meta != nil && checksum == "" {
		var digest web.Digest
		digest, err = s.published(ctx, hosts[0], pkg.Archive)
		if digest.SHA256 != "" {
			checksum = digestPrefix + digest.SHA256
		}
	}
	if errors.Is(err, web.ErrOffline) {
		return About{}, nil
	}
	if meta == nil || checksum == "" {
		return About{}, err
	}
	return About{meta.About, true, checksum}, nil
}

func (s *Source) aboutFiles(ctx context.Context, pkg *model.Package) (about About, _ error) {
	tree, digest, err := s.Unpacked(ctx, pkg)
	if err != nil {
		return about, err
	}
	if pkg.Source.Kind != model.SourceGit {
		about.Checksum = digest
	}
	if meta, err := cpanmeta.Load(os.DirFS(tree.Dir), "META"); err == nil {
		about.About, about.HasMeta = meta.About, true
	}
	return about, nil
}

// DownloadURL returns where anybody can get a release's archive. It is "" if only this machine's settings say,
// since a private mirror may as well be a proxy.
func (s *Source) DownloadURL(pkg *model.Package) string {
	switch {
	case pkg.Source.Kind == model.SourceURL:
		return pkg.Source.Location
	case pkg.Source.Kind != model.SourceCPAN:
		return ""
	case pkg.Source.Location != "":
		return fileURL(strings.TrimRight(pkg.Source.Location, "/"), pkg.Archive)
	case slices.ContainsFunc(s.opts.Mirrors, func(mirror string) bool { return !IsPublic(mirror) }):
		return ""
	}
	return fileURL(DefaultMirror, pkg.Archive)
}
