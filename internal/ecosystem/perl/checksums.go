package perl

import (
	"context"
	"slices"

	"depsolve/internal/install"
	"depsolve/internal/model"
	"depsolve/internal/par"
)

// checksumLookups bounds the goroutines that wait for a digest. The source bounds the requests.
const checksumLookups = 32

// fillChecksums looks up the digests that depsolve.lock has lost, and under --add-checksums all that it lacks.
func (p *project) fillChecksums(ctx context.Context, g *model.Graph) error {
	var lacking []*model.Package
	for i := range g.Packages {
		// An entry that nothing requires is never fetched, and may be on no mirror.
		pkg := &g.Packages[i]
		wanted := pkg.ChecksumLost || p.opts.AddChecksums && len(pkg.Groups) > 0
		if wanted && pkg.Checksum == "" && pkg.Archive != "" {
			lacking = append(lacking, pkg)
		}
	}
	return par.Each(ctx, lacking, checksumLookups, func(ctx context.Context, pkg *model.Package) error {
		release, err := p.source.Describe(ctx, *pkg)
		if err == nil {
			pkg.Checksum, pkg.ChecksumLost = release.Package.Checksum, false
		}
		return err
	})
}

// checksumsOf returns the digests of the releases that were just installed, for those that g has none for. It asks for
// the archives itself, because a release whose files came from the cache was never unpacked.
func (p *project) checksumsOf(
	ctx context.Context, g *model.Graph, installed []install.Item,
) map[model.PackageID]string {
	checksums := map[model.PackageID]string{}
	for i := range g.Packages {
		pkg := &g.Packages[i]
		lacksOne := pkg.Checksum == "" && pkg.Archive != ""
		if !lacksOne || !slices.Contains(installed, install.Item{Name: pkg.Name, Version: pkg.Version}) {
			continue
		}
		// The install has succeeded, so an archive that has left the cache and cannot be fetched only stays unknown.
		if digest, err := p.source.Checksum(ctx, pkg); err == nil {
			checksums[pkg.ID()] = digest
		}
	}
	return checksums
}
