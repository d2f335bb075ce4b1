package perl

import (
	"context"

	"golang.org/x/sync/errgroup"

	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// checksumLookups bounds the goroutines that wait for a digest. The source bounds the requests.
const checksumLookups = 32

// fillChecksums looks up the digests that depsolve.lock has lost, and under --add-checksums all that it lacks.
func (p *project) fillChecksums(ctx context.Context, g *model.Graph) error {
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(checksumLookups)
	for i := range g.Packages {
		pkg := &g.Packages[i]
		// A leftover is never fetched, and may be on no mirror.
		if pkg.Checksum != "" || pkg.Archive == "" || !pkg.ChecksumLost && (!p.flags.addChecksums || len(pkg.Groups) == 0) {
			continue
		}
		group.Go(func() (err error) {
			defer fault.Recover(&err)
			release, err := p.source.Describe(ctx, *pkg)
			if err == nil {
				pkg.Checksum, pkg.ChecksumLost = release.Package.Checksum, false
			}
			return err
		})
	}
	return group.Wait()
}
