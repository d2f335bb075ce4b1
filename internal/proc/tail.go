package proc

import (
	"io"
	"os"
	"strings"

	"depsolve/internal/redact"
)

// maxTail is the most that is shown of a log, however long its lines.
const maxTail = 8 << 10

// Tail returns the last lines of a child's output, safe to show, with no final newline.
func Tail(output []byte, lines int) string {
	// Redacting comes before the last cut, which could otherwise split a URL from its scheme.
	text := redact.Text(string(output[max(0, len(output)-2*maxTail):]))
	text = strings.ToValidUTF8(text[max(0, len(text)-maxTail):], "")
	all := strings.Split(strings.TrimRight(text, " \t\n"), "\n")
	return strings.Join(all[max(0, len(all)-lines):], "\n")
}

// TailFile is Tail for a log file. It returns "" if the file cannot be read.
func TailFile(path string, lines int) string {
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	// In a short file the seek fails, and reading starts at the top.
	_, _ = file.Seek(-2*maxTail, io.SeekEnd)
	output, _ := io.ReadAll(io.LimitReader(file, 2*maxTail))
	return Tail(output, lines)
}
