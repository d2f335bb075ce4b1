package web

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"time"

	"depsolve/internal/cache"
)

// MaxBody is the default limit on what Get holds in memory.
const MaxBody = 256 << 20

// Response is a successful answer: 200, or 206 or 304 where the request allowed for it.
type Response struct {
	Status int
	Header http.Header
	Body   []byte
	// Unframed says that the body ended only because the connection did, so that a cut would go unnoticed.
	Unframed bool
}

// NotModified reports whether the version named by Request.Since is still current.
func (r *Response) NotModified() bool { return r.Status == http.StatusNotModified }

// Validator returns what a later request needs in Since. It is zero if the server gave nothing reliable.
func (r *Response) Validator() Validator {
	if etag := r.Header.Get("Etag"); etag != "" {
		return Validator{ETag: etag}
	}
	// Dates count whole seconds, so a file from this very second could change again unnoticed.
	modified, err := http.ParseTime(r.Header.Get("Last-Modified"))
	now, nowErr := http.ParseTime(r.Header.Get("Date"))
	if err != nil || nowErr == nil && now.Sub(modified) < time.Second {
		return Validator{}
	}
	return Validator{LastModified: r.Header.Get("Last-Modified")}
}

// Get fetches a URL into memory.
func (c *Client) Get(ctx context.Context, req Request) (*Response, error) {
	var result *Response
	limit := cmp.Or(req.MaxSize, MaxBody)
	err := c.do(ctx, req, func(resp *Response, body io.Reader, size int64) error {
		if size > limit {
			return tooLarge(limit)
		}
		buf := bytes.NewBuffer(make([]byte, 0, min(max(size, 0), 32<<20)+bytes.MinRead))
		if n, err := buf.ReadFrom(io.LimitReader(body, limit+1)); err != nil {
			return err
		} else if n > limit {
			return tooLarge(limit)
		}
		resp.Body, result = buf.Bytes(), resp
		return nil
	})
	return result, err
}

// GetCached returns a URL's content, asking the server only whether the cached copy is
// current. Offline, it returns that copy. A failure is an error even when there is a copy.
func (c *Client) GetCached(ctx context.Context, req Request) ([]byte, error) {
	if strings.HasPrefix(req.URL, "file:") {
		resp, err := c.Get(ctx, req)
		if err != nil {
			return nil, err
		}
		return resp.Body, nil
	}
	old, known := c.LoadCopy(req.CacheName())
	if known && c.opts.Offline {
		if old.Missing {
			return nil, describe(req, ErrNotFound)
		}
		return old.Body, nil
	}
	req.Since = old.Validator
	resp, err := c.Get(ctx, req)
	switch {
	case err != nil:
		if errors.Is(err, ErrNotFound) && !old.Missing {
			c.StoreCopy(req.CacheName(), Copy{Missing: true})
		}
		return nil, err
	case resp.NotModified():
		return old.Body, nil
	}
	c.StoreCopy(req.CacheName(), Copy{Validator: resp.Validator(), Body: resp.Body})
	return resp.Body, nil
}

// Copy is what a URL held when it was last fetched.
type Copy struct {
	Validator Validator
	Body      []byte
	// Missing records a 404, so that an offline run can tell that from never having asked.
	Missing bool
	// Note is one line of the caller's own, about a copy that is not Missing.
	Note string
}

// LoadCopy returns what GetCached or StoreCopy last kept under a request's CacheName. It uses no network.
func (c *Client) LoadCopy(name string) (Copy, bool) {
	data, _ := c.opts.Cache.Read(copyKey(name))
	fields := bytes.SplitN(data, []byte("\n"), 4)
	if len(fields) != 4 {
		return Copy{}, false
	}
	missing, note, _ := strings.Cut(string(fields[2]), " ")
	validator := Validator{ETag: string(fields[0]), LastModified: string(fields[1])}
	return Copy{Validator: validator, Body: fields[3], Missing: missing == "true", Note: note}, true
}

// StoreCopy keeps a URL's content, for callers that revalidate in their own way.
func (c *Client) StoreCopy(name string, kept Copy) {
	state := strings.TrimSpace(fmt.Sprint(kept.Missing, " ", kept.Note))
	head := fmt.Appendf(nil, "%s\n%s\n%s\n", kept.Validator.ETag, kept.Validator.LastModified, state)
	c.opts.Cache.Write(copyKey(name), head, kept.Body)
}

// DropCopy forgets what was kept for a URL.
func (c *Client) DropCopy(name string) { c.opts.Cache.Remove(copyKey(name)) }

func copyKey(name string) cache.Key { return cache.Key{Kind: "http", Name: name} }

func tooLarge(limit int64) error {
	if limit >= 1<<20 {
		return fmt.Errorf("%w of %d MiB", ErrTooLarge, limit>>20)
	}
	return fmt.Errorf("%w of %d bytes", ErrTooLarge, limit)
}
