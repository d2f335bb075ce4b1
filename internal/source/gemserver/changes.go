package gemserver

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"depsolve/internal/web"
)

const (
	// firstChangesSize is how much of the end of /versions is read at first. On the public server it is hours of
	// releases, so it also covers a gem whose /info file a CDN has been slow to renew.
	firstChangesSize = 64 << 10
	// changesOverlap is how much is read a second time, to see that the file has only grown.
	changesOverlap = 4 << 10
)

// changeLog is the end of a /versions that is too large to read. The server adds a line there whenever a gem
// changes. So an /info file that was found current while the log was being followed stays current until the log
// names its gem. When the server rewrites /versions, as the public one does each month, a new log begins.
type changeLog struct {
	// id is the Note of the /info files that were found current since this log began.
	id string
	// start is where text begins in /versions.
	start     int64
	text      []byte
	validator web.Validator
}

// followChanges brings the cached log up to date, or begins a new one, and returns what that vouches for.
func (e *endpoint) followChanges(ctx context.Context) (*catalog, error) {
	req := e.request("", "versions").WithHeader("Accept-Encoding", "identity")
	cacheName := "end of " + req.CacheName()
	kept, _ := e.LoadCopy(cacheName)
	old := changeLog{text: kept.Body, validator: kept.Validator}
	log, err := old, errRewritten
	if n, _ := fmt.Sscan(kept.Note, &old.id, &old.start); n == 2 {
		log, err = e.extendLog(ctx, req, old)
	}
	if errors.Is(err, errRewritten) {
		log, err = e.beginLog(ctx, req)
	}
	if err != nil {
		return nil, err
	}
	if log.id != old.id || log.validator != old.validator {
		e.StoreCopy(cacheName, web.Copy{Validator: log.validator, Body: log.text, Note: fmt.Sprint(log.id, " ", log.start)})
	}
	// The text begins in the middle of a line.
	_, lines, _ := strings.Cut(asText(log.text), "\n")
	return &catalog{gems: lastLines(lines), logID: log.id}, nil
}

var (
	errRewritten = errors.New("/versions has changed other than at its end")
	errNoRanges  = errors.New("the server does not tell the end of /versions, or its version")
)

func (e *endpoint) beginLog(ctx context.Context, req web.Request) (changeLog, error) {
	req.MaxSize = firstChangesSize
	resp, err := e.Get(ctx, req.WithHeader("Range", fmt.Sprintf("bytes=-%d", firstChangesSize)))
	if err != nil {
		return changeLog{}, err
	}
	start, ok := startOfTail(resp)
	if !ok || resp.Validator() == (web.Validator{}) {
		return changeLog{}, errNoRanges
	}
	return changeLog{id: rand.Text(), start: start, text: resp.Body, validator: resp.Validator()}, nil
}

// extendLog fails with errRewritten if it cannot show that the file has only grown, or if the log has become large.
func (e *endpoint) extendLog(ctx context.Context, req web.Request, log changeLog) (changeLog, error) {
	known := max(len(log.text)-changesOverlap, 0)
	from, overlap := log.start+int64(known), log.text[known:]
	req.Since, req.MaxSize = log.validator, max(maxUsefulVersions-int64(known), 1)
	resp, err := e.Get(ctx, req.WithHeader("Range", fmt.Sprintf("bytes=%d-", from)))
	switch {
	case errors.Is(err, web.ErrTooLarge), web.Status(err) == http.StatusRequestedRangeNotSatisfiable:
		return log, errRewritten
	case err != nil || resp.NotModified():
		return log, err
	}
	start, ok := startOfTail(resp)
	continues := ok && start == from && bytes.HasPrefix(resp.Body, overlap)
	// A new version of the same length has changed somewhere before the overlap.
	changedInPlace := len(resp.Body) == len(overlap) && resp.Validator() != log.validator
	if !continues || changedInPlace || resp.Validator() == (web.Validator{}) {
		return log, errRewritten
	}
	log.text, log.validator = append(log.text[:known:known], resp.Body...), resp.Validator()
	return log, nil
}

// startOfTail returns where a partial answer begins, if it runs to the end of the file and of a line.
func startOfTail(resp *web.Response) (start int64, ok bool) {
	var last, size int64
	_, err := fmt.Sscanf(resp.Header.Get("Content-Range"), "bytes %d-%d/%d", &start, &last, &size)
	isTail := err == nil && resp.Status == http.StatusPartialContent && start+int64(len(resp.Body)) == size
	return start, isTail && bytes.HasSuffix(resp.Body, []byte("\n"))
}
