package doctor

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"time"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/setup"
	"depsolve/internal/source/vcs"
	"depsolve/internal/throttle"
	"depsolve/internal/web"
)

func checkRemote(ctx context.Context, e *env.Env, remote setup.Remote) Check {
	check := Check{Kind: remote.Kind, Name: remote.URL, Status: OK, Settings: remote.Settings}
	target, err := url.Parse(remote.Address)
	if err == nil && remote.HTTP != nil && target.Scheme != "file" {
		check.Settings = slices.Concat(check.Settings, proxySettings(e, *remote.HTTP, target),
			trustSettings(e, *remote.HTTP, target), paceSettings(e, target))
	}
	if e.Offline && !vcs.IsLocal(remote.Address) {
		check.Status, check.Detail = Skipped, "not tried, since this run is offline"
		return check
	}
	check.Detail, err = try(ctx, e, remote)
	if err != nil {
		return check.failing(Failed, err)
	}
	return check
}

// try does not sit through all the retries of a server that never answers. Over SSH, somebody may be typing.
func try(ctx context.Context, e *env.Env, remote setup.Remote) (string, error) {
	limits, err := web.ReadLimits(e.Vars, web.Settings{})
	if err != nil {
		return "", err
	}
	if vcs.ServerOf(remote.Address).Account == "" {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limits.Timeout+limits.Patience/2)
		defer cancel()
	}
	start := time.Now()
	found, err := remote.Try(ctx)
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return "", fault.Outside("there was no answer in %v", time.Since(start).Round(time.Second)).
			WithHint("check the proxy setting, and whether a firewall or a VPN is in the way")
	}
	return found, err
}

// proxySettings leaves a proxy that cannot be read to the try, which fails for it.
func proxySettings(e *env.Env, settings web.Settings, target *url.URL) []setup.Setting {
	route, err := web.RouteTo(e.Vars, settings, target)
	switch {
	case err != nil:
		return nil
	case route.Proxy == nil:
		return []setup.Setting{{Name: setup.Proxy, Value: "none", From: route.From}}
	}
	list := []setup.Setting{{Name: setup.Proxy, Value: redact.URL(route.Proxy.String()), From: route.From}}
	if route.Proxy.User != nil {
		login := setup.Login(route.Proxy.User, route.LoginFrom)
		login.Name = "proxy credentials"
		list = append(list, login)
	}
	return list
}

func trustSettings(e *env.Env, settings web.Settings, target *url.URL) []setup.Setting {
	var list []setup.Setting
	add := func(value, from string) {
		list = append(list, setup.Setting{Name: setup.Trust, Value: value, From: from})
	}
	switch {
	case target.Scheme != "https":
		add("nothing is checked, since this is plain HTTP", "")
	case settings.Insecure:
		add("certificates are not checked", settings.InsecureFrom)
	default:
		add("the system's authorities", "")
	}
	// They are listed for plain HTTP too, which may redirect to https.
	for _, authority := range web.Authorities(e.Scope, settings) {
		if authority.Readable() {
			add(authority.Path, authority.From)
		} else {
			add(authority.Path+", where no certificate can be read", authority.From)
		}
	}
	if settings.ClientCert != "" {
		list = append(list,
			setup.Setting{Name: "client certificate", Value: settings.ClientCert, From: settings.ClientCertFrom})
	}
	return list
}

func paceSettings(e *env.Env, target *url.URL) []setup.Setting {
	limits, ok := throttle.Remembered(e.Cache, web.ServerName(target))
	if !ok {
		return nil
	}
	value := fmt.Sprintf("%d requests at once, %v apart", int(limits.Window), limits.Interval.Round(time.Millisecond))
	return []setup.Setting{{Name: "pace", Value: value, From: "an earlier run that found the server busy"}}
}
