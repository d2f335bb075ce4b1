package cli

import (
	"bytes"
	"context"
	"errors"
	"io"
	"maps"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/par"
	"depsolve/internal/pipeline"
	"depsolve/internal/projects"
	"depsolve/internal/ui"
)

// ErrNotConcerned is what a project's run returns when the command names only packages that it does not have.
var ErrNotConcerned = errors.New("the project has none of the named packages")

// ProjectRun is what a command did in one of many projects.
type ProjectRun struct {
	Project *projects.Project
	// Output is what the command wrote to standard output.
	Output []byte
	Code   ExitCode
	// Failure is nil if the command succeeded, or if its Output says why it did not.
	Failure      *ui.Failure
	NotConcerned bool
}

// Batch says how a command is run in many projects.
type Batch struct {
	Projects []*projects.Project
	// Exclusive keeps other runs out of all the projects' folders.
	Exclusive bool
	// Jobs is how many run at a time. With Stream it is one, and the output goes straight to the user.
	Jobs   int
	Stream bool
	// Run carries out the command in a Session of the project's own, which has been started.
	Run func(context.Context, *Session) error
	// Report is given each outcome, in the order of Projects, as soon as it is there.
	Report func(ProjectRun) error
}

// RunBatch runs a command in each project, a follower only after its leader. A project's failure ends only its own run.
func (s *Session) RunBatch(ctx context.Context, batch Batch) error {
	s.batch = map[string]bool{}
	for _, p := range batch.Projects {
		s.batch[p.Manifests[0].Path] = true
	}
	if batch.Exclusive {
		unlock, err := pipeline.LockFolders(ctx, s.Env, slices.Collect(maps.Keys(s.batch)))
		if err != nil {
			return err
		}
		defer unlock()
	}
	if batch.Stream {
		defer s.Console.Pause()()
	}
	runs := make([]ProjectRun, len(batch.Projects))
	done := map[*projects.Project]chan struct{}{}
	for _, p := range batch.Projects {
		done[p] = make(chan struct{})
	}
	ctx, cancel := context.WithCancel(ctx)
	running := par.Start(func() (struct{}, error) {
		return struct{}{}, par.Range(ctx, len(runs), batch.Jobs, func(ctx context.Context, i int) error {
			p := batch.Projects[i]
			defer close(done[p])
			if p.Leader != nil && wait(ctx, done[p.Leader]) != nil {
				return ctx.Err()
			}
			runs[i] = s.runIn(ctx, p, batch)
			return nil
		})
	})
	defer func() {
		cancel()
		_, _ = running.Wait()
	}()
	for i, p := range batch.Projects {
		if err := wait(ctx, done[p]); err != nil {
			return err
		}
		resume := s.Console.Pause()
		err := batch.Report(runs[i])
		resume()
		if err != nil {
			return err
		}
		runs[i] = ProjectRun{}
	}
	return nil
}

func wait(ctx context.Context, done <-chan struct{}) error {
	select {
	case <-done:
	case <-ctx.Done():
	}
	return ctx.Err()
}

func (s *Session) runIn(ctx context.Context, p *projects.Project, batch Batch) ProjectRun {
	var output bytes.Buffer
	stdout := io.Writer(&output)
	if batch.Stream {
		stdout = s.Stdout
	}
	own := &Session{Invocation: s.Invocation, Console: s.Console.For(p.Name), Project: p, batch: s.batch}
	own.Scope, own.Stdout, own.Env = p.Scope, stdout, s.Env.With(p.Scope, own.Console)
	defer own.Close()
	err := func() (err error) {
		defer fault.Recover(&err)
		if p.Err != nil {
			return p.Err
		}
		return batch.Run(ctx, own)
	}()
	run := ProjectRun{Project: p, Output: output.Bytes(), NotConcerned: errors.Is(err, ErrNotConcerned)}
	if code, said := errors.AsType[ExitCode](err); said || err == nil || run.NotConcerned {
		run.Code = code
		return run
	}
	failure := s.Console.Describe(err)
	run.Failure, run.Code = &failure, ExitCode(failure.ExitCode)
	return run
}
