package cache

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
)

// encode writes Meta and then each entry, with a length before each text.
func (t *Tree) encode() []byte {
	out := make([]byte, 0, len(t.Meta)+64*len(t.Entries))
	out = append(binary.AppendUvarint(out, uint64(len(t.Meta))), t.Meta...)
	out = binary.AppendUvarint(out, uint64(len(t.Entries)))
	for _, e := range t.Entries {
		out = append(binary.AppendUvarint(out, uint64(len(e.Path))), e.Path...)
		out = append(binary.AppendUvarint(out, uint64(len(e.Target))), e.Target...)
		for _, n := range [...]uint64{uint64(e.Mode), uint64(e.Size), uint64(e.modified), uint64(e.sum)} {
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
			Path: r.string(), Target: r.string(),
			Mode: fs.FileMode(r.number()), Size: int64(r.number()), modified: int64(r.number()), sum: uint32(r.number()),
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

// verify costs one stat a file. Only a file whose time changed is read: a cache
// that CI restored has new times, and its content is as good as before.
func (t *Tree) verify() (intact, retimed bool) {
	dir, err := openStatDir(t.Dir)
	if err != nil {
		return false, false
	}
	defer dir.close()
	for i := range t.Entries {
		entry := &t.Entries[i]
		if !entry.Mode.IsRegular() {
			continue // folders and symlinks are made from the listing
		}
		now, ok := dir.statFile(entry.Path)
		if !ok || now.Size != entry.Size || now.Mode != entry.Mode {
			return false, false
		}
		if now.modified != entry.modified {
			if sum, err := sumFile(filepath.Join(t.Dir, entry.Path)); err != nil || sum != entry.sum {
				return false, false
			}
			entry.modified, retimed = now.modified, true
		}
	}
	return true, retimed
}

func (t *Tree) addSums() (err error) {
	for i := range t.Entries {
		if entry := &t.Entries[i]; entry.Size > 0 {
			if entry.sum, err = sumFile(filepath.Join(t.Dir, entry.Path)); err != nil {
				return err
			}
		}
	}
	return nil
}

var sumBuffers = sync.Pool{New: func() any { return new([64 << 10]byte) }}

func sumFile(path string) (uint32, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|noPoll, 0)
	if err != nil {
		return 0, err
	}
	defer file.Close()
	buf := sumBuffers.Get().(*[64 << 10]byte)
	defer sumBuffers.Put(buf)
	var sum uint32
	for {
		n, err := file.Read(buf[:])
		sum = crc32.Update(sum, crc32.IEEETable, buf[:n])
		if errors.Is(err, io.EOF) {
			return sum, nil
		} else if err != nil {
			return 0, err
		}
	}
}
