package cache

import (
	"encoding/binary"
	"io/fs"
	"path/filepath"
)

// encode writes Meta and then each entry, with a length before each text.
func (t *Tree) encode() []byte {
	out := make([]byte, 0, len(t.Meta)+64*len(t.Entries))
	out = append(binary.AppendUvarint(out, uint64(len(t.Meta))), t.Meta...)
	out = binary.AppendUvarint(out, uint64(len(t.Entries)))
	for _, e := range t.Entries {
		out = append(binary.AppendUvarint(out, uint64(len(e.Path))), e.Path...)
		out = append(binary.AppendUvarint(out, uint64(len(e.Target))), e.Target...)
		for _, n := range [...]uint64{uint64(e.Mode), uint64(e.Size), uint64(e.modified), uint64(e.Sum)} {
			out = binary.AppendUvarint(out, n)
		}
	}
	return out
}

func (t *Tree) decode(data []byte) bool {
	r := listingReader{data: data, text: string(data)}
	if meta := r.string(); meta != "" {
		t.Meta = []byte(meta)
	}
	count := r.number()
	if count > uint64(len(data)) {
		return false
	}
	t.Entries = make([]Entry, count)
	for i := range t.Entries {
		t.Entries[i] = Entry{
			Path: r.string(), Target: r.string(), Mode: fs.FileMode(r.number()), Size: int64(r.number()),
			modified: int64(r.number()), Sum: uint32(r.number()), Cached: true,
		}
		if !filepath.IsLocal(t.Entries[i].Path) {
			return false
		}
	}
	return !r.failed && r.pos == len(data)
}

type listingReader struct {
	data   []byte
	text   string // data again, so that paths need no allocation each
	pos    int
	failed bool
}

func (r *listingReader) number() uint64 {
	n, size := binary.Uvarint(r.data[r.pos:])
	if size <= 0 {
		r.failed = true
		return 0
	}
	r.pos += size
	return n
}

func (r *listingReader) string() string {
	n := r.number()
	if n > uint64(len(r.data)-r.pos) {
		r.failed = true
		return ""
	}
	r.pos += int(n)
	return r.text[r.pos-int(n) : r.pos]
}
