package perl

import (
	"context"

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
