package gems

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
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
func (in *installation) servers(g *gem) []*gemserver.Server {
	var servers []*gemserver.Server
	for _, remote := range slices.Backward(strings.Fields(g.Source.Location)) {
		servers = append(servers, in.Servers.Server(remote))
	}
	return servers
}

// obtain returns a gem, verified and unpacked. For a loose gem it may change g's platform.
func (in *installation) obtain(ctx context.Context, g *gem) (*unpacked, error) {
	if g.loose {
		return in.obtainLoose(ctx, g)
	}
	return in.fetch(ctx, g, g.Platform, in.lockedDigest(g))
}

// fetch returns one variant of g's release, and makes that g's platform.
func (in *installation) fetch(ctx context.Context, g *gem, platform string, want web.Digest) (*unpacked, error) {
	fileName := gemver.FullName(g.Name, g.Version, platform)
	if err := in.compareServers(ctx, g, fileName); err != nil {
		return nil, err
	}
	u, err := in.findUnpacked(ctx, g, fileName, want)
	if errors.Is(err, errYanked) {
		if listed := in.listedFileName(ctx, g, platform); listed != "" {
			u, err = in.findUnpacked(ctx, g, listed, want)
		}
	}
	if err != nil {
		return nil, err
	}
	platform = gemver.ParsePlatform(platform).Suffix()
	if u.FullName != gemver.FullName(g.Name, g.Version, platform) {
		return nil, fault.Outside("%s.gem from %s contains another gem, %s", fileName, g.Source.Location, u.FullName)
	}
	g.platform = platform
	return u, nil
}

// findUnpacked takes a gem from the cache, or unpacks its archive there.
func (in *installation) findUnpacked(ctx context.Context, g *gem, fileName string, want web.Digest) (*unpacked, error) {
	// A vendored archive is checked even when the cache has the right one, since the next machine will depend on it.
	if want.SHA256 != "" && !textfile.Exists(in.vendoredArchive(fileName)) {
		if tree, ok := in.Env.Cache.LookupTree(unpackedKey(want.SHA256)); ok {
			return decodeUnpacked(tree, want.SHA256)
		}
	}
	file, err := in.findArchive(ctx, g, fileName, want)
	if err != nil {
		return nil, err
	}
	return in.unpack(ctx, file, g)
}

// findArchive looks in vendor/cache, then asks the servers.
func (in *installation) findArchive(ctx context.Context, g *gem, name string, want web.Digest) (cache.File, error) {
	local := func(path string) (cache.File, error) {
		digest, err := web.HashFile(path)
		if err == nil {
			err = want.Check(digest, path)
		}
		return cache.File{Path: path, SHA256: digest}, err
	}
	if path := in.vendoredArchive(name); textfile.Exists(path) {
		return local(path)
	}
	var failure error
	for _, server := range in.servers(g) {
		file, err := in.download(ctx, server, g, name, want)
		if err == nil {
			return file, nil
		}
		failure = err
		// Some servers answer in other ways for a file that they lack. That matters where there is another to turn to.
		hasFallback := g.defaultGem || len(in.servers(g)) > 1
		if hasFallback && web.Status(err) != 0 && server.Lacks(ctx, g.Name, name) {
			failure = fmt.Errorf("%w by %s", web.ErrNotFound, server.URL())
		} else if !errors.Is(err, web.ErrNotFound) && !errors.Is(err, web.ErrOffline) {
			break
		}
	}
	missing := failure == nil || errors.Is(failure, web.ErrNotFound)
	if missing || errors.Is(failure, web.ErrOffline) {
		if path := in.home.join("cache", name+".gem"); textfile.Exists(path) {
			return local(path)
		}
		if g.defaultGem {
			if missing {
				in.Env.Cache.Write(absentKey(g), []byte("absent"))
			}
			return cache.File{}, errDefaultGem
		}
	}
	if failure == nil {
		return cache.File{}, fault.Unmet("%s is not in %s, and the Gemfile names no source for it",
			g, in.Config.CachePath())
	}
	if missing && in.wasYanked(ctx, g, name) {
		return cache.File{}, errYanked
	}
	return cache.File{}, fault.Outside("cannot get %s: %w", g, failure)
}
