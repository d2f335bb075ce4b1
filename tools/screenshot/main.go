// Command screenshot runs command lines at a terminal and draws what it then shows as SVG, for `make screenshot`.
// It adds nothing to their output but the prompt and the command line.
package main

import (
	"errors"
	"flag"
	"fmt"
	"io"
	"log"
	"os"
	"os/exec"
	"syscall"

	"github.com/creack/pty"
	"github.com/kballard/go-shellquote"
)

const columns = 104

func main() {
	log.SetFlags(0)
	dir := flag.String("dir", ".", "the folder to run the commands in")
	program := flag.String("program", "", "the file to run for the first word of each command line")
	picture := flag.String("o", "screenshot.svg", "the file to write")
	flag.Parse()
	var s screen
	for i, line := range flag.Args() {
		output, err := run(*dir, *program, line)
		if err != nil {
			log.Fatalf("%s: %v\n%s", line, err, output)
		}
		if i > 0 {
			s.newLine()
		}
		typed := fmt.Sprintf("\x1b[%sm$ \x1b[%sm%s\x1b[0m\r\n", promptStyle, commandStyle, line)
		if err := s.play(typed + output); err != nil {
			log.Fatalf("%s: %v", line, err)
		}
	}
	if err := os.WriteFile(*picture, []byte(s.svg()), 0o644); err != nil {
		log.Fatal(err)
	}
}

// run returns all that a command line writes to a terminal. Exit code 1 is no error, since a conflict has that.
func run(dir, program, line string) (string, error) {
	words, err := shellquote.Split(line)
	if err != nil || len(words) == 0 {
		return "", errors.New("this is not a command line")
	}
	cmd := exec.Command(program, words[1:]...)
	cmd.Dir, cmd.Env = dir, append(os.Environ(), "TERM=xterm", "NO_COLOR=", "GITHUB_ACTIONS=")
	terminal, err := pty.StartWithSize(cmd, &pty.Winsize{Cols: columns, Rows: 50})
	if err != nil {
		return "", err
	}
	defer terminal.Close()
	output, readErr := io.ReadAll(terminal)
	if errors.Is(readErr, syscall.EIO) {
		readErr = nil // That is how Linux says that the program has closed the terminal.
	}
	if err = cmd.Wait(); cmd.ProcessState.ExitCode() == 1 {
		err = nil
	}
	return string(output), errors.Join(readErr, err)
}
