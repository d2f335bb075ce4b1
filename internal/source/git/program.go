package git

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

// program fetches with the user's git, and so with their credential helpers, SSH settings and insteadOf rules.
type program struct{ scope proc.Scope }

// repositoryVariables are set when we run inside a git hook, and would point git at the user's own repository.
var repositoryVariables = []string{
	"GIT_DIR", "GIT_WORK_TREE", "GIT_IMPLICIT_WORK_TREE", "GIT_INDEX_FILE", "GIT_COMMON_DIR", "GIT_PREFIX",
	"GIT_OBJECT_DIRECTORY", "GIT_ALTERNATE_OBJECT_DIRECTORIES", "GIT_QUARANTINE_PATH", "GIT_NAMESPACE",
	"GIT_SHALLOW_FILE", "GIT_GRAFT_FILE", "GIT_REPLACE_REF_BASE", "GIT_CONFIG", "GIT_DEFAULT_HASH",
}

func newProgram(scope proc.Scope) *program {
	// The user's own values come later, and so win.
	vars := append(proc.Environ{"GIT_TERMINAL_PROMPT=0", "GCM_INTERACTIVE=never", "GIT_HTTP_LOW_SPEED_LIMIT=1"},
		scope.Vars...)
	for _, name := range repositoryVariables {
		vars = vars.Unset(name)
	}
	// Failures are told apart by their English, and go-git cannot read reftables.
	scope.Vars = vars.With("LC_ALL=C", "LANGUAGE=C", "GIT_DEFAULT_REF_FORMAT=files")
	return &program{scope}
}

func (p *program) fetch(ctx context.Context, t transfer) error {
	// A clone is quicker than a fetch, and packs its refs, but it stores its URL.
	if t.fresh && t.refspec == "" && redact.URL(t.url) == t.url {
		return p.run(ctx, t, "clone", "--bare", "--quiet", "--no-local", "--template=", "--", t.url, t.dir)
	}
	if t.fresh {
		if err := initBare(t.dir); err != nil {
			return err
		}
	}
	args := []string{"--git-dir=" + t.dir, "fetch", "--quiet", "--no-tags", "--no-recurse-submodules"}
	switch {
	case t.shallow:
		args = append(args, "--depth=1", "--", t.url, t.refspec)
	case t.refspec != "":
		args = append(args, "--", t.url, t.refspec)
	default:
		// As a pattern, HEAD may match nothing: a remote's HEAD can name a branch that is gone.
		args = append(args, "--prune", "--", t.url,
			"+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*", "+HEAD*:"+headRef+"*")
	}
	defer os.Remove(filepath.Join(t.dir, "FETCH_HEAD")) //nolint:errcheck // it only repeats the URL
	return p.run(ctx, t, args...)
}

func (p *program) run(ctx context.Context, t transfer, args ...string) error {
	var settings []string
	for _, setting := range [...]string{
		"protocol.ext.allow=never", "core.hooksPath=" + os.DevNull, "core.logAllRefUpdates=false",
		// Other runs read without a lock, so objects arrive as whole packs and no pack is ever removed.
		"fetch.unpackLimit=1", "gc.auto=0", "maintenance.auto=false", "fetch.writeCommitGraph=false",
		// What a power cut damages is fetched again.
		"core.fsync=none",
	} {
		settings = append(settings, "-c", setting)
	}
	cmd := p.scope.Interactive(ctx, "git", slices.Concat(settings, args)...)
	cmd.Env = append([]string{fmt.Sprint("GIT_HTTP_LOW_SPEED_TIME=", max(1, int(t.stall.Seconds())))}, cmd.Env...)
	output, err := cmd.CombinedOutput()
	if err == nil {
		return nil
	}
	text := proc.Tail(output, 6)
	if text == "" {
		return &failure{errUnreachable, "git: " + err.Error()}
	}
	return &failure{classify(string(output)), strings.TrimPrefix(strings.Join(strings.Fields(text), " "), "fatal: ")}
}

func classify(output string) error {
	output = strings.ToLower(output)
	has := func(phrases ...string) bool {
		return slices.ContainsFunc(phrases, func(phrase string) bool { return strings.Contains(output, phrase) })
	}
	switch {
	case has("couldn't find remote ref", "not our ref", "unadvertised object",
		"does not support shallow", "invalid refspec", "cannot obtain needed object"):
		return errDeclined
	case has("authentication failed", "could not read username", "could not read password", "permission denied (",
		"error: 401", "error: 403", "repository not found"):
		return errDenied
	case has("error: 429", "error: 5", "early eof", "rpc failed", "hung up", "connection reset",
		"unexpected disconnect", "empty reply", "too slow", "transfer closed", "timed out"):
		return errTransient
	case has("unable to access", "could not read from remote", "unable to connect", "unable to look up", "' not found",
		"does not exist", "not allowed", "remote error", "remote helper", "is this a git repository",
		"bad line length", "redirect", "no space left"):
		return errUnreachable
	}
	return nil
}
