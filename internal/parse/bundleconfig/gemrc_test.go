package bundleconfig

import (
	"os"
	"path/filepath"
	"testing"

	"depsolve/internal/proc"
)

func TestGemrcSuppliesProxyAndCertificates(t *testing.T) {
	home := t.TempDir()
	text := "---\n:ssl_ca_cert: /ca.pem\nssl_client_cert: '/me.pem'\nhttp_proxy: http://proxy.test:8080\n"
	if err := os.WriteFile(filepath.Join(home, ".gemrc"), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	c, err := Load(proc.Scope{Dir: home, Vars: proc.Environ{"HOME=" + home, "BUNDLE_SSL_CLIENT_CERT=/own.pem"}}, home)
	if err != nil {
		t.Fatal(err)
	}
	ssl, err := c.SSL()
	if err != nil || ssl != (SSL{CACert: "/ca.pem", ClientCert: "/own.pem"}) || c.Proxy() != "http://proxy.test:8080" {
		t.Errorf("got %+v, %q, %v", ssl, c.Proxy(), err)
	}
}
