package main

import (
	"crypto/tls"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"sync"
	"time"

	"depsolve/internal/testenv/gemrepo"
)

// traffic is what one run asked of a server.
type traffic struct {
	requests int
	bytes    int64
	// trips is the longest chain of requests in which each began after the one before had been answered.
	trips int
}

// server is a handler on loopback that can delay requests, and counts them.
type server struct {
	*httptest.Server
	handler http.Handler

	mu       sync.Mutex
	delay    time.Duration
	seen     *traffic
	answered int // the longest chain that has been answered
}

func newServer(handler http.Handler) *server {
	s := &server{handler: handler, seen: &traffic{}}
	s.Server = httptest.NewUnstartedServer(http.HandlerFunc(s.answer))
	return s
}

func serve(handler http.Handler) *server {
	s := newServer(handler)
	s.Start()
	return s
}

// serveGems speaks TLS, and HTTP/2 to the clients that can, as rubygems.org does.
func serveGems(dir string) *server {
	s := newServer(&gemrepo.Host{Dir: dir})
	s.TLS = &tls.Config{NextProtos: []string{"h2", "http/1.1"}}
	// A client that has all it needs may exit in the middle of a handshake.
	s.Config.ErrorLog = log.New(io.Discard, "", 0)
	s.StartTLS()
	return s
}

// certificateName is the file in a home folder that has the certificate to trust.
const certificateName = "server.pem"

// homeFiles returns what a new machine needs in order to use the server.
func (s *server) homeFiles() files {
	if s.TLS == nil {
		return nil
	}
	block := pem.Block{Type: "CERTIFICATE", Bytes: s.Certificate().Raw}
	return files{certificateName: string(pem.EncodeToMemory(&block))}
}

func serveFolder(dir string) *server { return serve(&gemrepo.Host{Dir: dir}) }

// begin starts a new count, with that delay on every request.
func (s *server) begin(delay time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.delay, s.seen, s.answered = delay, &traffic{}, 0
	if host, ok := s.handler.(*gemrepo.Host); ok {
		host.Reset()
	}
}

func (s *server) traffic() traffic {
	s.mu.Lock()
	defer s.mu.Unlock()
	return *s.seen
}

func (s *server) answer(w http.ResponseWriter, r *http.Request) {
	s.mu.Lock()
	delay, seen, trip := s.delay, s.seen, s.answered+1
	seen.requests++
	seen.trips = max(seen.trips, trip)
	s.mu.Unlock()
	time.Sleep(delay)
	s.handler.ServeHTTP(&meter{w, func(n int) {
		s.mu.Lock()
		defer s.mu.Unlock()
		seen.bytes += int64(n)
		if seen == s.seen {
			s.answered = max(s.answered, trip)
		}
	}}, r)
}

// meter reports each part of an answer before the client can have it.
type meter struct {
	http.ResponseWriter
	sending func(bytes int)
}

func (m *meter) WriteHeader(status int) {
	m.sending(0)
	m.ResponseWriter.WriteHeader(status)
}

func (m *meter) Write(data []byte) (int, error) {
	m.sending(len(data))
	return m.ResponseWriter.Write(data)
}
