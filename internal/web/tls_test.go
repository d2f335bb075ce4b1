package web

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
)

func TestPrivateAuthorityAndClientCertificate(t *testing.T) {
	plain := serve(t, good)
	var connections atomic.Int32
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/down" {
			http.Redirect(w, r, plain, http.StatusFound)
		}
	}))
	server.EnableHTTP2 = true
	server.TLS = &tls.Config{ClientAuth: tls.RequireAnyClientCert}
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.Config.ConnState = func(_ net.Conn, state http.ConnState) {
		if state == http.StateNew {
			connections.Add(1)
		}
	}
	server.StartTLS()
	defer server.Close()

	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "both.pem")
	both := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	if err := os.WriteFile(path, both, 0o600); err != nil {
		t.Fatal(err)
	}

	client := newClient(Options{Settings: Settings{CACert: filepath.Dir(path), ClientCert: path}})
	var wg sync.WaitGroup
	for range 30 {
		wg.Go(func() {
			if _, err := client.Get(t.Context(), Request{URL: server.URL}); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if connections.Load() != 1 {
		t.Errorf("HTTP/2 requests took %d connections", connections.Load())
	}
	_, err = client.Get(t.Context(), Request{URL: server.URL + "/down"})
	checkFailure(t, err, "not https")
	_, err = newClient(Options{Settings: Settings{ClientCert: path}}).Get(t.Context(), Request{URL: server.URL})
	checkFailure(t, err, "certificate", "SSL_CERT_FILE")
	_, err = newClient(Options{Settings: Settings{CACert: path}}).Get(t.Context(), Request{URL: server.URL})
	checkFailure(t, err, server.URL)
}
