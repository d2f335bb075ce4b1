package gems

import (
	"context"
	"crypto/sha256"
	"errors"
	"path/filepath"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/textfile"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

func (in *installation) trustsAnyArchive() bool {
	return in.Config.Bool("disable_checksum_validation", false)
}

// lockedDigest returns the digest that the Graph has for g, if any, and who gave it.
func (in *installation) lockedDigest(g *gem) web.Digest {
	digest, ok := strings.CutPrefix(g.Checksum, "sha256:")
	if !ok || in.trustsAnyArchive() {
		return web.Digest{}
	}
	if lock := in.digestOrigins()[digest]; lock != "" {
		return web.Digest{SHA256: digest, From: lock}
	}
	return web.Digest{SHA256: digest, From: "the index of " + g.Source.Location}
}

// readDigestOrigins maps each digest in the locks on disk to its lock's name. A Graph does not
// say whether a digest was locked before this run, which is what a mismatch must tell.
func (in *installation) readDigestOrigins() map[string]string {
	origins := map[string]string{}
	notHex := func(r rune) bool { return (r < '0' || r > '9') && (r < 'a' || r > 'f') }
	for _, path := range []string{filepath.Join(in.Config.Root(), "depsolve.lock"), in.LockPath} {
		text, _, _ := textfile.Read(path)
		for word := range strings.FieldsFuncSeq(string(text), notHex) {
			if len(word) == 2*sha256.Size {
				origins[word] = filepath.Base(path)
			}
		}
	}
	return origins
}

// download fetches an archive. One that has no locked digest is checked against the cached index, if there
// is one. The index is fetched only when the two disagree, since its copy may be what is out of date.
func (in *installation) download(
	ctx context.Context, server *gemserver.Server, g *gem, fileName string, want web.Digest,
) (cache.File, error) {
	if want.SHA256 != "" || in.trustsAnyArchive() {
		return server.Download(ctx, fileName, want)
	}
	want = listedDigest(server, server.Cached(ctx, g.Name), g, fileName)
	file, err := server.Download(ctx, fileName, want)
	if errors.Is(err, web.ErrChecksum) {
		releases, _ := server.Releases(ctx, g.Name) // without an answer the mismatch stands
		if current := listedDigest(server, releases, g, fileName); current.SHA256 != "" && current != want {
			return server.Download(ctx, fileName, current)
		}
	}
	return file, err
}

// listedDigest returns the digest that a server's releases give for one of g's files, if any.
func listedDigest(server *gemserver.Server, releases []gemserver.Release, g *gem, fileName string) web.Digest {
	for _, release := range releases {
		if g.isRelease(release) && gemver.FullName(g.Name, g.Version, release.Platform) == fileName {
			return web.Digest{SHA256: release.Checksum, From: "the index of " + server.URL()}
		}
	}
	return web.Digest{}
}

// compareServers applies Policy.CompareServers. Two different files of one name may mean that one is an impostor.
func (in *installation) compareServers(ctx context.Context, g *gem, fileName string) error {
	servers := in.servers(g)
	if !in.Policy.CompareServers || len(servers) < 2 || in.trustsAnyArchive() {
		return nil
	}
	var first web.Digest
	for _, server := range servers {
		releases, _ := server.Releases(ctx, g.Name) // A server that fails has no digest to disagree with.
		switch listed := listedDigest(server, releases, g, fileName); {
		case first.SHA256 == "":
			first = listed
		case listed.SHA256 != "" && listed.SHA256 != first.SHA256:
			return fault.Outside("%w for %s:\n  %s has %s\n  %s has %s",
				web.ErrChecksum, g, first.From, first.SHA256, listed.From, listed.SHA256).
				WithHint("give the gem a `source` of its own in the Gemfile, and run `depsolve lock`")
		}
	}
	return nil
}
