// Package netconfig turns the settings of Bundler and RubyGems into those of an HTTP client.
package netconfig

import (
	"net/url"

	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/parse/gemrc"
	"depsolve/internal/proc"
	"depsolve/internal/textfile"
	"depsolve/internal/web"
)

// ForGems returns the settings for gem servers, in Bundler's order: its own, then a gemrc's, then the variables.
// A gemrc's ssl_verify_mode is left out, since Bundler checks an index's certificate whatever that says.
func ForGems(scope proc.Scope, config *bundleconfig.Config) (web.Settings, error) {
	ssl, err := config.SSL()
	rc := gemrc.Load(scope)
	settings := web.Settings{
		Proxy: rc.Proxy.Text, ProxyFrom: rc.Proxy.File, HTTPProxyForAll: true,
		CACert: rc.CACert.Text, CACertFrom: rc.CACert.File,
		ClientCert: rc.ClientCert.Text, ClientCertFrom: rc.ClientCert.File,
		Insecure: ssl.SkipVerify, InsecureFrom: config.Origin("ssl_verify_mode"),
		Attempts: config.Retry() + 1, Timeout: config.Timeout(),
	}
	if settings.Proxy == gemrc.NoProxy {
		settings.Proxy = web.NoProxy
	}
	if ssl.CACert != "" {
		settings.CACert, settings.CACertFrom = ssl.CACert, config.Origin("ssl_ca_cert")
	}
	if ssl.ClientCert != "" {
		settings.ClientCert, settings.ClientCertFrom = ssl.ClientCert, config.Origin("ssl_client_cert")
	}
	return settings, err
}

// ForOthers returns the settings for servers that hold no gems, such as CPAN mirrors.
// Two of Bundler's and RubyGems' settings apply to them too: the proxy, where no variable names one, and the
// certificate authority. A client certificate does not, nor does a setting that turns verification off.
// An error in those settings is ignored here.
func ForOthers(scope proc.Scope) web.Settings {
	settings := web.Settings{HTTPProxyForAll: true, MayGoDirect: true}
	config, err := bundleconfig.Load(scope, scope.Dir)
	if err != nil {
		config = &bundleconfig.Config{}
	}
	gems, _ := ForGems(scope, config)
	if _, err := web.RouteTo(nil, web.Settings{Proxy: gems.Proxy}, &url.URL{}); err == nil {
		settings.FallbackProxy, settings.ProxyFrom = gems.Proxy, gems.ProxyFrom
	}
	// HTTP::Tiny and curl, with which cpanm fetches, read this variable too.
	for _, name := range [...]string{"ALL_PROXY", "all_proxy"} {
		if proxy := scope.Vars.Get(name); proxy != "" {
			settings.FallbackProxy, settings.ProxyFrom = proxy, "$"+name
		}
	}
	if textfile.Exists(gems.CACert) {
		settings.CACert, settings.CACertFrom = gems.CACert, gems.CACertFrom
	}
	return settings
}
