// Package gemserver reads gem servers, by the compact index or else the Marshal one, and folders of .gem files.
// All its types are safe for concurrent use, and nothing is opened or asked until it is needed.
package gemserver

import (
	"cmp"
	"net/url"
	"os"
	"strings"
	"sync"

	"depsolve/internal/cache"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// Options are what all the servers of a project share.
type Options struct {
	Config  *bundleconfig.Config
	Cache   *cache.Cache
	Report  progress.Reporter // may be nil
	Offline bool
}

// Pool holds one Server for each source of a project.
type Pool struct {
	opts   Options
	client func() (*web.Client, error)

	mu      sync.Mutex
	servers map[string]*Server
}

// NewPool returns an empty Pool.
func NewPool(opts Options) *Pool {
	if opts.Report == nil {
		opts.Report = progress.Discard
	}
	p := &Pool{opts: opts, servers: map[string]*Server{}}
	p.client = sync.OnceValues(p.newClient)
	return p
}

// Server returns the server for a source's URL, as a Gemfile or a lock spells it. URLs that differ only
// in credentials or a final slash are one server. Credentials must be given before its first request.
func (p *Pool) Server(source string) *Server {
	source = strings.TrimRight(source, "/") + "/"
	bare := redact.URL(source)
	p.mu.Lock()
	defer p.mu.Unlock()
	server := p.servers[bare]
	if server == nil {
		server = newServer(p, bare)
		p.servers[bare] = server
	}
	if source != bare {
		server.spelling.Store(&source)
	}
	return server
}

func (p *Pool) newClient() (*web.Client, error) {
	ssl, err := p.opts.Config.SSL()
	if err != nil {
		return nil, err
	}
	retries := p.opts.Config.Retry()
	opts := web.Options{
		Cache: p.opts.Cache, Report: p.opts.Report, Offline: p.opts.Offline,
		CACert: ssl.CACert, ClientCert: ssl.ClientCert, Insecure: ssl.SkipVerify,
		Retries: &retries, Timeout: p.opts.Config.Timeout(),
	}
	// Bundler sends https through http_proxy as well, so its users often set only that.
	if cmp.Or(os.Getenv("https_proxy"), os.Getenv("HTTPS_PROXY")) == "" {
		opts.Proxy = cmp.Or(os.Getenv("http_proxy"), os.Getenv("HTTP_PROXY"))
	}
	return web.New(opts), nil
}

func isFileURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "file"
}
