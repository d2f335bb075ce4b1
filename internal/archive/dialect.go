package archive

import (
	"archive/tar"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/klauspost/compress/gzip"
)

const blockSize = 512

// header is the block before each member of a tar.
type header [blockSize]byte

func (h *header) name() []byte {
	name, _, _ := bytes.Cut(h[:100], []byte{0})
	return name
}

func (h *header) size() []byte     { return h[124:136] }
func (h *header) checksum() []byte { return h[148:156] }
func (h *header) kind() *byte      { return &h[156] }
func (h *header) magic() []byte    { return h[257:265] }

// numbers returns the mode, the owner, the group, the size, the time and the device's two numbers.
func (h *header) numbers() [][]byte {
	return [][]byte{h[100:108], h[108:116], h[116:124], h.size(), h[136:148], h[329:337], h[337:345]}
}

// sums returns the checksum as most programs make it, and as those of SunOS and HP-UX do.
func (h *header) sums() (unsigned, signed int64) {
	blank := *h
	copy(blank.checksum(), "        ")
	for _, b := range blank {
		unsigned, signed = unsigned+int64(b), signed+int64(int8(b))
	}
	return unsigned, signed
}

func (h *header) isIntact() bool {
	unsigned, signed := h.sums()
	stated := octal(h.checksum())
	return stated == unsigned || stated == signed
}

// octal reads the digits that a field begins with, as Perl's oct does.
func octal(field []byte) int64 {
	text := strings.TrimLeft(string(field), " \x00")
	n, _ := strconv.ParseInt(text[:len(text)-len(strings.TrimLeft(text, "01234567"))], 8, 64)
	return n
}

// modernizer rewrites the headers of old tar programs, which Perl's Archive::Tar reads and archive/tar does not.
// Unlike Archive::Tar it skips no damaged file, since the release would then be installed without it.
type modernizer struct {
	r       io.Reader
	block   header
	pending []byte // what is left of block
	content int64  // the bytes before the next header
	// renamed says that the last header held a longer name for the next, whose own is cut short.
	renamed bool
}

func (m *modernizer) Read(p []byte) (int, error) {
	if len(m.pending) == 0 && m.content == 0 {
		if err := m.next(); err != nil {
			return 0, err
		}
	}
	if len(m.pending) > 0 {
		n := copy(p, m.pending)
		m.pending = m.pending[n:]
		return n, nil
	}
	n, err := m.r.Read(p[:min(int64(len(p)), m.content)])
	m.content -= int64(n)
	if m.content == 0 && errors.Is(err, gzip.ErrHeader) {
		err = nil // Junk follows the compressed stream, which next will meet again.
	}
	return n, err
}

// next finds the next header. One block of zeros or many may come before it, and after those junk ends the archive.
func (m *modernizer) next() error {
	for pastEnd := false; ; pastEnd = true {
		_, err := io.ReadFull(m.r, m.block[:])
		isJunk := errors.Is(err, gzip.ErrHeader) || pastEnd && errors.Is(err, io.ErrUnexpectedEOF)
		switch {
		case isJunk:
			return io.EOF
		case err != nil:
			return err
		case m.block == header{}:
		case m.block.isIntact(), !pastEnd && strings.IndexByte("125", *m.block.kind()) >= 0:
			// Archive::Tar asks no checksum of a folder or a link.
			m.rewrite()
			return nil
		case pastEnd:
			return io.EOF
		default:
			return tar.ErrHeader
		}
	}
}

func (m *modernizer) rewrite() {
	h := &m.block
	for _, field := range h.numbers() {
		if isBinary := field[0]&0x80 != 0; !isBinary {
			copy(field, fmt.Sprintf("%0*o", len(field), octal(field)))
		}
	}
	if magic := string(h.magic()); strings.HasPrefix(magic, "ustar") && magic != "ustar  \x00" {
		copy(h.magic(), "ustar\x0000") // archive/tar would drop the first part of a long name otherwise.
	}
	size := octal(h.size())
	if h.size()[0]&0x80 != 0 {
		size = int64(binary.BigEndian.Uint64(h.size()[4:]) % (1 << 62))
	}
	kind, renamed := h.kind(), m.renamed
	m.renamed = false
	switch *kind {
	case 'X': // Solaris had this before the standard did.
		*kind, m.renamed = tar.TypeXHeader, true
	case tar.TypeXHeader, tar.TypeGNULongName, tar.TypeGNULongLink:
		m.renamed = true
	case tar.TypeLink, tar.TypeSymlink, tar.TypeChar, tar.TypeBlock, tar.TypeDir, tar.TypeFifo:
		size = 0
	case tar.TypeXGlobalHeader, tar.TypeGNUSparse, 'V', 'D': // The last two are a label and a folder's listing.
	default:
		*kind = tar.TypeReg
		if !renamed && bytes.HasSuffix(h.name(), []byte("/")) {
			*kind, size = tar.TypeDir, 0
		}
	}
	sum, _ := h.sums()
	copy(h.checksum(), fmt.Sprintf("%06o\x00 ", sum))
	m.pending, m.content = h[:], (size+blockSize-1)/blockSize*blockSize
}
