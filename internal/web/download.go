package web

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"io"
	"os"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/redact"
)

// MaxDownload is the default limit on what Download writes.
const MaxDownload = 2 << 30

// Digest is an expected SHA-256. The zero value accepts anything.
type Digest struct {
	SHA256 string // in hex
	From   string // who says so: "Gemfile.lock", "the index of https://example.org"
}

// Check returns an ErrChecksum that shows both digests, unless got, the digest of the file or URL at origin, is d.
func (d Digest) Check(got, origin string) error {
	if d.SHA256 == "" || strings.EqualFold(d.SHA256, got) {
		return nil
	}
	return fault.Outside("%w:\n  expected sha256=%s from %s\n  got      sha256=%s from %s",
		ErrChecksum, redact.Line(d.SHA256), redact.Line(d.From), got, redact.Line(origin)).
		WithHint("the file is damaged or was replaced; if you trust the new one, correct the expected checksum")
}

// Download streams a URL into dst, which must be empty, and returns its SHA-256 in hex once that is
// found to be the wanted one. It leaves dst positioned at the start. Request.Since is ignored.
func (c *Client) Download(ctx context.Context, req Request, want Digest, dst *os.File) (string, error) {
	if !c.opts.Offline && c.prepare() == nil {
		if err := c.downloads.acquire(ctx); err != nil {
			return "", err
		}
		defer c.downloads.release()
	}
	// Unless told this, net/http would unpack a .tar.gz that the server calls gzip-encoded.
	req = req.WithHeader("Accept-Encoding", "identity")
	req.Since = Validator{}

	limit := cmp.Or(req.MaxSize, MaxDownload)
	hash := sha256.New()
	var written int64
	err := c.do(ctx, req, func(_ *Response, body io.Reader, size int64) (err error) {
		if size > limit {
			return tooLarge(limit)
		}
		if written > 0 {
			hash.Reset()
			if err := dst.Truncate(0); err != nil {
				return err
			}
		}
		written, err = io.Copy(io.MultiWriter(io.NewOffsetWriter(dst, 0), hash), io.LimitReader(body, limit+1))
		if written > limit {
			return tooLarge(limit)
		}
		return err
	})
	if err != nil {
		return "", err
	}
	got := hex.EncodeToString(hash.Sum(nil))
	return got, want.Check(got, req.URL)
}

// Fetch returns the cached file for a URL whose content never changes, downloading it if need be.
// A cached file that lacks the wanted digest is downloaded again before that is an error.
func (c *Client) Fetch(ctx context.Context, req Request, want Digest) (cache.File, error) {
	key := downloadKey(req.CacheName())
	if path, local := FilePath(c.opts.Scope, req.URL); local {
		digest, err := HashFile(path)
		if err != nil {
			return cache.File{}, err
		}
		return cache.File{Path: path, SHA256: digest}, want.Check(digest, path)
	}
	if file, ok := c.opts.Cache.LookupFile(key); ok {
		err := want.Check(file.SHA256, "the cached copy of "+req.URL)
		if err == nil || c.opts.Offline {
			return file, err
		}
		c.opts.Cache.Remove(key)
	}
	file, err := c.opts.Cache.File(ctx, key, func(dst *os.File) (string, error) {
		return c.Download(ctx, req, want, dst)
	})
	if err != nil {
		return cache.File{}, err
	}
	// Another run, which expected something else, may have filled the entry.
	return file, want.Check(file.SHA256, req.URL)
}

// Fetched returns the file that Fetch would for a request of this CacheName, if that needs no request.
func (c *Client) Fetched(name string, want Digest) (cache.File, bool) {
	file, ok := c.opts.Cache.LookupFile(downloadKey(name))
	return file, ok && want.Check(file.SHA256, name) == nil
}

// Forget drops the file that Fetch cached for a request of this CacheName.
func (c *Client) Forget(name string) { c.opts.Cache.Remove(downloadKey(name)) }

func downloadKey(name string) cache.Key { return cache.Key{Kind: "downloads", Name: name} }

// HashFile returns a local file's SHA-256 in hex. For a missing file errors.Is(err, ErrNotFound) holds.
func HashFile(path string) (string, error) {
	hash := sha256.New()
	err := readFile(Request{}, path, func(_ *Response, body io.Reader, _ int64) error {
		_, err := io.Copy(hash, body)
		return err
	})
	return hex.EncodeToString(hash.Sum(nil)), describe(Request{URL: path}, err)
}
