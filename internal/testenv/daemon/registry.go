package daemon

import (
	"fmt"
	"os"
	"path/filepath"

	"golang.org/x/crypto/bcrypt"
)

// RegistryProgram is Debian's name for the reference OCI registry.
const RegistryProgram = "docker-registry"

// Registry describes an OCI registry. The zero value speaks plain HTTP and lets everybody in.
type Registry struct {
	// Certificate is a PEM file with its key. With one, the registry speaks TLS.
	Certificate string
	// User and Password, when User is set, are required as basic authentication.
	User, Password string
	// TokenURL is where clients are sent for a bearer token, as on the hosted registries.
	// The tokens must be signed with the Certificate, and have TokenParty as their issuer and audience.
	TokenURL string
}

// TokenParty is the name of a Registry, and of its token service, within a token.
const TokenParty = "registry"

// Start runs the registry with its files in dir.
func (r Registry) Start(dir string) (*Server, error) {
	settings := `version: 0.1
log: {level: error, accesslog: {disabled: true}}
storage: {filesystem: {rootdirectory: "$DIR"}}
http:
  addr: "127.0.0.1:$PORT"
`
	if r.Certificate != "" {
		settings += fmt.Sprintf("  tls: {certificate: %[1]q, key: %[1]q}\n", r.Certificate)
	}
	switch {
	case r.TokenURL != "":
		settings += fmt.Sprintf("auth: {token: {realm: %q, service: %[2]q, issuer: %[2]q, rootcertbundle: %q}}\n",
			r.TokenURL, TokenParty, r.Certificate)
	case r.User != "":
		hash, err := bcrypt.GenerateFromPassword([]byte(r.Password), bcrypt.MinCost)
		if err == nil {
			err = os.WriteFile(filepath.Join(dir, "users"), fmt.Appendf(nil, "%s:%s\n", r.User, hash), 0o600)
		}
		if err != nil {
			return nil, err
		}
		settings += `auth: {htpasswd: {realm: builds, path: "$DIR/users"}}` + "\n"
	}
	return start(dir, RegistryProgram, settings, "serve")
}
