package main

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"time"

	"depsolve/internal/proc"
)

const (
	stopwatchArgument = "-stopwatch"
	mebibyte          = 1 << 20
)

// sample is one run of a whole process.
type sample struct {
	Wall time.Duration
	// Processor is the time that the process and its children spent on all processors together.
	Processor time.Duration
	Memory    int64 // the peak of the largest process, in bytes; 0 where that is unknown
	Exit      int

	output  []byte
	traffic traffic
}

// actAsStopwatch times the command in the arguments and exits, if this process was started for that.
// A child's peak memory starts from its parent's, so the parent has to be small.
func actAsStopwatch() {
	if len(os.Args) < 3 || os.Args[1] != stopwatchArgument {
		return
	}
	cmd := exec.Command(os.Args[2], os.Args[3:]...)
	cmd.Stdout, cmd.Stderr = os.Stderr, os.Stderr
	start := time.Now()
	err := cmd.Run()
	wall := time.Since(start)
	if state := cmd.ProcessState; state != nil {
		err = json.NewEncoder(os.Stdout).Encode(sample{
			Wall: wall, Processor: state.UserTime() + state.SystemTime(),
			Memory: peakMemory(state), Exit: state.ExitCode(),
		})
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
	os.Exit(0)
}

// time runs a command in dir with just that environment. Its exit code is the caller's to judge.
func (b *bench) time(dir string, env []string, command ...string) (sample, error) {
	self, err := os.Executable()
	if err != nil {
		return sample{}, err
	}
	var result, output bytes.Buffer
	cmd := proc.Scope{Dir: dir, Vars: env}.Command(b.ctx, self, append([]string{stopwatchArgument}, command...)...)
	cmd.Stdout, cmd.Stderr = &result, &output
	if err := cmd.Run(); err != nil {
		return sample{}, fmt.Errorf("%s: %w\n%s", command[0], err, &output)
	}
	s := sample{output: output.Bytes()}
	return s, json.Unmarshal(result.Bytes(), &s)
}

// series is the runs behind one figure.
type series []sample

// median returns the middle run by time; of two, the quicker.
func (s series) median() sample {
	if len(s) == 0 {
		return sample{}
	}
	byTime := slices.SortedFunc(slices.Values(s), func(a, b sample) int { return cmp.Compare(a.Wall, b.Wall) })
	return byTime[(len(s)-1)/2]
}

func (s series) wall() time.Duration { return s.median().Wall }

func (s series) peak() (memory int64) {
	for _, one := range s {
		memory = max(memory, one.Memory)
	}
	return memory
}

// inTurn runs the contestants one after another, round after round, until each has had its runs or used its budget.
func (b *bench) inTurn(contestants ...func() (sample, error)) ([]series, error) {
	results := make([]series, len(contestants))
	spent := make([]time.Duration, len(contestants))
	for round := range b.runs {
		for i, contestant := range contestants {
			if round > 0 && spent[i] >= b.budget {
				continue
			}
			s, err := contestant()
			if err != nil {
				return nil, err
			}
			results[i], spent[i] = append(results[i], s), spent[i]+s.Wall
		}
	}
	return results, nil
}

// timeSuccess times one run of a command that must succeed.
func (b *bench) timeSuccess(command []string) (sample, error) {
	s, err := b.time(b.work, []string{"PATH=" + os.Getenv("PATH")}, command...)
	if err == nil && s.Exit != 0 {
		err = s.failure(command[0])
	}
	return s, err
}

// repeat is timeSuccess for as many runs as a figure takes.
func (b *bench) repeat(command func() []string) (series, error) {
	results, err := b.inTurn(func() (sample, error) { return b.timeSuccess(command()) })
	if err != nil {
		return nil, err
	}
	return results[0], nil
}

func (s sample) failure(program string) error {
	return fmt.Errorf("%s exited with %d:\n%s", program, s.Exit, proc.Tail(s.output, 20))
}
