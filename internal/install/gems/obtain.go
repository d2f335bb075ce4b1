package gems

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// absentKey records that no server has a copy of a default gem, so that later runs need not ask.
func absentKey(g *gem) cache.Key {
	return cache.Key{Kind: "gem-facts", Name: "absent " + g.fullName() + " " + g.Source.Location}
}

// servers returns the servers of a gem's source, the one with the highest priority first.
func (in *Installer) servers(g *gem) []*gemserver.Server {
	var servers []*gemserver.Server
	for _, remote := range slices.Backward(strings.Fields(g.Source.Location)) {
		servers = append(servers, in.Servers.Server(remote))
	}
	return servers
}

// obtain returns a gem, verified and unpacked. For a loose gem it may change g's platform.
func (in *Installer) obtain(ctx context.Context, graph *model.Graph, g *gem) (*unpacked, error) {
	if g.loose {
		return in.obtainLoose(ctx, graph, g)
	}
	return in.fetch(ctx, graph, g, g.Platform, in.lockedDigest(g))
}

// fetch returns one variant of g's release, and makes that g's platform.
func (in *Installer) fetch(ctx context.Context, graph *model.Graph, g *gem, platform string, want web.Digest) (u *unpacked, err error) {
	fileName := gemver.FullName(g.Name, g.Version, platform)
	// A vendored archive is checked even when the cache has the right one, since the next machine will depend on it.
	if want.SHA256 != "" && !textfile.Exists(in.vendoredArchive(fileName)) {
		if tree, ok := in.Run.Cache.LookupTree(unpackedKey(want.SHA256)); ok {
			u, err = decodeUnpacked(tree, want.SHA256)
		}
	}
	if u == nil {
		file, err := in.findArchive(ctx, graph, g, fileName, want)
		if err != nil {
			return nil, err
		}
		if u, err = in.unpack(ctx, file, g); err != nil {
			return nil, err
		}
	}
	platform = gemver.ParsePlatform(platform).Suffix()
	if err != nil {
		return nil, err
	} else if u.FullName != gemver.FullName(g.Name, g.Version, platform) {
		return nil, fault.Outside("%s.gem from %s holds another gem, %s", fileName, g.Source.Location, u.FullName)
	}
	g.platform = platform
	return u, nil
}

// findArchive looks in vendor/cache, then asks the servers.
func (in *Installer) findArchive(ctx context.Context, graph *model.Graph, g *gem, fileName string, want web.Digest) (cache.File, error) {
	local := func(path string) (cache.File, error) {
		digest, err := web.HashFile(path)
		if err == nil {
			err = want.Check(digest, path)
		}
		return cache.File{Path: path, SHA256: digest}, err
	}
	if path := in.vendoredArchive(fileName); textfile.Exists(path) {
		return local(path)
	}
	var failure error
	for _, server := range in.servers(g) {
		file, err := in.download(ctx, server, g, fileName, want)
		if err == nil {
			return file, nil
		}
		if failure = err; !errors.Is(err, web.ErrNotFound) && !errors.Is(err, web.ErrOffline) {
			break
		}
	}
	missing := failure == nil || errors.Is(failure, web.ErrNotFound)
	if missing || errors.Is(failure, web.ErrOffline) {
		if path := in.home.join("cache", fileName+".gem"); textfile.Exists(path) {
			return local(path)
		}
		if g.builtIn {
			if missing {
				in.Run.Cache.Write(absentKey(g), []byte("absent"))
			}
			return cache.File{}, errBuiltIn
		}
	}
	if failure == nil {
		return cache.File{}, fault.No("%s is not in %s, and the Gemfile names no source for it", g, in.Config.CachePath())
	}
	// Stores such as S3 answer 403 for a file that they lack.
	if missing || web.Status(failure) == http.StatusForbidden {
		failure = cmp.Or(in.explainAbsence(ctx, graph, g, fileName), failure)
	}
	return cache.File{}, fault.Outside("cannot get %s: %w", g, failure)
}
