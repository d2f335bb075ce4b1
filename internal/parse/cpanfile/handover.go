package cpanfile

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/hex"
	"errors"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"depsolve/internal/fault"
	"depsolve/internal/parse/perl"
	"depsolve/internal/proc"
)

// The limits on a run of the real perl.
const (
	maxPerlTime   = 2 * time.Minute
	maxPerlOutput = 64 << 20
)

//go:embed run.pl
var runScript string

// boundedBuffer fails the writer once it holds maxPerlOutput.
type boundedBuffer struct{ data []byte }

func (b *boundedBuffer) Write(p []byte) (int, error) {
	if len(b.data)+len(p) > maxPerlOutput {
		return 0, errors.New("too much output")
	}
	b.data = append(b.data, p...)
	return len(p), nil
}

// handOver has the perl on PATH run a cpanfile that the evaluator gave up on.
func handOver(ctx context.Context, path string, text []byte, why *perl.Unsupported, opts Options) (*File, error) {
	refusal := fault.Input("cannot evaluate %s without running perl", why.What).At(path, why.Line)
	if opts.NoExec {
		return nil, refusal.WithHint("if you trust this file, run without --no-exec; otherwise simplify that line")
	}
	scope := proc.Scope{Dir: filepath.Dir(path), Vars: opts.Vars}
	program := scope.LookPath("perl")
	if program == "" {
		return nil, refusal.WithHint("install perl, or simplify that line")
	}
	// The name goes into a #line directive, which a quote or a line end would break out of.
	name := strings.NewReplacer(`"`, "?", "\n", "?", "\r", "?").Replace(path)
	args := []string{"-e", runScript, "--", name}
	for _, ask := range []func() (string, error){opts.OS, opts.PerlVersion} {
		if ask == nil {
			args = append(args, "")
			continue
		}
		fact, err := ask()
		if err != nil {
			return nil, err
		}
		args = append(args, fact)
	}
	opts.Report.Notef("%s:%d: running the file with perl, to evaluate %s", filepath.Base(path), why.Line, why.What)

	limited, cancel := context.WithTimeout(ctx, maxPerlTime)
	defer cancel()
	var stdout, stderr boundedBuffer
	cmd := scope.Command(limited, program, args...)
	cmd.Stdin, cmd.Stdout, cmd.Stderr = bytes.NewReader(text), &stdout, &stderr
	err := cmd.Run()
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case limited.Err() != nil:
		return nil, fault.Input("perl did not finish within %v", maxPerlTime).At(path, 0)
	case err != nil:
		said := proc.Tail(stderr.data, 10)
		return nil, fault.Input("perl could not run the file (%w):\n%s", err, said).At(path, blamedLine(said, name))
	}
	return readCalls(path, string(stdout.data))
}

// blamedLine finds the line that perl's message names, or gives 0.
func blamedLine(message, name string) int {
	_, after, _ := strings.Cut(message, " at "+name+" line ")
	line, _ := strconv.Atoi(after[:len(after)-len(strings.TrimLeft(after, "0123456789"))])
	return line
}

// readCalls reads what run.pl prints.
func readCalls(path, output string) (*File, error) {
	file := &File{Path: path, Conditional: true}
	for line := range strings.Lines(output) {
		fields := strings.Split(strings.TrimSuffix(line, "\n"), " ")
		word, fields := fields[0], fields[1:]
		for i, field := range fields {
			decoded, _ := hex.DecodeString(field)
			fields[i] = string(decoded)
		}
		switch {
		case word == "end":
			return file, nil
		case word == "mirror":
			file.Mirrors = append(file.Mirrors, fields...)
		case word == "feature" && len(fields) == 2 && len(file.Features) < MaxFeatures:
			file.describe(Feature{Name: fields[0], Description: fields[1]})
		case word == "declare" && len(fields) >= 6:
			file.declare(declarationOf(fields))
		default:
			return nil, fault.Input("perl gave an answer that cannot be read, or more than %d features", MaxFeatures).
				At(path, 0)
		}
	}
	return nil, fault.Input("the file stopped perl before reaching its end").At(path, 0)
}

func declarationOf(fields []string) Declaration {
	d := Declaration{Feature: fields[1], Phase: fields[2], Relationship: fields[3], Module: fields[4], Range: fields[5]}
	d.Line, _ = strconv.Atoi(fields[0])
	for rest := fields[6:]; len(rest) > 1; rest = rest[2:] {
		if d.Options == nil {
			d.Options = map[string]string{}
		}
		d.Options[rest[0]] = rest[1]
	}
	return d
}
