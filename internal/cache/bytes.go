package cache

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"hash/crc32"
	"io"
	"os"
	"sync"
	"time"
)

// A sealed file ends in the CRC-32 of what precedes. That stands in for a sync, which would cost far more.
const sealSize = 4

// maxSealed keeps a damaged entry from exhausting memory.
const maxSealed = 1 << 30

// Read returns the bytes that were written under key, unless they are missing or damaged.
func (c *Cache) Read(key Key) ([]byte, bool) {
	path := c.path(key)
	data, modified, ok := readSealed(path)
	if ok {
		markUsed(path, modified)
	}
	return data, ok
}

// Write stores the parts, joined, under key. It takes no lock: the last writer wins.
// A failure only costs a later run some time, so none is reported.
func (c *Cache) Write(key Key, parts ...[]byte) { c.replaceSealed(c.path(key), parts...) }

// Bytes returns what is stored under key, first storing what fill returns if there is nothing.
func (c *Cache) Bytes(ctx context.Context, key Key, fill func() ([]byte, error)) ([]byte, error) {
	if data, ok := c.Read(key); ok {
		return data, nil
	}
	unlock, err := c.Lock(ctx, key)
	if err != nil {
		return nil, err
	}
	defer unlock()
	if data, ok := c.Read(key); ok {
		return data, nil
	}
	data, err := fill()
	if err != nil {
		return nil, err
	}
	c.Write(key, data)
	return data, nil
}

func (c *Cache) replaceSealed(path string, parts ...[]byte) {
	c.closing.RLock()
	defer c.closing.RUnlock()
	if c.closed || !c.writable() {
		return
	}
	// A new entry is written in place, at half the cost: until its seal is there, it reads as missing.
	if writeSealed(path, parts...) == nil {
		return
	}
	temp, err := c.tempName()
	if err == nil && writeSealed(temp, parts...) == nil && c.publish(temp, path) != nil {
		_ = os.Remove(temp)
	}
}

var sealWriters = sync.Pool{New: func() any { return bufio.NewWriterSize(nil, 64<<10) }}

// writeSealed makes a file that must not exist, and leaves none if it fails.
func writeSealed(path string, parts ...[]byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL|noPoll, 0o666)
	if err != nil {
		return err
	}
	w := sealWriters.Get().(*bufio.Writer)
	defer sealWriters.Put(w)
	w.Reset(file)
	var sum uint32
	for _, part := range parts {
		sum = crc32.Update(sum, crc32.IEEETable, part)
		_, _ = w.Write(part) // Flush reports it
	}
	// The sum is inverted so that a file of zeros, which a crash can leave, is not valid.
	_, _ = w.Write(binary.BigEndian.AppendUint32(nil, ^sum))
	if err = cmp.Or(w.Flush(), file.Close()); err != nil {
		_ = os.Remove(path)
	}
	return err
}

func readSealed(path string) (data []byte, modified time.Time, ok bool) {
	file, err := os.OpenFile(path, os.O_RDONLY|noPoll, 0)
	if err != nil {
		return nil, modified, false
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.Size() < sealSize || info.Size() > maxSealed {
		return nil, modified, false
	}
	data = make([]byte, info.Size())
	if _, err := io.ReadFull(file, data); err != nil {
		return nil, modified, false
	}
	end := len(data) - sealSize
	if ^crc32.ChecksumIEEE(data[:end]) != binary.BigEndian.Uint32(data[end:]) {
		return nil, modified, false
	}
	return data[:end:end], info.ModTime(), true
}
