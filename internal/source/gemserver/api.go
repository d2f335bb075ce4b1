package gemserver

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"depsolve/internal/parse/marshal"
	"depsolve/internal/web"
)

const (
	// maxBatch is how many gems Bundler asks for at once, and so what every server allows.
	maxBatch = 50
	// batchWait is how long a request waits for other names to join it.
	batchWait = 2 * time.Millisecond
)

// dependencyAPI is a run's use of /api/v1/dependencies, which answers for many gems at once.
type dependencyAPI struct {
	// failure is why the API is no longer asked.
	failure atomic.Pointer[error]

	mu   sync.Mutex
	open *batch // still takes names
}

type batch struct {
	names []string
	done  chan struct{}
	// rows has each gem's releases, written as an /info file.
	rows map[string]string
	err  error
}

func apiRequest(e *endpoint, names ...string) web.Request {
	req := e.request("api/v1/", "dependencies")
	req.URL += "?gems=" + url.QueryEscape(strings.Join(names, ","))
	return req
}

// releases returns an error if the server has no such API, or one that does not work.
func (a *dependencyAPI) releases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	for ctx.Err() == nil {
		if failure := a.failure.Load(); failure != nil {
			return nil, *failure
		}
		b, first := a.join(name)
		if first {
			a.send(ctx, e, b)
		}
		select {
		case <-b.done:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
		if b.err == nil {
			e.StoreCopy(apiRequest(e, name).CacheName(), web.Copy{Body: []byte(b.rows[name])})
			return readAPIRows(b.rows[name]), nil
		}
	}
	return nil, ctx.Err()
}

func (a *dependencyAPI) join(name string) (b *batch, first bool) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.open == nil || len(a.open.names) == maxBatch {
		a.open, first = &batch{done: make(chan struct{}), err: context.Canceled}, true
	}
	a.open.names = append(a.open.names, name)
	return a.open, first
}

// send asks for a batch. If ctx ends meanwhile, the others in the batch ask again.
func (a *dependencyAPI) send(ctx context.Context, e *endpoint, b *batch) {
	defer close(b.done)
	time.Sleep(batchWait)
	a.mu.Lock()
	if a.open == b {
		a.open = nil
	}
	a.mu.Unlock()
	slices.Sort(b.names)
	b.rows, b.err = askAPI(ctx, e, b.names)
	if b.err != nil && ctx.Err() == nil {
		a.failure.Store(&b.err)
	}
}

// errNoAPI is the answer of a server that gives a page, or nothing, for any path that it does not know.
var errNoAPI = web.AsMissing(errors.New("it is not a list of gems"))

func askAPI(ctx context.Context, e *endpoint, names []string) (map[string]string, error) {
	req := apiRequest(e, names...)
	resp, err := e.Get(ctx, req)
	if err != nil {
		return nil, err
	}
	list, err := marshal.Decode(asText(resp.Body))
	if err != nil || list.Kind() != marshal.Array {
		return nil, unreadable(req.URL, errNoAPI)
	}
	rows, size := map[string][]string{}, 0
	for i := range list.Len() {
		release := list.Index(i)
		row, ok := apiRow(release)
		// Marshal's links can repeat a large value at no cost to the server.
		size += len(row)
		if !ok || size > MaxInfoSize {
			return nil, unreadable(req.URL, errors.New("it has a malformed release, or too many releases"))
		}
		name := release.Field("name").Text()
		rows[name] = append(rows[name], row)
	}
	files := make(map[string]string, len(rows))
	for name, rows := range rows {
		files[name] = strings.Join(rows, "")
	}
	return files, nil
}

// apiRow writes a hash of name, number, platform and dependencies as a row of an /info file.
func apiRow(release marshal.Value) (string, bool) {
	const maxRequirementLength = 1000
	id, dependencies := release.Field("number").Text(), release.Field("dependencies")
	if platform := suffix(release.Field("platform").Text()); platform != "" {
		id += "-" + platform
	}
	if id == "" || dependencies.Len() > marshal.MaxListLength || !isPlatform(id) {
		return "", false
	}
	requires := make([]string, dependencies.Len())
	for i := range requires {
		name, requirement := dependencies.Index(i).Index(0).Text(), dependencies.Index(i).Index(1).Text()
		isSound := isName(name) && len(requirement) <= maxRequirementLength
		if !isSound || strings.ContainsAny(name, ",:|\n") || strings.ContainsAny(requirement, "|\n") {
			return "", false
		}
		requires[i] = name + ":" + strings.ReplaceAll(strings.ReplaceAll(requirement, ", ", "&"), ",", "&")
	}
	return id + " " + strings.Join(requires, ",") + "\n", true
}

// readAPIRows passes over a malformed version, as the Marshal index does.
// Only a gemspec says which Ruby a release needs.
func readAPIRows(text string) []Release {
	var releases []Release
	for row := range strings.Lines(text) {
		if release, err := parseRow(strings.TrimSpace(row)); err == nil {
			release.Partial, release.RequiresKnown = true, true
			releases = append(releases, release)
		}
	}
	return releases
}

// olderReleases asks the dependency API, and if that fails for any reason, the Marshal index. So does Bundler.
func (s *Server) olderReleases(ctx context.Context, e *endpoint, name string) ([]Release, error) {
	releases, errAPI := s.api.releases(ctx, e, name)
	if errAPI == nil || ctx.Err() != nil {
		return releases, errAPI
	}
	releases, err := s.legacyReleases(ctx, e, name)
	switch {
	case err == nil:
		e.DropCopy(apiRequest(e, name).CacheName())
	case isRefusal(err) && !isRefusal(errAPI):
		return nil, errAPI
	}
	return releases, err
}
