package git

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/par"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// program fetches with the user's git, and so with their credential helpers, SSH settings and insteadOf rules.
type program struct {
	scope        proc.Scope
	settings     par.Once[userSettings]
	plainProxies par.Once[bool]
}

// repositoryVariables are set when we run inside a git hook, and would point git at the user's own repository.
var repositoryVariables = []string{
	"GIT_DIR", "GIT_WORK_TREE", "GIT_IMPLICIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX",
	"GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH", "GIT_NAMESPACE",
	"GIT_SHALLOW_FILE", "GIT_GRAFT_FILE", "GIT_REPLACE_REF_BASE", "GIT_CONFIG",
}

// overrides are the only settings in which we overrule the user. None is about reaching a remote.
var overrides = []string{
	"protocol.ext.allow=never", "core.hooksPath=" + os.DevNull, "core.logAllRefUpdates=false",
	// Other runs read without a lock, so objects arrive as whole packs and no pack is ever removed.
	"fetch.unpackLimit=1", "gc.auto=0", "maintenance.auto=false", "fetch.writeCommitGraph=false",
	// What a power cut damages is fetched again.
	"core.fsync=none",
	// go-git reads neither an older pack index nor a HEAD that is a symlink.
	"pack.indexVersion=2", "core.preferSymlinkRefs=false",
	// These would fetch or write more than the refspec says.
	"fetch.pruneTags=false", "remote.origin.pruneTags=false", "remote.origin.followRemoteHEAD=never",
}

func newProgram(scope proc.Scope) *program {
	// The user's own values come later, and so win.
	vars := append(proc.Environ{"GIT_TERMINAL_PROMPT=0", "GCM_INTERACTIVE=never"}, scope.Vars...)
	for _, name := range repositoryVariables {
		vars = vars.Unset(name)
	}
	// Failures are told apart by their English, and go-git reads neither reftables nor SHA-256.
	scope.Vars = vars.With("LC_ALL=C", "LANGUAGE=C", "GIT_DEFAULT_REF_FORMAT=files", "GIT_DEFAULT_HASH=sha1")
	return &program{scope: scope}
}

func (p *program) fetch(ctx context.Context, t transfer) error {
	switch {
	case t.refspec == "" && t.fresh:
		return p.clone(ctx, t, t.dir)
	case t.refspec == "" && ignoresCase(t.dir):
		return p.cloneOver(ctx, t)
	case t.fresh:
		if err := initBare(t.dir); err != nil {
			return err
		}
	}
	args := []string{"fetch", "--quiet", "--no-tags", "--no-recurse-submodules", "--no-filter", "--refmap="}
	switch {
	case t.shallow:
		args = append(args, "--depth=1", "origin", t.refspec)
	case t.refspec != "":
		args = append(args, "origin", t.refspec)
	default:
		// As a pattern, HEAD may match nothing: a remote's HEAD can name a branch that is gone.
		args = append(args, "--prune", "origin",
			"+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*", "+HEAD*:"+headRef+"*")
	}
	defer os.Remove(filepath.Join(t.dir, "FETCH_HEAD")) //nolint:errcheck // it only repeats the URL
	return p.run(ctx, t, append(withOrigin(t.dir, t.url), args...)...)
}

func (p *program) probe(ctx context.Context, t transfer) error {
	return p.run(ctx, t, append(withOrigin(os.DevNull, t.url), "ls-remote", "origin", "HEAD")...)
}

// withOrigin makes the URL a remote, as it is in a clone, so that `includeIf "hasconfig:remote.*.url:..."` applies.
func withOrigin(dir, url string) []string {
	return []string{"--git-dir=" + dir, "-c", "remote.origin.url=" + redact.URL(url)}
}

// clone is quicker than a fetch, and writes all refs into one file.
func (p *program) clone(ctx context.Context, t transfer, dir string, flags ...string) error {
	args := []string{"clone", "--bare", "--quiet", "--no-local", "--no-filter", "--template="}
	if err := p.run(ctx, t, slices.Concat(args, flags, []string{"--", redact.URL(t.url), dir})...); err != nil {
		return err
	}
	if usesSHA256(dir) {
		return &failure{errSHA256, errSHA256.Error()}
	}
	return nil
}

// ignoresCase reports whether a repository lies on a file system that takes "head" for "HEAD".
func ignoresCase(dir string) bool {
	_, err := os.Lstat(filepath.Join(dir, "head"))
	return err == nil
}

// cloneOver updates a mirror where a fetch cannot be trusted: that writes each ref to a file of its name, so that
// of two names that differ only in case, one would get the other's commit. The clone brings only what is new.
func (p *program) cloneOver(ctx context.Context, t transfer) error {
	next := filepath.Join(t.dir, "next")
	if err := os.RemoveAll(next); err != nil {
		return err
	}
	defer os.RemoveAll(next) //nolint:errcheck // the next update tries again
	if err := p.clone(ctx, t, next, "--reference", t.dir); err != nil {
		return err
	}
	// Readers take no lock, and find a pack by its name and then need its index, so that comes first.
	var moves []string
	for _, ending := range [...]string{".idx", ".pack"} {
		files, _ := fs.Glob(os.DirFS(next), "objects/pack/*"+ending)
		moves = append(moves, files...)
	}
	for _, name := range append(moves, "packed-refs", "HEAD") {
		if err := os.Rename(filepath.Join(next, name), filepath.Join(t.dir, name)); err != nil {
			return &failure{nil, err.Error()}
		}
	}
	// The files that an earlier fetch wrote would hide the new refs.
	return errors.Join(os.RemoveAll(filepath.Join(t.dir, "refs", "heads")),
		os.RemoveAll(filepath.Join(t.dir, "refs", "tags")), os.RemoveAll(filepath.Join(t.dir, headRef)))
}

func (p *program) run(ctx context.Context, t transfer, args ...string) error {
	if p.hasPlainProxy(ctx, t.url) {
		return &failure{errPlainProxy, web.ErrPlainProxy.Error()}
	}
	var settings []string
	for _, setting := range overrides {
		settings = append(settings, "-c", setting)
	}
	if shown := redact.URL(t.url); shown != t.url {
		// A clone stores the URL that it is given, so the credentials come in by a rule.
		settings = append(settings, "-c", "url."+strings.ReplaceAll(t.url, "=", "%3D")+".insteadOf="+shown)
	}
	if !p.userSettings(ctx, t.url).limitsSpeed {
		settings = append(settings, "-c", "http.lowSpeedLimit=1",
			"-c", fmt.Sprint("http.lowSpeedTime=", max(1, int(t.stall.Seconds()))))
	}
	output, err := p.scope.Interactive(ctx, "git", slices.Concat(settings, args)...).CombinedOutput()
	if err == nil {
		return nil
	}
	text := strings.TrimPrefix(strings.Join(strings.Fields(proc.Tail(output, 6)), " "), "fatal: ")
	if text == "" {
		return &failure{errUnreadable, "git: " + err.Error()}
	}
	return &failure{classify(string(output)), text}
}

// hasPlainProxy reports a proxy that is wrongly given as https://, for which git would wait five minutes.
func (p *program) hasPlainProxy(ctx context.Context, address string) bool {
	target, err := url.Parse(p.rewrite(ctx, address))
	if err != nil || !strings.HasPrefix(target.Scheme, "http") {
		return false
	}
	user := p.userSettings(ctx, address)
	route, err := web.RouteTo(p.scope.Vars, web.Settings{Proxy: user.proxy}, target)
	if err != nil || route.Proxy == nil || user.proxyVaries {
		return false
	}
	isPlain, _ := p.plainProxies.Do(ctx, route.Proxy.Host, func() (bool, error) {
		return web.IsPlainProxy(ctx, route.Proxy), ctx.Err()
	})
	return isPlain
}
