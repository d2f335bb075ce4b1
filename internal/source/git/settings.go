package git

import (
	"cmp"
	"context"
	"os"
	"strings"

	"depsolve/internal/source/vcs"
	"depsolve/internal/web"
)

// userSettings are the few of git's settings that we have to know ourselves.
type userSettings struct {
	// rewrites maps the start of a URL to what an insteadOf rule puts in its place.
	rewrites map[string]string
	// limitsSpeed says that the user has a rule of their own for a slow server.
	limitsSpeed bool
	// proxy is http.proxy, and proxyVaries says that there are rules for single URLs or remotes too.
	proxy       string
	proxyVaries bool
}

// userSettings asks git once in a run, and not at all for a repository on this machine.
func (p *program) userSettings(ctx context.Context, url string) userSettings {
	if vcs.IsLocal(url) {
		return userSettings{}
	}
	settings, _ := p.settings.Do(ctx, "", func() (userSettings, error) {
		// Git exits with 1 if nothing matches, and the fetch reports a file that cannot be read.
		output, _ := p.scope.Command(ctx, "git", "--git-dir="+os.DevNull, "config", "--null", "--get-regexp",
			`^url\..*\.insteadof$|^http\..*lowspeed|^(http|remote)\..*proxy$`).Output()
		settings := userSettings{rewrites: map[string]string{}}
		for entry := range strings.SplitSeq(string(output), "\x00") {
			key, value, _ := strings.Cut(entry, "\n")
			switch base, isRewrite := strings.CutPrefix(key, "url."); {
			case isRewrite:
				settings.rewrites[value] = strings.TrimSuffix(base, ".insteadof")
			case key == "http.proxy":
				settings.proxy = cmp.Or(value, web.NoProxy)
			case strings.HasSuffix(key, ".proxy"):
				settings.proxyVaries = true
			case key != "":
				settings.limitsSpeed = true
			}
		}
		return settings, ctx.Err()
	})
	return settings
}

// rewrite applies the rule with the longest match, as git does.
func (p *program) rewrite(ctx context.Context, url string) string {
	rewritten, longest := url, -1
	for start, base := range p.userSettings(ctx, url).rewrites {
		if rest, ok := strings.CutPrefix(url, start); ok && len(start) > longest {
			rewritten, longest = base+rest, len(start)
		}
	}
	return rewritten
}
