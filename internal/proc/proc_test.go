//go:build unix

package proc

import (
	"bufio"
	"context"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"depsolve/internal/testenv"
)

func TestCancelStopsGrandchildren(t *testing.T) {
	testenv.Tool(t, "sh")
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	read, write, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	scope := Scope{Dir: t.TempDir(), Vars: os.Environ()}
	cmd := scope.Command(ctx, "sh", "-c", `(trap '' TERM; echo ready; sleep 20; echo survived) & wait`)
	cmd.Stdout = write
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	write.Close()
	output := bufio.NewReader(read)
	if _, err := output.ReadString('\n'); err != nil {
		t.Fatal(err)
	}
	cancel()
	// The pipe ends only when every process that holds it has gone.
	if rest, _ := io.ReadAll(output); len(rest) > 0 {
		t.Errorf("the grandchild wrote %q", rest)
	}
	if cmd.Wait() == nil || Alive(cmd.Process.Pid) || !Alive(os.Getpid()) {
		t.Error("the child was not stopped")
	}
}

func TestTailIsShortAndSafe(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	for _, filler := range []int{0, 100_000} {
		log := strings.Repeat("x\n", filler) + "one\n\x1b[1mtwo\r\nhttps://u:p@host/\n\n"
		if err := os.WriteFile(path, []byte(log), 0o600); err != nil {
			t.Fatal(err)
		}
		if got := TailFile(path, 2); got != "two\nhttps://host/" {
			t.Errorf("got %q", got)
		}
	}
	if got := Tail([]byte(strings.Repeat("x", 1<<20)), 5); len(got) != maxTail {
		t.Errorf("one long line gave %d bytes", len(got))
	}
}
