// Package gemserver reads gem servers, by the compact index, the dependency API or the Marshal index, in that
// order, and folders of .gem files.
// All its types are safe for concurrent use, and nothing is opened or asked until it is needed.
package gemserver

import (
	"fmt"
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
// The run's other projects get the same server if they reach it in the same way, so each index file is read once.
func (p *Pool) Server(source string) *Server {
	source = strings.TrimRight(source, "/") + "/"
	bare := redact.URL(source)
	p.mu.Lock()
	defer p.mu.Unlock()
	if server := p.servers[bare]; server == nil || source != bare && source != server.spelling {
		p.servers[bare] = env.Shared(p.env, p.route(source), func(e *env.Env) *Server {
			return newServer(NewPool(e, p.config), source)
		})
	}
	return p.servers[bare]
}

// route spells out all of a project's settings that can change what a source answers.
type route string

func (p *Pool) route(source string) route {
	ssl, err := p.config.SSL()
	parts := []string{fmt.Sprint(ssl, err), source, p.config.Credentials(source).String()}
	for _, mirror := range p.config.Mirrors(source) {
		parts = append(parts, mirror.URL, p.config.Credentials(mirror.URL).String())
	}
	if isFileURL(source) {
		parts = append(parts, p.env.Dir) // The path may be relative.
	}
	return route(strings.Join(parts, "\n"))
}

func isFileURL(address string) bool {
	u, err := url.Parse(address)
	return err == nil && u.Scheme == "file"
}
