package gemserver

import (
	"bytes"
	"cmp"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// maxWholeFetches bounds how often a file that fails its digest is fetched again.
const maxWholeFetches = 3

// update returns the current content of a compact index file, and whether that differs from the old copy.
// These files mostly grow at the end, so it first asks for what follows the copy.
func (e *endpoint) update(
	ctx context.Context, req web.Request, old web.Copy,
) (current web.Copy, changed bool, err error) {
	if len(old.Body) > 0 {
		// Starting at the last byte keeps the range from being empty, which would be an error.
		tail := req.WithHeader("Range", fmt.Sprintf("bytes=%d-", len(old.Body)-1))
		tail.Since = old.Validator
		resp, err := e.Get(ctx, tail)
		switch {
		case web.Status(err) == http.StatusRequestedRangeNotSatisfiable:
		case err != nil:
			return web.Copy{}, false, err
		case resp.NotModified():
			return old, false, nil
		default:
			if body, ok := assemble(old.Body, resp); ok && int64(len(body)) <= req.MaxSize {
				current = web.Copy{Validator: resp.Validator(), Body: body}
				return current, current.Validator != old.Validator || !bytes.Equal(body, old.Body), nil
			}
		}
	}
	current, err = e.fetchWhole(ctx, req)
	return current, true, err
}

// assemble joins a partial answer to the old content. Only a digest can show that the file was not rewritten.
func assemble(old []byte, resp *web.Response) ([]byte, bool) {
	if resp.Status != http.StatusPartialContent {
		return resp.Body, checkWhole(resp) == nil
	}
	body := slices.Concat(old[:len(old)-1], resp.Body)
	return body, reprDigest(resp.Header) == digestOf(body)
}

func (e *endpoint) fetchWhole(ctx context.Context, req web.Request) (web.Copy, error) {
	for try := 1; ; try++ {
		resp, err := e.Get(ctx, req)
		if err != nil {
			return web.Copy{}, err
		}
		if err = checkWhole(resp); err == nil {
			return web.Copy{Validator: resp.Validator(), Body: resp.Body}, nil
		}
		if try == maxWholeFetches {
			return web.Copy{}, fault.Outside("cannot fetch %s: %w (tried %d times)", redact.URL(req.URL), err, try).
				WithHint("the server or a proxy has a damaged copy; try again later")
		}
		// A proxy may hold a bad copy, or the digest may be that of the compressed bytes.
		req = req.WithHeader("Cache-Control", "no-cache").WithHeader("Accept-Encoding", "identity")
	}
}

// checkWhole goes by the digest. Without one, a missing final newline is excused only if nothing else suggests a cut.
func checkWhole(resp *web.Response) error {
	if want := reprDigest(resp.Header); want != "" {
		if got := digestOf(resp.Body); got != want {
			return fmt.Errorf("%w: its Repr-Digest is %.64q, but what arrived has %q", web.ErrChecksum, want, got)
		}
		return nil
	}
	if len(resp.Body) == 0 || bytes.HasSuffix(resp.Body, []byte("\n")) {
		return nil
	}
	etag := strings.Trim(resp.Header.Get("Etag"), `W/"`)
	if resp.Unframed || len(etag) == 2*md5.Size && isLowerHex(etag) && etag != md5Of(resp.Body) {
		return errors.New("the answer was cut short in the middle of a line")
	}
	return nil
}

// reprDigest returns the announced SHA-256 of the whole file, in base64, or "".
func reprDigest(header http.Header) string {
	for item := range strings.SplitSeq(cmp.Or(header.Get("Repr-Digest"), header.Get("Digest")), ",") {
		if algorithm, value, _ := strings.Cut(item, "="); strings.EqualFold(strings.TrimSpace(algorithm), "sha-256") {
			return strings.Trim(value, `:" `)
		}
	}
	return ""
}

func digestOf(body []byte) string {
	sum := sha256.Sum256(body)
	return base64.StdEncoding.EncodeToString(sum[:])
}
