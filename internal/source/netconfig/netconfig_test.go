package netconfig

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"

	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/proc"
	"depsolve/internal/web"
)

// machine is a home folder that holds files, and a Ruby with a gemrc of its own.
func machine(t *testing.T, files map[string]string, vars ...string) proc.Scope {
	home := t.TempDir()
	for _, set := range []map[string]string{{"ruby/bin/ruby": "", "ruby/etc/gemrc": ""}, files} {
		for name, text := range set {
			path := filepath.Join(home, name)
			if os.MkdirAll(filepath.Dir(path), 0o777) != nil || os.WriteFile(path, []byte(text), 0o700) != nil {
				t.Fatal("cannot write", path)
			}
		}
	}
	return proc.Scope{Dir: home,
		Vars: proc.Environ{"HOME=" + home, "PATH=" + filepath.Join(home, "ruby", "bin")}.With(vars...)}
}

func forGems(t *testing.T, scope proc.Scope) web.Settings {
	config, err := bundleconfig.Load(scope, scope.Dir)
	if err != nil {
		t.Fatal(err)
	}
	settings, err := ForGems(scope, config)
	if err != nil {
		t.Fatal(err)
	}
	return settings
}

func TestProxyInAGemrc(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("the system's gemrc is not beside Ruby")
	}
	const system, xdg = "ruby/etc/gemrc", ".config/gem/gemrc"
	for name, test := range map[string]struct {
		files       map[string]string
		vars        []string
		proxy, from string
	}{
		"a string key": {map[string]string{".gemrc": "---\ngem: -N\nhttp_proxy: http://a:1 # office\r\n"}, nil,
			"http://a:1", ".gemrc"},
		"a symbol key": {map[string]string{".gemrc": `:http_proxy: "http://u:p%23@a:1"`}, nil, "http://u:p%23@a:1",
			".gemrc"},
		"turned off": {map[string]string{".gemrc": "http_proxy: :no_proxy"}, nil, web.NoProxy, ".gemrc"},
		"the system's": {map[string]string{system: "http_proxy: a", ".gemrc": "x:\n  http_proxy: b\n# http_proxy: c"},
			nil, "a", system},
		"the user wins": {map[string]string{system: "http_proxy: a", ".gemrc": "http_proxy: b", xdg: "http_proxy: c"},
			nil, "b", ".gemrc"},
		"XDG": {map[string]string{xdg: "http_proxy: c"}, nil, "c", xdg},
		"GEMRC": {map[string]string{".gemrc": "http_proxy: b", "1": "http_proxy: c", "2": ""},
			[]string{"GEMRC=1:2"}, "c", "1"},
	} {
		scope := machine(t, test.files, test.vars...)
		if got := forGems(t, scope); got.Proxy != test.proxy || got.ProxyFrom != scope.Abs(test.from) {
			t.Errorf("%s: %q from %s", name, got.Proxy, got.ProxyFrom)
		}
	}
}

func TestBundlersCertificatesWinOverAGemrcs(t *testing.T) {
	files := map[string]string{".gemrc": ":ssl_ca_cert: ~/ca.pem\nssl_client_cert: 'me.pem'\n:ssl_verify_mode: 0\n"}
	scope := machine(t, files)
	if got := forGems(t, scope); got.CACert != scope.Abs("ca.pem") || got.ClientCert != scope.Abs("me.pem") ||
		got.Insecure {
		t.Errorf("%+v", got)
	}
	scope = machine(t, files, "BUNDLE_SSL_CA_CERT=a", "BUNDLE_SSL_CLIENT_CERT=b")
	got := forGems(t, scope)
	if got.CACert != scope.Abs("a") || got.CACertFrom != "$BUNDLE_SSL_CA_CERT" || got.ClientCert != scope.Abs("b") {
		t.Errorf("%+v", got)
	}
}

func TestOtherServersBorrowOnlyProxyAndAuthority(t *testing.T) {
	scope := machine(t, map[string]string{".gemrc": "http_proxy: a:1\nssl_ca_cert: ca\nssl_client_cert: me", "ca": ""},
		"BUNDLE_SSL_VERIFY_MODE=0", "BUNDLE_RETRY=9")
	rc := scope.Abs(".gemrc")
	want := web.Settings{FallbackProxy: "a:1", ProxyFrom: rc, HTTPProxyForAll: true, MayGoDirect: true,
		CACert:     scope.Abs("ca"),
		CACertFrom: rc}
	if got := ForOthers(scope); got != want {
		t.Errorf("%+v", got)
	}
	broken := machine(t, map[string]string{".gemrc": "http_proxy: a b\nssl_ca_cert: gone", ".bundle/config": "\x00"})
	if got := ForOthers(broken); got != (web.Settings{HTTPProxyForAll: true, MayGoDirect: true}) {
		t.Errorf("%+v", got)
	}
}

func TestAllProxyServesOtherServersAheadOfAGemrc(t *testing.T) {
	scope := machine(t, map[string]string{".gemrc": "http_proxy: a:1"}, "ALL_PROXY=socks5://b:1")
	if got := ForOthers(scope); got.FallbackProxy != "socks5://b:1" || got.ProxyFrom != "$ALL_PROXY" {
		t.Errorf("%+v", got)
	}
}
