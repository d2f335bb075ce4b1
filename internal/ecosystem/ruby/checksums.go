package ruby

import (
	"context"
	"errors"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/gemsource"
	"depsolve/internal/web"
)

// maxDownloads bounds the gems that are downloaded at once for their checksums.
const maxDownloads = 16

func lacksChecksum(pkg *model.Package) bool {
	return pkg.Checksum == "" && pkg.Source.Kind == model.SourceRubygems
}

// settleChecksums gives each gem the digest that the lock or the index has, and fails if those differ.
// Where an index has none at all, or the lock must have every one, the gem is downloaded.
func (r *resolution) settleChecksums(ctx context.Context, c *catalog, chosen specSet) error {
	var downloads errgroup.Group
	downloads.SetLimit(maxDownloads)
	var blank []*model.Package
	for _, name := range chosen.names() {
		for _, pkg := range chosen[name] {
			listed, err := c.listed(ctx, pkg)
			if err == nil {
				err = r.mergeChecksums(pkg, listed)
			}
			if err != nil {
				return errors.Join(err, downloads.Wait())
			}
			if !r.checksums || !lacksChecksum(pkg) || r.req.Trial {
				continue
			}
			blank = append(blank, pkg)
			if listed != nil && (r.needsChecksums() || listed.Costly()) {
				downloads.Go(func() error { return measure(ctx, pkg, listed) })
			}
		}
	}
	if err := downloads.Wait(); err != nil {
		return err
	}
	r.reportBlank(slices.DeleteFunc(blank, func(pkg *model.Package) bool { return !lacksChecksum(pkg) }))
	return nil
}

// needsChecksums reports whether a blank checksum is worth a download.
func (r *resolution) needsChecksums() bool {
	return r.opts.AddChecksums || refusesBlankChecksums(r.locked)
}

// listed returns the index's entry for a chosen variant, if the index was read and has one.
func (c *catalog) listed(ctx context.Context, pkg *model.Package) (*gemsource.Variant, error) {
	if g, err := c.gem(ctx, pkg.Name); err != nil || g.offer == nil || g.offer.Source != pkg.Source {
		return nil, err
	}
	builds, err := c.builds(ctx, pkg)
	at := slices.IndexFunc(builds, func(v *gemsource.Variant) bool {
		return v.Platform == platformOf(pkg) && !v.Locked()
	})
	if at >= 0 {
		return builds[at], nil
	}
	return nil, err
}

func (r *resolution) mergeChecksums(pkg *model.Package, listed *gemsource.Variant) error {
	for _, locked := range r.kept[pkg.Name] {
		if locked.ID() == pkg.ID() && locked.Checksum != "" {
			pkg.Checksum = locked.Checksum
			break
		}
	}
	if listed == nil || listed.Checksum() == "" {
		return nil
	}
	if pkg.Checksum != "" && pkg.Checksum != listed.Checksum() && !r.config.Bool("disable_checksum_validation", false) {
		return fault.Outside("%w for %s:\n  %s has %s\n  the index of %s has %s",
			web.ErrChecksum, describe(pkg), r.lockName(), pkg.Checksum, pkg.Source.Location, listed.Checksum()).
			WithHint("the gem may have been replaced; if you trust the server, "+
				"delete its checksum from %s and depsolve.lock", r.lockName())
	}
	pkg.Checksum = listed.Checksum()
	return nil
}

func measure(ctx context.Context, pkg *model.Package, listed *gemsource.Variant) (err error) {
	defer fault.Recover(&err)
	if pkg.Checksum, err = listed.Measure(ctx); errors.Is(err, web.ErrNotFound) || errors.Is(err, web.ErrOffline) {
		return nil
	}
	return err
}

func (r *resolution) reportBlank(blank []*model.Package) {
	switch {
	case len(blank) == 0:
	case refusesBlankChecksums(r.locked):
		r.warnf("could get neither a checksum nor the archive of %s; --frozen refuses such a lock, "+
			"unless you delete the CHECKSUMS section of %s", abridge(blank), r.lockName())
	case r.opts.AddChecksums:
		r.warnf("could get neither a checksum nor the archive of %s", abridge(blank))
	default:
		r.notes.Notef("The index has no checksum for %s; `depsolve lock --add-checksums` downloads the gems "+
			"to get them", abridge(blank))
	}
}

// abridge names the first few packages of a list.
func abridge(packages []*model.Package) string {
	const shown = 3
	var names []string
	for _, pkg := range packages[:min(len(packages), shown)] {
		names = append(names, describe(pkg))
	}
	if len(packages) > shown {
		names = append(names, "others")
	}
	return strings.Join(names, ", ")
}
