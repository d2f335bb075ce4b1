package git

import (
	"cmp"
	"context"
	"net/url"
	"os"
	"path"
	"slices"
	"strings"

	"depsolve/internal/redact"
	"depsolve/internal/setup"
	"depsolve/internal/source/vcs"
	"depsolve/internal/web"
)

// Remote describes how the repository is reached.
// loginFrom says where the credentials in its URL come from, if it has any.
func (r *Repo) Remote(ctx context.Context, loginFrom string) setup.Remote {
	remote := setup.Remote{Kind: "git repository", URL: r.shown, Address: r.address(ctx)}
	remote.Try = func(ctx context.Context) (string, error) { return "answers", r.Probe(ctx) }
	var config configuration
	p, hasGit := r.client.fetcher().(*program)
	if hasGit {
		config = p.configuration(ctx, r.url)
	} else {
		remote.HTTP = &web.Settings{}
	}
	if remote.Address != r.url {
		loginFrom = config.rewriteOrigin(remote.Address)
		remote.Settings = []setup.Setting{{Name: setup.Mirror, Value: redact.URL(remote.Address), From: loginFrom}}
	}
	target, err := url.Parse(remote.Address)
	switch {
	case vcs.ServerOf(remote.Address).Account != "":
		remote.Settings, remote.HTTP = append(remote.Settings, r.sshSettings(config)...), nil
	case err != nil || !strings.HasPrefix(target.Scheme, "http"):
		remote.HTTP = nil
	case hasGit:
		remote.Settings = append(remote.Settings, p.httpSettings(ctx, config, r.url, target, loginFrom)...)
	default:
		remote.Settings = append(remote.Settings, setup.Login(target.User, loginFrom))
	}
	return remote
}

// entry is one of git's settings, with the file that holds it.
type entry struct{ file, key, value string }

// configuration has the settings in git's order, so that the last of a key counts.
type configuration []entry

func (p *program) config(ctx context.Context, url string, args ...string) []string {
	args = slices.Concat(withOrigin(os.DevNull, url), []string{"config", "--null"}, args)
	output, _ := p.scope.Command(ctx, "git", args...).Output()
	return strings.Split(string(output), "\x00")
}

func (p *program) configuration(ctx context.Context, url string) (config configuration) {
	for fields := p.config(ctx, url, "--list", "--show-origin"); len(fields) >= 2; fields = fields[2:] {
		key, value, _ := strings.Cut(fields[1], "\n")
		config = append(config, entry{strings.TrimSuffix(strings.TrimPrefix(fields[0], "file:"), ":"), key, value})
	}
	return config
}

func (c configuration) last(fits func(entry) bool) entry {
	for _, e := range slices.Backward(c) {
		if fits(e) {
			return e
		}
	}
	return entry{}
}

func (c configuration) rewriteOrigin(address string) string {
	return c.last(func(e entry) bool {
		base, isRule := strings.CutSuffix(strings.TrimPrefix(e.key, "url."), ".insteadof")
		return isRule && strings.HasPrefix(address, base)
	}).file
}

// sshSettings does not show a command, which can hold a password.
func (r *Repo) sshSettings(config configuration) []setup.Setting {
	vars := r.client.opts.Scope.Vars
	keys := setup.Setting{Name: setup.Credentials, Value: "SSH keys, with no agent"}
	if vars.Get("SSH_AUTH_SOCK") != "" {
		keys.Value, keys.From = "SSH keys and an agent", "$SSH_AUTH_SOCK"
	}
	command := setup.Setting{Name: "ssh", Value: "a command of your own"}
	command.From = config.last(func(e entry) bool { return e.key == "core.sshcommand" }).file
	switch {
	case vars.Get("GIT_SSH_COMMAND") != "":
		command.From = "$GIT_SSH_COMMAND"
	case command.From == "" && vars.Get("GIT_SSH") != "":
		command.From = "$GIT_SSH"
	case command.From == "":
		return []setup.Setting{keys}
	}
	return []setup.Setting{keys, command}
}

// httpSettings does not show a helper or a header, which can hold a password.
func (p *program) httpSettings(
	ctx context.Context, config configuration, remote string, target *url.URL, loginFrom string,
) []setup.Setting {
	// Git applies its rules for matching a URL, but then does not say which file won.
	applied := map[string]entry{}
	for _, section := range [...]string{"http", "credential"} {
		for _, line := range p.config(ctx, remote, "--get-urlmatch", section, redact.URL(target.String())) {
			key, value, _ := strings.Cut(line, "\n")
			applied[key] = config.last(func(e entry) bool {
				return strings.HasPrefix(e.key, section) && strings.HasSuffix(e.key, path.Ext(key)) && e.value == value
			})
		}
	}
	// A variable wins over git's files.
	setting := func(variable, key string) entry {
		if value := p.scope.Vars.Get(variable); value != "" {
			return entry{file: "$" + variable, value: value}
		}
		return applied[key]
	}

	login := setup.Login(target.User, loginFrom)
	if helper := setting("GIT_ASKPASS", "credential.helper"); target.User == nil && helper.value != "" {
		login.Value, login.From = "what a helper program gives", helper.file
	}
	list := []setup.Setting{login}
	if header := applied["http.extraheader"]; header.value != "" {
		list = append(list, setup.Setting{Name: setup.Credentials, Value: "an extra header", From: header.file})
	}
	proxy := applied["http.proxy"]
	if route, _ := web.RouteTo(p.scope.Vars, web.Settings{}, target); proxy.file == "" {
		proxy.file = route.From
		if route.Proxy != nil {
			proxy.value = route.Proxy.String()
		}
	}
	if proxy.value != "" && !strings.Contains(proxy.value, "://") {
		proxy.value = "http://" + proxy.value
	}
	proxy.value = cmp.Or(redact.URL(proxy.value), "none")
	list = append(list, setup.Setting{Name: setup.Proxy, Value: proxy.value, From: proxy.file})
	if target.Scheme != "https" {
		return list
	}
	trust := cmp.Or(setting("GIT_SSL_CAINFO", "http.sslcainfo"), setting("GIT_SSL_CAPATH", "http.sslcapath"))
	verify := setting("GIT_SSL_NO_VERIFY", "http.sslverify")
	if p.scope.Vars.Get("GIT_SSL_NO_VERIFY") != "" || isOff(verify.value) {
		trust = entry{file: verify.file, value: "certificates are not checked"}
	}
	trust.value = cmp.Or(trust.value, "git's usual authorities")
	return append(list, setup.Setting{Name: setup.Trust, Value: trust.value, From: trust.file})
}

// isOff reports git's spellings of false.
func isOff(value string) bool {
	return slices.Contains([]string{"0", "false", "no", "off"}, strings.ToLower(value))
}
