package gemrepo

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"io"
	"net/http"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
)

// Host serves a folder with ETag, Range and Repr-Digest, and records each request.
// Set its fields before the first request. The folder may change between requests.
type Host struct {
	Dir string
	// Delay is added to every request.
	Delay time.Duration
	// User and Password, when User is set, are required as basic authentication.
	User, Password string

	mu      sync.Mutex
	log     []Request
	digests map[string]fileDigests
}

// Request is one request that a Host answered.
type Request struct {
	Path   string
	Range  string
	Status int
	Bytes  int64 // of the body
}

// String returns "PATH STATUS", and the range if one was asked for.
func (r Request) String() string {
	if r.Range != "" {
		return fmt.Sprintf("%s %d %s", r.Path, r.Status, r.Range)
	}
	return fmt.Sprintf("%s %d", r.Path, r.Status)
}

type fileDigests struct {
	size       int64
	modified   time.Time
	etag, repr string
}

// Requests returns the requests since the last Reset, in the order they were answered.
func (h *Host) Requests() []Request {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.log)
}

// Totals returns the number of those requests, and the bytes in their answers' bodies.
func (h *Host) Totals() (requests int, bytes int64) {
	log := h.Requests()
	for _, request := range log {
		bytes += request.Bytes
	}
	return len(log), bytes
}

// Reset forgets the requests so far.
func (h *Host) Reset() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.log = nil
}

func (h *Host) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	time.Sleep(h.Delay)
	w = &recorder{ResponseWriter: w, host: h, request: r}
	if user, password, _ := r.BasicAuth(); h.User != "" && (user != h.User || password != h.Password) {
		w.Header().Set("WWW-Authenticate", `Basic realm="packages"`)
		w.WriteHeader(http.StatusUnauthorized)
		return
	}
	if strings.HasSuffix(r.URL.Path, "/api/v1/dependencies") {
		h.serveAPI(w, r)
		return
	}
	file, err := os.Open(filepath.Join(h.Dir, filepath.FromSlash(path.Clean("/"+r.URL.Path))))
	if err != nil {
		w.WriteHeader(http.StatusNotFound)
		return
	}
	defer file.Close()
	digests, err := h.digest(file)
	if err != nil {
		w.WriteHeader(http.StatusNotFound)
		return
	}
	w.Header().Set("ETag", digests.etag)
	w.Header().Set("Repr-Digest", digests.repr)
	w.Header().Set("Content-Type", "application/octet-stream")
	http.ServeContent(w, r, "", time.Time{}, file)
}

// digest remembers its results, so that a benchmark does not time the server's hashing.
func (h *Host) digest(file *os.File) (fileDigests, error) {
	info, err := file.Stat()
	if err != nil {
		return fileDigests{}, err
	}
	h.mu.Lock()
	known, ok := h.digests[file.Name()]
	h.mu.Unlock()
	if ok && known.size == info.Size() && known.modified.Equal(info.ModTime()) {
		return known, nil
	}
	etag, repr := md5.New(), sha256.New()
	if _, err := io.Copy(io.MultiWriter(etag, repr), file); err != nil {
		return fileDigests{}, err
	}
	known = fileDigests{info.Size(), info.ModTime(), fmt.Sprintf(`"%x"`, etag.Sum(nil)), "sha-256=:" +
		base64.StdEncoding.EncodeToString(repr.Sum(nil)) + ":"}
	// A file written within this tick of the clock could change again and keep its time.
	if time.Since(info.ModTime()) > 50*time.Millisecond {
		h.mu.Lock()
		defer h.mu.Unlock()
		if h.digests == nil {
			h.digests = map[string]fileDigests{}
		}
		h.digests[file.Name()] = known
	}
	return known, nil
}

// recorder logs a request before the client can see its answer, so that tests need not wait.
type recorder struct {
	http.ResponseWriter
	host    *Host
	request *http.Request
}

func (r *recorder) WriteHeader(status int) {
	entry := Request{Path: r.request.URL.Path, Range: r.request.Header.Get("Range"), Status: status}
	_, _ = fmt.Sscan(r.Header().Get("Content-Length"), &entry.Bytes)
	r.host.mu.Lock()
	r.host.log = append(r.host.log, entry)
	r.host.mu.Unlock()
	r.ResponseWriter.WriteHeader(status)
}
