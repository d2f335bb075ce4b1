package oci

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"

	"depsolve/internal/par"
	"depsolve/internal/proc"
)

// dockerCredentials finds what `docker login` left for a host. A helper is asked once, however many requests need it.
func dockerCredentials(scope proc.Scope) auth.CredentialFunc {
	var found par.Once[auth.Credential]
	return func(ctx context.Context, host string) (auth.Credential, error) {
		return found.Do(ctx, host, func() (auth.Credential, error) {
			return findCredential(ctx, scope, credentials.ServerAddressFromHostname(host))
		})
	}
}

func findCredential(ctx context.Context, scope proc.Scope, server string) (auth.Credential, error) {
	dir := scope.Vars.Get("DOCKER_CONFIG")
	if dir == "" && scope.Home() == "" {
		return auth.EmptyCredential, nil
	}
	path := filepath.Join(scope.Abs(cmp.Or(dir, filepath.Join(scope.Home(), ".docker"))), "config.json")
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || err == nil && len(bytes.TrimSpace(data)) == 0 {
		return auth.EmptyCredential, nil
	} else if err != nil {
		return auth.EmptyCredential, err
	}
	var config struct {
		Store   string            `json:"credsStore"`
		Helpers map[string]string `json:"credHelpers"`
	}
	// The libraries' own messages may quote what they could not decode.
	unreadable := fmt.Errorf("%s is not a valid Docker configuration", path)
	if json.Unmarshal(data, &config) != nil {
		return auth.EmptyCredential, unreadable
	}
	if helper := cmp.Or(config.Helpers[server], config.Store); helper != "" {
		return askHelper(ctx, scope, "docker-credential-"+helper, server)
	}
	var credential auth.Credential
	store, err := credentials.NewFileStore(path)
	if err == nil {
		credential, err = store.Get(ctx, server)
	}
	if err != nil {
		return auth.EmptyCredential, unreadable
	}
	return credential, nil
}

// askHelper speaks the helpers' protocol itself, since the library would start one with the process's own variables.
func askHelper(ctx context.Context, scope proc.Scope, program, server string) (auth.Credential, error) {
	cmd := scope.Command(ctx, program, "get")
	cmd.Stdin = strings.NewReader(server)
	out, err := cmd.Output()
	if err != nil && bytes.Contains(out, []byte("credentials not found")) {
		return auth.EmptyCredential, nil
	} else if err != nil {
		return auth.EmptyCredential, fmt.Errorf("%s: %w", program, err)
	}
	var answer struct{ Username, Secret string }
	if json.Unmarshal(out, &answer) != nil {
		return auth.EmptyCredential, fmt.Errorf("the answer of %s is not JSON", program)
	}
	if answer.Username == "<token>" {
		return auth.Credential{RefreshToken: answer.Secret}, nil
	}
	return auth.Credential{Username: answer.Username, Password: answer.Secret}, nil
}
