package archive

import (
	"archive/tar"
	"archive/zip"
	"bufio"
	"bytes"
	"compress/bzip2"
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"strings"
	"sync"

	"github.com/klauspost/compress/gzip"

	"depsolve/internal/fault"
)

const (
	gzipMagic  = "\x1f\x8b"
	bzip2Magic = "BZh"
	zipMagic   = "PK\x03\x04"
	// maxPadding is how much may follow a tar's end before we stop reading on to its checksum.
	maxPadding = 1 << 20
	// maxHeaderBytes allows each entry its header, a long name and padding.
	maxHeaderBytes = MaxEntries * (4 << 10)
)

// Visitor is called for each entry. The content is valid until it returns. It may return fs.SkipAll to stop.
type Visitor func(entry Entry, content io.Reader) error

var gzipReaders = sync.Pool{New: func() any { return new(gzip.Reader) }}

// Walk visits the entries of a stream of tar, tar.gz or tar.bz2, in order.
func Walk(ctx context.Context, r io.Reader, visit Visitor) error {
	return walk(ctx, r, Options{}, visit)
}

func walk(ctx context.Context, r io.Reader, opts Options, visit Visitor) error {
	buffered := bufio.NewReaderSize(r, 32<<10)
	magic, err := buffered.Peek(len(bzip2Magic))
	if err != nil {
		return damaged(err)
	}
	var plain io.Reader = buffered
	switch {
	case bytes.HasPrefix(magic, []byte(gzipMagic)):
		unzipped := gzipReaders.Get().(*gzip.Reader)
		defer gzipReaders.Put(unzipped)
		if err := unzipped.Reset(buffered); err != nil {
			return damaged(err)
		}
		plain = unzipped
	case string(magic) == bzip2Magic:
		plain = bzip2.NewReader(buffered)
	}
	return stopped(walkTar(ctx, io.LimitReader(&contextReader{ctx, plain}, MaxSize+maxHeaderBytes), opts, visit))
}

// WalkFile is Walk for a file, which may also be a zip.
func WalkFile(ctx context.Context, path string, visit Visitor) error {
	return walkFile(ctx, path, Options{}, visit)
}

func walkFile(ctx context.Context, path string, opts Options, visit Visitor) error {
	file, err := os.Open(path)
	if err != nil {
		return fault.Outside("cannot read the archive: %w", err)
	}
	defer file.Close()
	var magic [len(zipMagic)]byte
	if _, err := file.ReadAt(magic[:], 0); err != nil || string(magic[:]) != zipMagic {
		return walk(ctx, file, opts, visit)
	}
	return stopped(walkZip(ctx, file, visit))
}

func walkTar(ctx context.Context, r io.Reader, opts Options, visit Visitor) error {
	archive := tar.NewReader(r)
	if opts.OldDialects {
		archive = tar.NewReader(&modernizer{r: r})
	}
	used := newBudget(Options{})
	for ctx.Err() == nil {
		header, err := archive.Next()
		if errors.Is(err, io.EOF) {
			// The checksum of a compressed stream comes at its end. Old archives have junk after that.
			if _, err := io.Copy(io.Discard, io.LimitReader(r, maxPadding)); errors.Is(err, gzip.ErrChecksum) {
				return damaged(err)
			}
			return nil
		} else if err != nil {
			return damaged(err)
		}
		if err := used.take(1, header.Size); err != nil {
			return err
		}
		entry := Entry{
			Name: trimDot(header.Name), Mode: fs.FileMode(header.Mode).Perm(),
			Size: header.Size, Target: header.Linkname, ModTime: header.ModTime,
		}
		switch header.Typeflag {
		case tar.TypeReg, tar.TypeCont, tar.TypeGNUSparse:
			if strings.HasSuffix(header.Name, "/") {
				entry.Type = TypeDir
			}
		case tar.TypeDir:
			entry.Type = TypeDir
		case tar.TypeSymlink:
			entry.Type = TypeSymlink
		case tar.TypeLink:
			entry.Type = TypeHardLink
		default:
			continue
		}
		if err := visit(entry, memberReader{archive}); err != nil {
			return err
		}
	}
	return ctx.Err()
}

func walkZip(ctx context.Context, file *os.File, visit Visitor) error {
	info, err := file.Stat()
	if err != nil {
		return damaged(err)
	}
	archive, err := zip.NewReader(file, info.Size())
	if err != nil {
		return damaged(err)
	}
	used := newBudget(Options{})
	for _, member := range archive.File {
		if err := used.take(1, int64(min(member.UncompressedSize64, MaxSize+1))); err != nil {
			return err
		}
	}
	for _, member := range archive.File {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := visitZipMember(ctx, member, visit); err != nil {
			return err
		}
	}
	return nil
}

func visitZipMember(ctx context.Context, member *zip.File, visit Visitor) error {
	content, err := member.Open()
	if err != nil {
		return damaged(err)
	}
	defer content.Close()
	// Some Windows programs separate folders with backslashes.
	name := strings.ReplaceAll(member.Name, `\`, "/")
	entry := Entry{
		Name: trimDot(name), Mode: member.Mode().Perm(),
		Size: int64(member.UncompressedSize64), ModTime: member.Modified,
	}
	switch mode := member.Mode(); {
	case mode.IsDir(), strings.HasSuffix(name, "/"):
		entry.Type = TypeDir
	case mode&fs.ModeSymlink != 0:
		target, err := ReadAll(content, MaxPathLength)
		if err != nil {
			return damaged(err)
		}
		entry.Type, entry.Target = TypeSymlink, string(target)
	case !mode.IsRegular():
		return nil
	}
	return visit(entry, memberReader{&contextReader{ctx, content}})
}

// ReadAll reads r to its end, and fails if that is more than limit bytes away.
func ReadAll(r io.Reader, limit int64) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, limit+1))
	if err == nil && int64(len(data)) > limit {
		return nil, fault.Outside("it unpacks to more than the limit of %s", sizeText(limit))
	}
	return data, err
}

// Gunzip unpacks gzip data of at most limit bytes.
// Other data is returned as it is, since some servers unpack on the way.
func Gunzip(data []byte, limit int64) ([]byte, error) {
	if !bytes.HasPrefix(data, []byte(gzipMagic)) {
		return data, nil
	}
	unzipped := gzipReaders.Get().(*gzip.Reader)
	defer gzipReaders.Put(unzipped)
	if err := unzipped.Reset(bytes.NewReader(data)); err != nil {
		return nil, damaged(err)
	}
	return ReadAll(memberReader{unzipped}, limit)
}

type contextReader struct {
	ctx context.Context
	r   io.Reader
}

func (c *contextReader) Read(p []byte) (int, error) {
	if err := c.ctx.Err(); err != nil {
		return 0, err
	}
	return c.r.Read(p)
}

// memberReader words read errors, so that they are not taken for the disk's.
type memberReader struct{ r io.Reader }

func (m memberReader) Read(p []byte) (int, error) {
	n, err := m.r.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = damaged(err)
	}
	return n, err
}

func damaged(err error) error {
	var worded *fault.Error
	if errors.Is(err, context.Canceled) || errors.As(err, &worded) {
		return err
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return fault.Outside("the archive is damaged or of an unknown kind: %w", err)
}

func stopped(err error) error {
	if errors.Is(err, fs.SkipAll) {
		return nil
	}
	return err
}

func trimDot(name string) string {
	for strings.HasPrefix(name, "./") {
		name = strings.TrimLeft(name[2:], "/")
	}
	return name
}
