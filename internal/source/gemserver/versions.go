package gemserver

import (
	"context"
	"crypto/md5"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/web"
)

const (
	// maxUsefulVersions is the size past which /versions costs more than it can save.
	// That of the public server, at over 20 MiB, is followed only at its end.
	maxUsefulVersions = 4 << 20
	// sampleSize is how much of a larger /versions is read to find a gem that the server should have.
	sampleSize = 16 << 10
)

// catalog is what a server's /versions file says.
type catalog struct {
	// gems has the last line of each gem, after its name. It is empty if the file is absent or large.
	gems map[string]string
	// large says that the file exists and was not read.
	large bool
	// blank says that it has a header and no gems, as on a new server.
	blank bool
	// logID is set if gems comes from a changeLog, and so has only those that have changed lately.
	logID string
}

func (c *catalog) absent() bool { return len(c.gems) == 0 && !c.large }

// confirms reports whether a cached /info file is the one that the catalog describes, by its MD5.
func (c *catalog) confirms(name string, kept web.Copy) bool {
	line, listed := c.gems[name]
	if c.logID != "" && !listed {
		return kept.Note == c.logID
	}
	if kept.Missing || !listed {
		return kept.Missing && !listed && len(c.gems) > 0
	}
	want := line[strings.LastIndexByte(line, ' ')+1:]
	if len(want) != 2*md5.Size {
		return false
	}
	// Most servers use the MD5 as the ETag, which saves computing it.
	if strings.Trim(kept.Validator.ETag, `W/"`) == want {
		return true
	}
	return md5Of(kept.Body) == want
}

func md5Of(body []byte) string {
	sum := md5.Sum(body)
	return hex.EncodeToString(sum[:])
}

// offers reports whether the gem's last line adds a release. One that only yanks may have left none.
func (c *catalog) offers(name string) bool {
	line := c.gems[name]
	return line != "" && line[0] != '-'
}

func (s *Server) catalog(ctx context.Context, e *endpoint) (*catalog, error) {
	return s.catalogs.Do(ctx, "", func() (*catalog, error) {
		req := e.request("", "versions")
		req.MaxSize = maxUsefulVersions
		largeKey := cache.Key{Kind: "large-indexes", Name: req.CacheName()}
		if _, large := s.pool.env.Cache.Read(largeKey); large {
			return &catalog{large: true}, nil
		}
		// Uncompressed, its length is announced, and a large one is dropped before it is read.
		req = req.WithHeader("Accept-Encoding", "identity")
		old, _ := e.LoadCopy(req.CacheName())
		current, changed, err := e.update(ctx, req, old)
		switch {
		case errors.Is(err, web.ErrTooLarge):
			s.pool.env.Cache.Write(largeKey)
			return &catalog{large: true}, nil
		case isRefusal(err):
			return &catalog{}, nil
		case err != nil:
			return nil, err
		case changed:
			e.StoreCopy(req.CacheName(), current)
		}
		return parseVersions(asText(current.Body)), nil
	})
}

// refusalIfListed tells a gem that a bucket lacks from one that we may not see. Both get a 403,
// so here even a large /versions has to be read. It returns nil for a gem that is not offered there.
func (s *Server) refusalIfListed(ctx context.Context, e *endpoint, name string, refusal error) error {
	whole, err := s.catalogs.Do(ctx, "whole", func() (*catalog, error) {
		req := e.request("", "versions")
		req.MaxSize = web.MaxBody
		old, _ := e.LoadCopy(req.CacheName())
		current, changed, err := e.update(ctx, req, old)
		if err == nil && changed {
			e.StoreCopy(req.CacheName(), current)
		}
		return parseVersions(asText(current.Body)), err
	})
	if err != nil || whole.offers(name) {
		return refusal
	}
	return nil
}

// parseVersions reads lines of NAME VERSIONS MD5, passing over any others.
func parseVersions(text string) *catalog {
	hasHeader := text != ""
	text = afterHeader(text)
	return &catalog{gems: lastLines(text), blank: hasHeader && text == ""}
}

// lastLines returns the last line of each gem, after its name.
func lastLines(text string) map[string]string {
	gems := make(map[string]string, min(strings.Count(text, "\n"), len(text)/32))
	for line := range strings.Lines(text) {
		if name, rest, ok := strings.Cut(strings.TrimSpace(line), " "); ok {
			gems[name] = rest
		}
	}
	return gems
}

// servesInfo finds out, for a server whose /versions is large, whether it has /info files
// for the gems at the top of that.
func (s *Server) servesInfo(ctx context.Context, e *endpoint) (bool, error) {
	return s.probes.Do(ctx, "", func() (bool, error) {
		req := e.request("", "versions").WithHeader("Range", fmt.Sprintf("bytes=0-%d", sampleSize-1))
		resp, err := e.Get(ctx, req)
		if isRefusal(err) {
			return false, nil
		} else if err != nil {
			return false, err
		}
		sample := parseVersions(string(resp.Body[:min(len(resp.Body), sampleSize)]))
		var names []string
		for name := range sample.gems {
			if sample.offers(name) && isName(name) {
				names = append(names, name)
			}
		}
		slices.Sort(names)
		// One of them may have been yanked further down.
		for _, name := range names[:min(len(names), 3)] {
			if _, err := e.Get(ctx, infoRequest(e, name)); !isRefusal(err) {
				return err == nil, err
			}
		}
		return false, nil
	})
}

// isRefusal reports an answer that a server gives for a path it does not serve. Buckets say 403 for that.
func isRefusal(err error) bool {
	switch web.Status(err) {
	case http.StatusBadRequest, http.StatusForbidden, http.StatusMethodNotAllowed,
		http.StatusNotAcceptable, http.StatusNotImplemented:
		return true
	}
	return errors.Is(err, web.ErrNotFound)
}
