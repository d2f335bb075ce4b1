package gems

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/version/gemver"
	"depsolve/internal/web"
)

// obtainLoose prefers a precompiled variant to the locked source gem. A lock normally costs
// no index request, so one is made only for a gem that looks as if it had such variants.
func (in *installation) obtainLoose(ctx context.Context, g *gem) (*unpacked, error) {
	want := in.lockedDigest(g)
	if vendored := in.runnable(g, in.vendoredNames(), ".gem"); len(vendored) > 0 {
		if vendored[0] != "" {
			want = web.Digest{}
		}
		return in.fetch(ctx, g, vendored[0], want)
	}
	known := map[*gemserver.Server]bool{}
	for _, server := range in.servers(g) {
		cached := server.Cached(ctx, g.Name)
		known[server] = slices.ContainsFunc(cached, g.isRelease)
		if u, found, err := in.fetchPrecompiled(ctx, g, server, cached); found && !errors.Is(err, web.ErrOffline) {
			return u, err
		}
	}
	source, err := in.fetch(ctx, g, "", want)
	if err != nil {
		return nil, err
	}
	for _, server := range in.servers(g) {
		if known[server] {
			break
		}
		g.indexSkipped = in.Env.Offline || !in.mayBePrecompiled(source)
		if g.indexSkipped {
			break
		}
		releases, err := server.Releases(ctx, g.Name)
		if err != nil {
			in.Env.Report.Warnf("cannot tell whether %s comes precompiled, so the source gem is used: %v", g, err)
		}
		if u, found, err := in.fetchPrecompiled(ctx, g, server, releases); found {
			return u, err
		}
	}
	return source, nil
}

func (g *gem) isRelease(r gemserver.Release) bool { return r.Version.String() == g.Version }

// fetchPrecompiled fetches the best variant of g's release that is built for this machine, if there is one.
func (in *installation) fetchPrecompiled(
	ctx context.Context, g *gem, server *gemserver.Server, releases []gemserver.Release,
) (u *unpacked, found bool, err error) {
	variants := slices.DeleteFunc(slices.Clone(releases), func(r gemserver.Release) bool {
		return r.Platform == "" || r.ContentAddressed || !g.isRelease(r)
	})
	platform := func(r gemserver.Release) gemver.Platform { return gemver.ParsePlatform(r.Platform) }
	for _, release := range gemver.Ranked(variants, platform, gemver.ParsePlatform(in.ruby.Platform)) {
		if release, err = server.Complete(ctx, g.Name, release); err != nil {
			return nil, true, err
		}
		unlocked := slices.ContainsFunc(release.Dependencies(), func(d gemserver.Dependency) bool {
			return !g.dependsOn(d.Name)
		})
		if !unlocked && in.unmetRequirement(g.Name, release.Ruby, release.Rubygems) == "" {
			want := web.Digest{SHA256: release.Checksum, From: "the index of " + server.URL()}
			u, err = in.fetch(ctx, g, release.Platform, want)
			return u, true, err
		}
	}
	return nil, false, nil
}

// mayBePrecompiled reports whether a source gem has extensions, or has code that looks at the platform.
// A gem with such code may be choosing among binaries that only its other variants hold.
func (in *installation) mayBePrecompiled(u *unpacked) bool {
	if len(u.Extensions) > 0 {
		return true
	}
	key := cache.Key{Kind: "gem-facts", Name: "reads platform " + u.digest}
	if kept, ok := in.Env.Cache.Read(key); ok {
		return string(kept) == "true"
	}
	found, files := false, os.DirFS(filepath.Join(u.tree.Dir, filesFolder))
	_ = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		isCode := path.Ext(name) == ".rb" || slices.Contains(u.Executables, path.Base(name))
		if err == nil && entry.Type().IsRegular() && isCode {
			code, _ := fs.ReadFile(files, name)
			found = bytes.Contains(code, []byte("Gem::Platform")) || bytes.Contains(code, []byte("host_cpu"))
		}
		if found {
			return fs.SkipAll
		}
		return nil
	})
	in.Env.Cache.Write(key, []byte(strconv.FormatBool(found)))
	return found
}

// reportLoose says where the installed variants may not be the ones that the lock, or Bundler, would have.
func (r *run) reportLoose(tasks []*task) {
	var unlocked []string
	indexSkipped := false
	for _, t := range tasks {
		if t.err == nil && t.loose && t.platform != "" {
			unlocked = append(unlocked, t.String())
		}
		indexSkipped = indexSkipped || t.err == nil && t.indexSkipped
	}
	if len(unlocked) > 0 {
		r.Env.Report.Warnf("installed precompiled gems that %s does not list, as Bundler does: %s; "+
			"`depsolve lock --add-platform %s` locks them",
			r.lockName(), strings.Join(unlocked, ", "), r.ruby.Platform)
	}
	if indexSkipped {
		r.Env.Report.Notef("%s lacks the platform %s, and unlike Bundler depsolve did not ask the index "+
			"for precompiled variants of every gem; `depsolve lock --add-platform %[2]s` locks any that exist",
			r.lockName(), r.ruby.Platform)
	}
}
