package ruby

import (
	"bytes"
	"cmp"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"path/filepath"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/rubyhost"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/textfile"
)

//go:embed handover.rb
var prelude string

// Reporter returns Report, or one that says nothing.
func (o Options) Reporter() progress.Reporter {
	if o.Report == nil {
		return progress.Discard
	}
	return o.Report
}

// Evaluate calls attempt with a new interpreter. If that is refused after it has passed over
// a glob or git's index, it calls attempt again with a Thorough one.
func Evaluate(ctx context.Context, opts Options, dir string, attempt func(*Interp)) error {
	in := New(opts, dir)
	err := in.Run(ctx, func() { attempt(in) })
	var unsupported *Unsupported
	if errors.As(err, &unsupported) && in.Skimmed {
		in = New(opts, dir)
		in.Thorough = true
		err = in.Run(ctx, func() { attempt(in) })
	}
	if !errors.As(err, &unsupported) {
		for _, line := range in.printed {
			opts.Reporter().Notef("%s", line)
		}
	}
	return err
}

// Job is a file that the evaluator could not read, and a script for the real Ruby that can.
type Job struct {
	Cause *Unsupported
	File  string // absolute
	Dir   string // where the script runs, if not in the file's folder
	// Script calls Depsolve.answer with a block that takes File and returns data for JSON.
	Script string
	// Environ is added to the options'.
	Environ []string
}

// HandOver runs a job, says so in one line, and returns what the script answered.
// Under NoExec, or with no Ruby, it returns the job's cause as an input fault.
func HandOver[T any](ctx context.Context, opts Options, job Job) (*T, error) {
	cause := job.Cause
	refusal := fault.Input("%s", cause.What).At(cause.File, cause.Line)
	program := opts.Scope.LookPath("ruby")
	switch {
	case cause.Syntax && (opts.NoExec || program == ""):
		return nil, fault.Input("syntax error, or a construct that depsolve does not support: %s", cause.What).
			At(cause.File, cause.Line).
			WithHint("if `ruby -c` accepts the file, only Ruby itself can evaluate it: " +
				"run with a ruby on PATH, and without --no-exec")
	case cause.Syntax && !parses(ctx, opts, program, cause.File):
		return nil, fault.Input("syntax error: %s", cause.What).At(cause.File, cause.Line)
	case opts.NoExec:
		return nil, refusal.WithHint("only Ruby itself can evaluate this; run without --no-exec if you trust the file")
	case program == "":
		return nil, refusal.WithHint("only Ruby itself can evaluate this, and there is no ruby on PATH")
	}
	opts.Reporter().Notef("Running ruby to read %s (%s:%d: %s)",
		filepath.Base(job.File), filepath.Base(cause.File), cause.Line, cause.What)

	version := ""
	if target := New(opts, "").Target(); target.Engine == "" || target.Engine == "ruby" {
		version = target.Version
	}
	cmd := command(ctx, opts, program, append([]string{"-", job.File, version}, opts.LoadPath...)...)
	cmd.Dir, cmd.Stdin = cmp.Or(job.Dir, filepath.Dir(job.File)), strings.NewReader(prelude+job.Script)
	cmd.Env = append(cmd.Env, job.Environ...)
	var printed bytes.Buffer
	cmd.Stderr = &printed
	out, err := cmd.Output()
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	var answer struct {
		Result *T
		Error  string
		File   string
		Line   int
	}
	const shownLines = 20
	tail := proc.Tail(printed.Bytes(), shownLines)
	if err = cmp.Or(err, json.Unmarshal(out, &answer)); err != nil {
		return nil, fault.Outside("ruby failed (%v):\n%s", err, tail).At(job.File, 0)
	}
	if tail != "" {
		opts.Reporter().Notef("%s", tail)
	}
	if answer.Result == nil {
		return nil, fault.Input("%s", answer.Error).At(cmp.Or(answer.File, job.File), answer.Line)
	}
	return answer.Result, nil
}

func command(ctx context.Context, opts Options, program string, args ...string) *proc.Cmd {
	scope := opts.Scope
	scope.Vars = rubyhost.Unbundled(scope.Vars).Set("RUBYGEMS_GEMDEPS", "")
	return scope.Command(ctx, program, args...)
}

// parses reports whether Ruby, whose grammar is wider than ours, accepts a file. It runs none of it.
func parses(ctx context.Context, opts Options, program, file string) bool {
	text, _, err := textfile.Read(file)
	if err != nil {
		return true // code given to eval; running it will tell
	}
	cmd := command(ctx, opts, program, "--disable-gems", "-Ku", "-c")
	cmd.Stdin = bytes.NewReader(text)
	return cmd.Run() == nil
}
