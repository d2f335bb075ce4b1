package web

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"os"
	"path/filepath"

	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

// authorityVariables are those of OpenSSL, and of the clients that cpanm uses: LWP and curl.
var authorityVariables = []string{
	"SSL_CERT_FILE", "SSL_CERT_DIR",
	"PERL_LWP_SSL_CA_FILE", "PERL_LWP_SSL_CA_PATH", "HTTPS_CA_FILE", "HTTPS_CA_DIR", "CURL_CA_BUNDLE",
}

// Authority is a PEM file, or a folder of them, whose certificates are trusted beside the system's.
type Authority struct {
	Path string // absolute
	From string // the variable or file that names it
	// required says that it is an error if nothing can be read there. OpenSSL passes over a variable's path.
	required bool
}

// Authorities lists what the settings and the scope's variables add to the system's trust, on every system.
func Authorities(scope proc.Scope, settings Settings) []Authority {
	var list []Authority
	if settings.CACert != "" {
		list = append(list, Authority{scope.Abs(settings.CACert), cmp.Or(settings.CACertFrom, "the settings"), true})
	}
	for _, name := range authorityVariables {
		for _, path := range filepath.SplitList(scope.Vars.Get(name)) {
			if path != "" {
				list = append(list, Authority{Path: scope.Abs(path), From: "$" + name})
			}
		}
	}
	return list
}

// Readable reports whether the path holds a certificate.
func (a Authority) Readable() bool { return a.addTo(x509.NewCertPool()) }

func (a Authority) addTo(pool *x509.CertPool) (found bool) {
	files := []string{a.Path}
	entries, _ := os.ReadDir(a.Path)
	for _, entry := range entries {
		files = append(files, filepath.Join(a.Path, entry.Name()))
	}
	for _, file := range files {
		if pem, err := os.ReadFile(file); err == nil && pool.AppendCertsFromPEM(pem) {
			found = true
		}
	}
	return found
}

// loadCertificates gives config the authorities to trust and the client's own certificate.
func loadCertificates(config *tls.Config, scope proc.Scope, settings Settings) error {
	if list := Authorities(scope, settings); len(list) > 0 {
		pool, err := x509.SystemCertPool()
		if err != nil {
			pool = x509.NewCertPool()
		}
		for _, authority := range list {
			if !authority.addTo(pool) && authority.required {
				return fault.Input("no PEM certificate can be read here").At(authority.Path, 0).
					WithHint("correct ssl_ca_cert in %s", authority.From)
			}
		}
		config.RootCAs = pool
	} else {
		// Left to itself, the handshake reads these only once the server has answered. This uses the wait.
		go x509.SystemCertPool() //nolint:errcheck // the handshake reports a failure
	}
	if settings.ClientCert != "" {
		path := scope.Abs(settings.ClientCert)
		pair, err := tls.LoadX509KeyPair(path, path)
		if err != nil {
			return fault.Input("not a PEM certificate with its key: %w", err).At(path, 0)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return nil
}
