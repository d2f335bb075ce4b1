// Package gemserver reads gem servers, by the compact index or else the Marshal one, and folders of .gem files.
// All its types are safe for concurrent use, and nothing is opened or asked until it is needed.
package gemserver

import (
	"cmp"
	"net/url"
	"strings"
	"sync"

	"depsolve/internal/env"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// Pool holds one Server for each source of a project.
type Pool struct {
	env    *env.Env
	config *bundleconfig.Config

	mu      sync.Mutex
	servers map[string]*Server
}

// NewPool returns an empty Pool.
func NewPool(e *env.Env, config *bundleconfig.Config) *Pool {
	return &Pool{env: e, config: config, servers: map[string]*Server{}}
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

func (p *Pool) client() (*web.Client, error) {
	ssl, err := p.config.SSL()
	if err != nil {
		return nil, err
	}
	settings := web.Settings{
		CACert: ssl.CACert, ClientCert: ssl.ClientCert, Insecure: ssl.SkipVerify,
		Attempts: p.config.Retry() + 1, Timeout: p.config.Timeout(),
	}
	// Bundler sends https through http_proxy as well, so its users often set only that.
	if vars := p.env.Vars; cmp.Or(vars.Get("https_proxy"), vars.Get("HTTPS_PROXY")) == "" {
		settings.Proxy = cmp.Or(vars.Get("http_proxy"), vars.Get("HTTP_PROXY"))
	}
	settings.Proxy = cmp.Or(p.config.Proxy(), settings.Proxy)
	return p.env.Web(settings), nil
}

func isFileURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "file"
}
