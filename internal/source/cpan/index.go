package cpan

import (
	"bufio"
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/gob"
	"encoding/hex"
	"errors"
	"fmt"
	"hash/crc32"
	"os"
	"slices"
	"sort"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/redact"
	"depsolve/internal/web"
)

// blockSize is about how much of an index one look-up reads.
const blockSize = 8 << 10

// index is a mirror's 02packages, rewritten in the cache as sorted lines in blocks. Only this
// table of blocks is held in memory.
type index struct {
	Validator web.Validator
	Digest    string // of what the mirror sent
	Blocks    []block

	path string
}

// block is a run of lines. The lines of one module, in any case, are in one block.
type block struct {
	First  string // its first module, in lower case
	Offset int64
	Size   int
	CRC    uint32
}

var errDamaged = errors.New("the cached index is damaged")

// Lookup returns what the first mirror that lists a module says of it: usually one Entry, or none.
func (s *Source) Lookup(ctx context.Context, module string) ([]Entry, error) {
	entries, _, err := s.locate(ctx, module, func(listed string) bool { return listed == module })
	return entries, err
}

// Respell returns the listed module that differs from this one only in case, or "".
func (s *Source) Respell(ctx context.Context, module string) string {
	entries, _, _ := s.locate(ctx, module, func(listed string) bool { return listed != module })
	if len(entries) == 0 {
		return ""
	}
	return entries[0].Module
}

// locate passes over a mirror that has a module only as part of perl. Pinto lists every core module under
// a made-up release of perl, which must not hide the module's own release on a later mirror.
func (s *Source) locate(
	ctx context.Context, module string, wanted func(string) bool,
) (found []Entry, from string, err error) {
	for _, mirror := range s.opts.Mirrors {
		entries, err := s.listed(ctx, mirror, module)
		entries = slices.DeleteFunc(entries, func(e Entry) bool { return !wanted(e.Module) })
		if err != nil || slices.ContainsFunc(entries, isInstallable) {
			return entries, mirror, err
		}
		if len(found) == 0 && len(entries) > 0 {
			found, from = entries, mirror
		}
	}
	return found, from, nil
}

func isInstallable(e Entry) bool {
	name, _ := Split(e.Archive)
	return name != "perl"
}

// listed returns one mirror's entries for a module, in any case.
func (s *Source) listed(ctx context.Context, mirror, module string) ([]Entry, error) {
	x, err := s.indexes.Do(ctx, mirror, func() (*index, error) { return s.loadIndex(ctx, mirror) })
	if err != nil {
		return nil, err
	}
	if entries, err := x.find(module); err == nil {
		return entries, nil
	}
	// The cached copy is damaged, or another run has replaced it.
	x, err = s.indexes.Do(ctx, mirror+" again", func() (*index, error) {
		s.env.Cache.Remove(linesKey(mirror))
		return s.loadIndex(ctx, mirror)
	})
	if err != nil {
		return nil, err
	}
	return x.find(module)
}

func (x *index) find(module string) ([]Entry, error) {
	key := strings.ToLower(module)
	i := sort.Search(len(x.Blocks), func(i int) bool { return x.Blocks[i].First > key }) - 1
	if i < 0 {
		return nil, nil
	}
	f, err := os.Open(x.path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	data := make([]byte, x.Blocks[i].Size)
	if _, err := f.ReadAt(data, x.Blocks[i].Offset); err != nil || crc32.ChecksumIEEE(data) != x.Blocks[i].CRC {
		return nil, errDamaged
	}
	var entries []Entry
	for line := range bytes.Lines(data) {
		if len(line) > len(key) && line[len(key)] == ' ' && bytes.EqualFold(line[:len(key)], []byte(key)) {
			if entry, ok := parseEntry(string(line)); ok {
				entries = append(entries, entry)
			}
		}
	}
	return entries, nil
}

func tableKey(mirror string) cache.Key {
	return cache.Key{Kind: "cpan-indexes", Name: mirror + " table"}
}
func linesKey(mirror string) cache.Key {
	return cache.Key{Kind: "cpan-indexes", Name: mirror + " lines"}
}

func (s *Source) cachedIndex(mirror string) *index {
	table, ok := s.env.Cache.Read(tableKey(mirror))
	lines, found := s.env.Cache.LookupFile(linesKey(mirror))
	x := &index{path: lines.Path}
	if !ok || !found || gob.NewDecoder(bytes.NewReader(table)).Decode(x) != nil || x.Digest != lines.SHA256 {
		return nil
	}
	return x
}

func (s *Source) loadIndex(ctx context.Context, mirror string) (*index, error) {
	req := request(mirror+"/modules/02packages.details.txt.gz", maxPackedIndex)
	x := s.cachedIndex(mirror)
	if x != nil {
		if _, local := web.FilePath(s.env.Scope, mirror); s.env.Offline && !local {
			return x, nil
		}
		req.Since = x.Validator
	}
	response, err := s.web.Get(ctx, req)
	if errors.Is(err, web.ErrNotFound) {
		return nil, fault.Outside("%s is not a CPAN mirror: it has no modules/02packages.details.txt.gz",
			redact.URL(mirror))
	} else if err != nil {
		return nil, err
	}
	if x != nil && response.NotModified() {
		return x, nil
	}
	sum := sha256.Sum256(response.Body)
	if digest := hex.EncodeToString(sum[:]); x == nil || x.Digest != digest {
		if x, err = s.buildIndex(ctx, mirror, digest, response.Body); err != nil {
			return nil, fault.Outside("cannot read %s: %w", redact.URL(req.URL), err)
		}
	} else if x.Validator == response.Validator() {
		return x, nil
	}
	x.Validator = response.Validator()
	var table bytes.Buffer
	if err := gob.NewEncoder(&table).Encode(x); err != nil {
		return nil, err
	}
	s.env.Cache.Write(tableKey(mirror), table.Bytes())
	return x, nil
}

func (s *Source) buildIndex(ctx context.Context, mirror, digest string, packed []byte) (*index, error) {
	lines, err := readPackages(packed)
	if err != nil {
		return nil, err
	}
	x := &index{Digest: digest, Blocks: blocksOf(lines)}
	for range 3 {
		file, err := s.env.Cache.File(ctx, linesKey(mirror), func(f *os.File) (string, error) {
			w := bufio.NewWriterSize(f, 256<<10)
			for _, line := range lines {
				_, _ = w.Write(line) // Flush reports it
			}
			return digest, w.Flush()
		})
		if err != nil || file.SHA256 == digest {
			x.path = file.Path
			return x, err
		}
		s.env.Cache.Remove(linesKey(mirror))
	}
	return nil, fmt.Errorf("its older copy in %s cannot be replaced", s.env.Cache.Dir())
}

func blocksOf(lines [][]byte) []block {
	var blocks []block
	var offset int64
	for i, line := range lines {
		if i == 0 || blocks[len(blocks)-1].Size >= blockSize && compareModules(lines[i-1], line) != 0 {
			module, _, _ := bytes.Cut(line, []byte(" "))
			blocks = append(blocks, block{First: strings.ToLower(string(module)), Offset: offset})
		}
		b := &blocks[len(blocks)-1]
		b.Size += len(line)
		b.CRC = crc32.Update(b.CRC, crc32.IEEETable, line)
		offset += int64(len(line))
	}
	return blocks
}
