//go:build linux

package e2e

import (
	"crypto"
	"crypto/rsa"
	"crypto/sha256"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"depsolve/internal/testenv/daemon"
)

// startTokenService hands out the bearer tokens of a hosted registry: anybody may pull, and the user "team" may push.
// It returns its URL, and a PEM file with its certificate and key.
func startTokenService(t *testing.T, password string) (url, certificate string) {
	var server *httptest.Server
	encode := base64.RawURLEncoding.EncodeToString
	server = httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		actions := `"pull"`
		if user, given, loggedIn := r.BasicAuth(); user == "team" && given == password {
			actions += `, "push"`
		} else if loggedIn {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		header := fmt.Appendf(nil, `{"typ": "JWT", "alg": "RS256", "x5c": [%q]}`,
			base64.StdEncoding.EncodeToString(server.Certificate().Raw))
		claims := fmt.Appendf(nil, `{"iss": %[1]q, "aud": %[1]q, "exp": %d,
			"access": [{"type": "repository", "name": "team/builds", "actions": [%s]}]}`,
			daemon.TokenParty, time.Now().Add(time.Hour).Unix(), actions)
		signed := encode(header) + "." + encode(claims)
		digest := sha256.Sum256([]byte(signed))
		key := server.TLS.Certificates[0].PrivateKey.(*rsa.PrivateKey)
		signature, err := rsa.SignPKCS1v15(nil, key, crypto.SHA256, digest[:])
		if err != nil {
			t.Error(err)
		}
		fmt.Fprintf(w, `{"token": "%s.%s"}`, signed, encode(signature))
	}))
	t.Cleanup(server.Close)
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	must(t, err)
	certificate = filepath.Join(t.TempDir(), "server.pem")
	must(t, os.WriteFile(certificate, slices.Concat(
		pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
		pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})), 0o600))
	return server.URL, certificate
}

func TestRegistryWithTLSAndTokens(t *testing.T) {
	t.Parallel()
	const password = "open-sesame"
	tokenURL, certificate := startTokenService(t, password)
	w, r := newWorld(t, perl), startRegistryWith(t, daemon.Registry{Certificate: certificate, TokenURL: tokenURL})
	w.require("stove")
	builds := w.builds()
	w.env = append(w.env, "DEPSOLVE_BUILD_CACHE=oci://"+r.host+"/team/builds")
	w.succeed("install").says("warning: compiling without the team's builds.*certificate.*SSL_CERT_FILE")

	w.env = append(w.env, "SSL_CERT_FILE="+certificate)
	w.run("cache", "push").exits(3).says("docker login")
	w.dockerLogin(r, "wrong-"+password)
	w.run("cache", "push").exits(3).says("docker login").lacks(password)
	w.dockerLogin(r, password)
	w.succeed("cache", "push").says("Uploaded 1 build")

	if w.teammate("anonymous").succeed("install").lacks("warning"); builds() != 1 {
		t.Errorf("built %d times", builds())
	}
}
