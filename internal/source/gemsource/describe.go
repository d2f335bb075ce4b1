package gemsource

import (
	"context"
	"errors"
	"slices"
	"strings"

	"depsolve/internal/model"
	"depsolve/internal/parse/gemspec"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// Published is what a server or vendor/cache has of one locked gem.
type Published struct {
	Spec *gemspec.Spec
	// Remote is the server that has it. It is empty if there are several, and it is not known which.
	Remote string
	// SHA256 is in hex, or empty.
	SHA256 string
}

// Published reads the specification of a gem from a server. With checksum set, it asks the index for a digest
// that pkg lacks. After an error, the result still has what was found before it.
func (s *Sources) Published(ctx context.Context, pkg *model.Package, checksum bool) (found Published, err error) {
	remotes := strings.Fields(pkg.Source.Location)
	if len(remotes) == 1 {
		found.Remote = remotes[0]
	}
	fullName := gemver.FullName(pkg.Name, pkg.Version, pkg.Platform)
	locked := web.Digest{SHA256: strings.TrimPrefix(pkg.Checksum, "sha256:"), From: "the lock"}
	if found.Spec, found.SHA256, err = s.vendor.Spec(ctx, fullName, locked); found.Spec != nil || err != nil {
		return found, err
	}
	err = web.ErrNotFound
	for _, remote := range slices.Backward(remotes) {
		server := s.Server(remote)
		if checksum && pkg.Checksum == "" {
			releases, err := server.Releases(ctx, pkg.Name)
			if err != nil && !errors.Is(err, web.ErrOffline) {
				return found, err
			}
			for _, r := range releases {
				if gemver.FullName(pkg.Name, r.Version.String(), r.Platform) == fullName {
					found.Remote, found.SHA256 = remote, r.Checksum
				}
			}
		}
		if found.Spec, err = server.Spec(ctx, fullName, locked); err == nil {
			found.Remote = remote
		}
		if found.Remote == remote || !errors.Is(err, web.ErrNotFound) && !errors.Is(err, web.ErrOffline) {
			break
		}
	}
	return found, err
}
