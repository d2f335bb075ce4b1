package cpan

import (
	"context"
	"errors"
	"path"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

const maxChecksums = 64 << 20

// published returns the digest in the CHECKSUMS file beside an archive, or the zero Digest.
func (s *Source) published(ctx context.Context, mirror, archive string) (web.Digest, error) {
	url := fileURL(mirror, path.Join(path.Dir(archive), "CHECKSUMS"))
	sums, err := s.checksums.Do(ctx, url, func() (map[string]string, error) {
		response, err := s.web.Get(ctx, request(url, maxChecksums))
		switch {
		case errors.Is(err, web.ErrNotFound):
			return nil, nil
		case web.IsDeclined(err):
			// That is how a bucket or a gateway says "no such file". Were it meant, the archive is refused too.
			s.env.Report.Warnf("%v, so the archives in that folder are not checked against the mirror's checksums", err)
			return nil, nil
		case err != nil:
			return nil, err
		}
		sums, ok := parseChecksums(string(response.Body))
		if !ok {
			return nil, fault.Outside("%s is not a complete CHECKSUMS file", redact.URL(url))
		}
		return sums, nil
	})
	if sum := sums[path.Base(archive)]; sum != "" {
		return web.Digest{SHA256: sum, From: redact.URL(url)}, nil
	}
	return web.Digest{}, err
}

// parseChecksums reads the dumped Perl hash without running it, as a stream of quoted words and braces.
func parseChecksums(text string) (sums map[string]string, ok bool) {
	if _, text, ok = strings.Cut(text, "$cksum"); !ok {
		return nil, false
	}
	sums = map[string]string{}
	var file, previous string
	for depth := 0; ; {
		i := strings.IndexAny(text, `{}'"`)
		if i < 0 {
			return nil, false
		}
		mark := text[i : i+1]
		text = text[i+1:]
		switch mark {
		case "{":
			depth++
		case "}":
			depth--
			if depth <= 0 {
				return sums, true
			}
		default:
			var word string
			word, text = cutQuoted(text, mark[0])
			if depth == 1 {
				file = word
			} else if previous == "sha256" && len(word) == 64 && strings.Trim(word, "0123456789abcdef") == "" {
				sums[strings.Clone(file)] = strings.Clone(word)
			}
			previous = word
		}
	}
}

func cutQuoted(text string, quote byte) (word, rest string) {
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '\\':
			i++
		case quote:
			return text[:i], text[i+1:]
		}
	}
	return text, ""
}
