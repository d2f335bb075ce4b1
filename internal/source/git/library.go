package git

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"

	gogit "github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/config"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/storer"
	"github.com/go-git/go-git/v5/plumbing/transport"
	"github.com/go-git/go-git/v5/plumbing/transport/client"
	githttp "github.com/go-git/go-git/v5/plumbing/transport/http"
	"github.com/go-git/go-git/v5/plumbing/transport/server"

	"depsolve/internal/redact"
)

// library fetches with go-git, on a machine that has no git.
type library struct{}

var installTransports = sync.OnceFunc(func() {
	// go-git's own transport for local repositories starts git-upload-pack, and that for HTTP waits for ever.
	client.InstallProtocol("file", server.NewClient(library{}))
	impatient := githttp.NewClient(&http.Client{Transport: &http.Transport{Proxy: http.ProxyFromEnvironment, DialContext: dial}})
	client.InstallProtocol("http", impatient)
	client.InstallProtocol("https", impatient)
})

func newLibrary() library {
	installTransports()
	return library{}
}

// stallKey carries transfer.stall in a context.
type stallKey struct{}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	stall, _ := ctx.Value(stallKey{}).(time.Duration)
	conn, err := (&net.Dialer{Timeout: stall}).DialContext(ctx, network, address)
	if err != nil || stall == 0 {
		return conn, err
	}
	return impatientConn{conn, stall}, nil
}

type impatientConn struct {
	net.Conn
	stall time.Duration
}

func (c impatientConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.stall))
	return c.Conn.Read(p)
}

// Load opens a local repository, bare or not, for go-git's server.
func (library) Load(endpoint *transport.Endpoint) (storer.Storer, error) {
	for _, dir := range [...]string{filepath.Join(endpoint.Path, ".git"), endpoint.Path, endpoint.Path + ".git"} {
		if _, err := os.Stat(filepath.Join(dir, "HEAD")); err == nil {
			return openStorage(dir), nil
		}
	}
	return nil, transport.ErrRepositoryNotFound
}

func (library) fetch(ctx context.Context, t transfer) error {
	if t.shallow {
		// go-git cannot reliably add to a shallow repository.
		return errDeclined
	}
	if t.fresh {
		if err := initBare(t.dir); err != nil {
			return err
		}
	}
	ctx = context.WithValue(ctx, stallKey{}, t.stall)
	storage := openStorage(t.dir)
	defer storage.Close() //nolint:errcheck // only files that were read are still open
	remote := gogit.NewRemote(storage, &config.RemoteConfig{Name: "origin", URLs: []string{t.url}})
	fetch := func(prune bool, refspecs ...config.RefSpec) error {
		err := remote.FetchContext(ctx, &gogit.FetchOptions{RefSpecs: refspecs, Tags: gogit.NoTags, Prune: prune})
		if err == nil || errors.Is(err, gogit.NoErrAlreadyUpToDate) || errors.Is(err, transport.ErrEmptyRemoteRepository) {
			return nil
		}
		return &failure{classifyError(err), redact.Line(err.Error())}
	}
	if t.refspec != "" {
		return fetch(false, config.RefSpec(t.refspec))
	}
	if err := fetch(true, "+refs/heads/*:refs/heads/*", "+refs/tags/*:refs/tags/*"); err != nil {
		return err
	}
	if err := fetch(false, "+HEAD:"+headRef); !errors.Is(err, errDeclined) {
		return err
	}
	return nil
}

func classifyError(err error) error {
	switch {
	case errors.Is(err, gogit.NoMatchingRefSpecError{}), errors.Is(err, gogit.ErrExactSHA1NotSupported),
		errors.Is(err, plumbing.ErrReferenceNotFound), strings.Contains(err.Error(), "not our ref"):
		return errDeclined
	case errors.Is(err, transport.ErrAuthenticationRequired), errors.Is(err, transport.ErrAuthorizationFailed):
		return errDenied
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, syscall.ECONNRESET), errors.Is(err, os.ErrDeadlineExceeded),
		strings.Contains(err.Error(), "status code: 5"), strings.Contains(err.Error(), "status code: 429"):
		return errPassing
	case errors.Is(err, plumbing.ErrObjectNotFound), strings.Contains(err.Error(), "malformed"), strings.Contains(err.Error(), "zlib"):
		return nil
	}
	return errUnreachable
}
