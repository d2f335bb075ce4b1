package textfile

import (
	"bytes"
	"os"
	"syscall"
)

// ReadRaw is os.ReadFile with half of its system calls, for the small files that a run reads by the hundred.
func ReadRaw(path string) ([]byte, error) {
	file, err := openUnpolled(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	buf := bytes.NewBuffer(make([]byte, 0, 3*bytes.MinRead))
	_, err = buf.ReadFrom(file)
	return buf.Bytes(), err
}

// openUnpolled adds a flag that means nothing to a regular file, and that spares package os four system calls.
func openUnpolled(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}
