package dists

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/proc"
)

const (
	// logLines is how much of a failed build's log is shown, and maxKeptLog how much is kept.
	logLines   = 20
	maxKeptLog = 8 << 20
	// maxConfigureLog stops a script that asks one question for ever before it fills the disk.
	maxConfigureLog = 32 << 20
)

// stepError is the failure of one of a release's own steps, which need not stop other builds.
type stepError struct {
	error
	final bool // another try would end the same way
	tests bool
}

func (e *stepError) Unwrap() error { return e.error }

// limited runs a configure step, and stops it if it does not end.
func (b *build) limited(ctx context.Context, script string, step func(context.Context) error) error {
	limit, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	go func() {
		deadline, tick := time.After(b.timeout), time.Tick(time.Second/2)
		for {
			select {
			case <-limit.Done():
				return
			case <-deadline:
				stop(fmt.Errorf("%s did not finish within %v; to allow more time, set %s",
					script, b.timeout, timeoutSetting))
			case <-tick:
				if info, err := b.log.Stat(); err == nil && info.Size() > maxConfigureLog {
					stop(fmt.Errorf("%s did not finish, and may be asking a question with no default answer", script))
				}
			}
		}
	}()
	err := step(limit)
	if err != nil && limit.Err() != nil {
		return &stepError{error: context.Cause(limit), final: true}
	}
	return err
}

// excerpt returns the end of a log. A compiler's first error is put before that if warnings have pushed it out.
func excerpt(log []byte) string {
	tail := proc.Tail(log, logLines)
	for line := range strings.Lines(string(log)) {
		if strings.Contains(line, " error: ") {
			if first := proc.Tail([]byte(line), 1); !strings.Contains(tail, first) {
				return first + "\n...\n" + tail
			}
			break
		}
	}
	return tail
}

// failure keeps the log and words the error.
func (b *build) failure(ctx context.Context, cause error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	step, ok := errors.AsType[*stepError](cause)
	if !ok {
		step = &stepError{error: cause}
	}
	failed := fault.Outside("cannot build %s: %w", folderName(b.pkg), step)
	if step.tests {
		failed = fault.Outside("the tests of %s fail: %w", folderName(b.pkg), step)
	}
	size, _ := b.log.Seek(0, io.SeekEnd)
	log, _ := io.ReadAll(io.NewSectionReader(b.log, max(0, size-maxKeptLog), maxKeptLog))
	if len(log) == 0 {
		return failed
	}
	failed = fault.Outside("%w\n%s", failed.Err, excerpt(log))
	key := cache.Key{Kind: "perl-logs", Name: folderName(b.pkg) + " " + b.Local}
	dir, err := b.Cache.Update(ctx, key, func(dir string, _ bool) error {
		return os.WriteFile(filepath.Join(dir, "build.log"), log, 0o666)
	})
	if err == nil {
		failed.Hint = "the whole log is in " + filepath.Join(dir, "build.log")
	}
	return failed
}
