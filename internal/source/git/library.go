package git

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"time"

	gogit "github.com/go-git/go-git/v5"
	"github.com/go-git/go-git/v5/config"
	"github.com/go-git/go-git/v5/plumbing"
	"github.com/go-git/go-git/v5/plumbing/storer"
	"github.com/go-git/go-git/v5/plumbing/transport"
	"github.com/go-git/go-git/v5/plumbing/transport/client"
	githttp "github.com/go-git/go-git/v5/plumbing/transport/http"
	"github.com/go-git/go-git/v5/plumbing/transport/server"
	"github.com/go-git/go-git/v5/storage"

	"depsolve/internal/proc"
	"depsolve/internal/redact"
	"depsolve/internal/source/vcs"
	"depsolve/internal/web"
)

// library fetches with go-git, on a machine that has no git.
type library struct {
	scope proc.Scope
	http  func() (*web.Transport, error)
}

// go-git keeps one transport for each protocol in the whole process, so those that we install hold nothing of a run.
var installTransports = sync.OnceFunc(func() {
	// go-git's own transport for local repositories starts git-upload-pack, and that for HTTP waits for ever.
	client.InstallProtocol("file", server.NewClient(localLoader{runtime.GOOS}))
	perRun := githttp.NewClient(&http.Client{Transport: contextTransport{}})
	client.InstallProtocol("http", perRun)
	client.InstallProtocol("https", perRun)
})

func newLibrary(scope proc.Scope) fetcher {
	installTransports()
	return library{scope, sync.OnceValues(func() (*web.Transport, error) {
		transport, err := web.NewTransport(scope, web.Settings{})
		if err == nil {
			transport.DialContext = dial
		}
		return transport, err
	})}
}

// sessionKey is the context key of a session.
type sessionKey struct{}

// session is what the requests of one fetch need of their run.
type session struct {
	library library
	stall   time.Duration
}

// contextTransport hands a request to the transport of the session in its context.
type contextTransport struct{}

func (contextTransport) RoundTrip(req *http.Request) (*http.Response, error) {
	current, ok := req.Context().Value(sessionKey{}).(session)
	if !ok {
		return nil, errors.New("a git request was made outside a fetch")
	}
	transport, err := current.library.http()
	if err != nil {
		return nil, err
	}
	return transport.RoundTrip(req)
}

func dial(ctx context.Context, network, address string) (net.Conn, error) {
	current, _ := ctx.Value(sessionKey{}).(session)
	conn, err := (&net.Dialer{Timeout: current.stall}).DialContext(ctx, network, address)
	if err != nil || current.stall == 0 {
		return conn, err
	}
	return impatientConn{conn, current.stall}, nil
}

type impatientConn struct {
	net.Conn
	stall time.Duration
}

func (c impatientConn) Read(p []byte) (int, error) {
	_ = c.SetReadDeadline(time.Now().Add(c.stall))
	return c.Conn.Read(p)
}

// localLoader opens a local repository, bare or not, for go-git's server.
type localLoader struct{ goos string }

func (l localLoader) Load(endpoint *transport.Endpoint) (storer.Storer, error) {
	path := vcs.LocalPath(l.goos, "file://"+endpoint.Path)
	if l.goos == "windows" && len(endpoint.Host) == 1 {
		// In file://C:/repo, go-git takes the drive for a host.
		path = endpoint.Host + ":" + path
	}
	for _, dir := range [...]string{filepath.Join(path, ".git"), path, path + ".git"} {
		if _, err := os.Stat(filepath.Join(dir, "HEAD")); err == nil {
			if usesSHA256(dir) {
				return nil, errSHA256
			}
			return openStorage(dir), nil
		}
	}
	return nil, transport.ErrRepositoryNotFound
}

func (l library) fetch(ctx context.Context, t transfer) error {
	depth := 0
	if t.shallow {
		depth = 1
	}
	if t.shallow && !t.fresh {
		// go-git cannot reliably add to a shallow repository.
		return errDeclined
	}
	if t.fresh {
		if err := initBare(t.dir); err != nil {
			return err
		}
	}
	ctx = context.WithValue(ctx, sessionKey{}, session{l, t.stall})
	objects := openStorage(t.dir)
	defer objects.Close() //nolint:errcheck // only files that were read are still open
	remote := l.remote(objects, t.url)
	fetch := func(prune bool, refspecs ...config.RefSpec) error {
		err := remote.FetchContext(ctx, &gogit.FetchOptions{
			RefSpecs: refspecs, Tags: gogit.NoTags, Prune: prune, Depth: depth,
		})
		if err == nil || errors.Is(err, gogit.NoErrAlreadyUpToDate) ||
			errors.Is(err, transport.ErrEmptyRemoteRepository) {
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

func (l library) remote(into storage.Storer, url string) *gogit.Remote {
	if vcs.IsLocal(url) && !strings.Contains(url, "://") {
		url = l.scope.Abs(url)
	}
	return gogit.NewRemote(into, &config.RemoteConfig{Name: "origin", URLs: []string{url}})
}

func (l library) probe(ctx context.Context, t transfer) error {
	ctx = context.WithValue(ctx, sessionKey{}, session{l, t.stall})
	if _, err := l.remote(nil, t.url).ListContext(ctx, &gogit.ListOptions{}); err != nil {
		return &failure{classifyError(err), redact.Line(err.Error())}
	}
	return nil
}

// rewrite changes nothing, since go-git does not read git's settings.
func (library) rewrite(_ context.Context, url string) string { return url }

func classifyError(err error) error {
	switch {
	case errors.Is(err, gogit.NoMatchingRefSpecError{}), errors.Is(err, gogit.ErrExactSHA1NotSupported),
		errors.Is(err, plumbing.ErrReferenceNotFound), strings.Contains(err.Error(), "not our ref"):
		return errDeclined
	case errors.Is(err, transport.ErrAuthenticationRequired), errors.Is(err, transport.ErrAuthorizationFailed):
		return errDenied
	case errors.Is(err, io.ErrUnexpectedEOF), errors.Is(err, os.ErrDeadlineExceeded):
		return errTransient
	case errors.Is(err, errSHA256), strings.Contains(err.Error(), "no space after hash"):
		return errSHA256
	case errors.Is(err, plumbing.ErrObjectNotFound),
		strings.Contains(err.Error(), "malformed"), strings.Contains(err.Error(), "zlib"):
		return nil
	}
	return cmp.Or(classify(err.Error()), errUnreadable)
}
