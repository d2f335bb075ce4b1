// Package gemserver reads gem servers, by the compact index, the dependency API or the Marshal index, in that
// order, and folders of .gem files.
// All its types are safe for concurrent use, and nothing is opened or asked until it is needed.
package gemserver

import (
	"net/url"
	"strings"
	"sync"

	"depsolve/internal/env"
	"depsolve/internal/parse/bundleconfig"
	"depsolve/internal/redact"
	"depsolve/internal/source/netconfig"
	"depsolve/internal/web"
)

// Pool holds one Server for each source of a project.
type Pool struct {
	env      *env.Env
	config   *bundleconfig.Config
	settings func() (web.Settings, error)

	mu      sync.Mutex
	servers map[string]*Server
}

// NewPool returns an empty Pool.
func NewPool(e *env.Env, config *bundleconfig.Config) *Pool {
	settings := sync.OnceValues(func() (web.Settings, error) { return netconfig.ForGems(e.Scope, config) })
	return &Pool{env: e, config: config, settings: settings, servers: map[string]*Server{}}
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

func isFileURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "file"
}
