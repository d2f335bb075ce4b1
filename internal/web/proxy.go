package web

import (
	"cmp"
	"net/url"
	"strings"
	"sync"

	"golang.org/x/net/http/httpproxy"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
	"depsolve/internal/redact"
)

// NoProxy, as Settings.Proxy, turns off the proxies that variables name.
const NoProxy = "direct"

// Route is the way to a server.
type Route struct {
	// Proxy is nil for a direct connection. It may hold credentials.
	Proxy *url.URL
	// From is the variable or file that chose the proxy or ruled it out, if any did.
	From string
	// LoginFrom is where the proxy's credentials come from, if it has any.
	LoginFrom string
	// optional says that the server may be asked directly if this proxy does not lead to it.
	optional bool
}

// proxies are the routes for each scheme, and the test for the hosts that are exempt.
type proxies struct {
	http, https Route
	exempt      func(*url.URL) bool
	exemptFrom  string
	// bypassed has the origins that an optional proxy did not lead to.
	bypassed sync.Map
}

// variable returns the value and the name of a variable that may be spelt in lower or upper case.
func variable(vars proc.Environ, name string) (value, from string) {
	for _, name := range [...]string{name, strings.ToUpper(name)} {
		if value := vars.Get(name); value != "" {
			return value, "$" + name
		}
	}
	return "", ""
}

func readProxies(vars proc.Environ, settings Settings) (*proxies, error) {
	if settings.Proxy != "" {
		route, err := parseRoute(settings.Proxy, cmp.Or(settings.ProxyFrom, "the settings"))
		return newProxies(vars, route, route), err
	}
	plain, errPlain := routeFromVariables(vars, "http_proxy")
	secure, errSecure := routeFromVariables(vars, "https_proxy")
	if err := cmp.Or(errPlain, errSecure); err != nil {
		return nil, err
	}
	// Bundler reads only http_proxy and its login for an index, so its users often set nothing else.
	isSameProxy := plain.Proxy != nil && secure.Proxy != nil && plain.Proxy.Host == secure.Proxy.Host
	lendsLogin := isSameProxy && secure.LoginFrom == "" && plain.LoginFrom != ""
	if lendsLogin || secure.Proxy == nil && settings.HTTPProxyForAll {
		secure = plain
		secure.optional = !lendsLogin && plain.Proxy != nil && settings.MayGoDirect
	}
	fallback, err := parseRoute(settings.FallbackProxy, settings.ProxyFrom)
	fallback.optional = fallback.Proxy != nil && settings.MayGoDirect
	return newProxies(vars, cmp.Or(plain, fallback), cmp.Or(secure, fallback)), err
}

// routeFromVariables reads a proxy's variable, and those that RubyGems has for its user and password.
func routeFromVariables(vars proc.Environ, name string) (Route, error) {
	route, err := parseRoute(variable(vars, name))
	if user, from := variable(vars, name+"_user"); user != "" && route.Proxy != nil && route.Proxy.User == nil {
		password, _ := variable(vars, name+"_pass")
		route.Proxy.User, route.LoginFrom = url.UserPassword(user, password), from
	}
	return route, err
}

func parseRoute(address, from string) (Route, error) {
	switch {
	case address == "":
		return Route{}, nil
	case address == NoProxy:
		return Route{From: from}, nil
	case !strings.Contains(address, "://"):
		address = "http://" + address
	}
	proxy, err := url.Parse(address)
	if err != nil || proxy.Host == "" {
		return Route{}, fault.Input("the proxy setting %s in %s is not a valid URL", redact.URL(address), from).
			WithHint("write special characters in a user name or password as %%XX")
	}
	route := Route{Proxy: proxy, From: from}
	if proxy.User != nil {
		route.LoginFrom = from
	}
	return route, nil
}

func newProxies(vars proc.Environ, plain, secure Route) *proxies {
	list, from := variable(vars, "no_proxy")
	// To RubyGems and curl, ".example.com" covers example.com itself.
	entries := strings.Fields(strings.ReplaceAll(list, ",", " "))
	for i, entry := range entries {
		entries[i] = strings.TrimPrefix(entry, ".")
	}
	const anyProxy = "proxy.invalid" // Only httpproxy's matching of hosts is used.
	config := httpproxy.Config{HTTPProxy: anyProxy, HTTPSProxy: anyProxy, NoProxy: strings.Join(entries, ",")}
	match := config.ProxyFunc()
	return &proxies{http: plain, https: secure, exemptFrom: from, exempt: func(target *url.URL) bool {
		proxy, _ := match(target)
		return proxy == nil
	}}
}

func (p *proxies) route(target *url.URL) Route {
	route := p.http
	if target.Scheme == "https" {
		route = p.https
	}
	_, bypassed := p.bypassed.Load(originOf(target))
	switch {
	case bypassed:
		return Route{}
	case route.Proxy == nil || !p.exempt(target):
		return route
	case isLoopback(target.Hostname()):
		return Route{}
	}
	return Route{From: p.exemptFrom}
}

// RouteTo returns the way that requests to a URL take.
func RouteTo(vars proc.Environ, settings Settings, target *url.URL) (Route, error) {
	p, err := readProxies(vars, settings)
	if err != nil {
		return Route{}, err
	}
	return p.route(target), nil
}
