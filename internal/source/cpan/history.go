package cpan

import (
	"cmp"
	"context"
	"errors"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

const maxHistory = 16 << 20

// History returns every indexed release that has provided a module, oldest first. It is empty
// when the module is unknown or its mirror keeps no history.
func (s *Source) History(ctx context.Context, module string) ([]Entry, error) {
	if !cpanmeta.IsModuleName(module) {
		return nil, nil
	}
	return s.histories.Do(ctx, module, func() ([]Entry, error) {
		host, err := s.historyHost(ctx, module)
		if err != nil {
			return nil, err
		}
		url := host + "/v1.0/history/" + module
		req := request(url, maxHistory)
		// A mirror that served its index and refuses this is a bucket with no such file.
		req.ForbiddenIsMissing = s.opts.MetaDB == "" && host != DefaultMetaDB
		body, err := s.web.GetCached(ctx, req)
		if errors.Is(err, web.ErrNotFound) || req.ForbiddenIsMissing && web.IsDeclined(err) {
			return nil, nil
		} else if err != nil {
			return nil, err
		}
		entries := parseHistory(string(body), module)
		if len(entries) == 0 && strings.TrimSpace(string(body)) != "" {
			return nil, fault.Outside("%s is not the history of a module", redact.URL(url))
		}
		return entries, nil
	})
}

// historyHost keeps the names of a private mirror's modules from the public database.
func (s *Source) historyHost(ctx context.Context, module string) (string, error) {
	if s.opts.MetaDB != "" {
		return s.opts.MetaDB, nil
	}
	_, mirror, err := s.locate(ctx, module, func(listed string) bool { return listed == module })
	mirror = cmp.Or(mirror, s.opts.Mirrors[len(s.opts.Mirrors)-1])
	if IsPublic(mirror) {
		return DefaultMetaDB, err
	}
	return mirror, err
}

func parseHistory(text, module string) []Entry {
	var entries []Entry
	for line := range strings.Lines(text) {
		if entry, ok := parseEntry(line); ok && entry.Module == module {
			entries = append(entries, entry)
		}
	}
	return entries
}
