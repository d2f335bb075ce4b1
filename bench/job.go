package main

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// state is what a run finds when it starts.
type state int

const (
	cold state = iota // an empty cache
	team              // an empty cache, and a registry with the builds
	warm              // a full cache, and nothing installed
	noop              // the work is done
)

// usualStates are those of work that builds nothing.
var usualStates = []state{cold, warm, noop}

func (s state) String() string {
	return [...]string{"New machine", "Team's builds", "Warm", "No-op"}[s]
}

// tool is one side's way to do a job.
type tool struct {
	name    string
	command []string // without a program when the tool was not found
	env     []string
	// agrees, if set, judges a peer's outcome in place of the demand that it be the same as depsolve's.
	agrees func(ours, theirs facts) error
}

// job is one piece of work, for depsolve and for its peers.
type job struct {
	title   string
	server  *server
	project files
	ours    tool
	peers   []tool
	// env is for all sides.
	env []string
	// locks are the files of the cold run that a warm run starts with.
	locks []string
	// tree is the installed folder, if there is one.
	tree string
	// outcome describes what a run left in a project. Every run of either side must leave the same.
	outcome func(dir string) (facts, error)
	// refused says that there is no solution, which both sides must report.
	refused bool
	// states are measured in this order.
	states []state
	// localOnly leaves out the round with delayed requests.
	localOnly bool
	// rehearse asks for one untimed run of each side, from which the server learns its answers.
	rehearse bool
	// levels returns the depth of the graph that was locked.
	levels func(dir string) (int, error)

	agreed facts
}

// side is a tool with a home folder, which holds its cache, and a project.
type side struct {
	tool
	bench         *bench
	job           *job
	home, project string
	failed        bool
	// alone says that no earlier project is left with links to the cache's files.
	alone bool
}

// sides returns depsolve, and then the peers that were found.
func (b *bench) sides(j *job) []*side {
	var sides []*side
	for _, t := range append([]tool{j.ours}, j.peers...) {
		if len(t.command) > 0 && t.command[0] != "" {
			sides = append(sides, &side{tool: t, bench: b, job: j, home: b.newPath(), project: b.newPath()})
		}
	}
	sides[0].alone = true
	return sides
}

func (b *bench) ours(args ...string) tool {
	return tool{name: "depsolve", command: append([]string{b.depsolve}, args...)}
}

// environ hides the user's settings, and sends requests for any other host to the job's own server.
func (s *side) environ() []string {
	url := s.job.server.URL
	return slices.Concat([]string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + s.home, "TMPDIR=" + s.bench.work, "LANG=C.UTF-8",
		"GIT_CONFIG_NOSYSTEM=1", "http_proxy=" + url, "https_proxy=" + url, "no_proxy=127.0.0.1",
		"SSL_CERT_FILE=" + filepath.Join(s.home, certificateName),
	}, s.job.env, s.env)
}

func (s *side) enter(state state) error {
	start := maps.Clone(s.job.project)
	switch state {
	case noop:
		return nil
	case cold:
		err := errors.Join(s.bench.discard(s.home), os.Mkdir(s.home, 0o777), s.job.server.homeFiles().write(s.home))
		if err != nil {
			return err
		}
	case warm:
		locks, err := readFiles(s.project, s.job.locks...)
		if err != nil {
			return err
		}
		maps.Copy(start, locks)
	}
	if s.alone && exists(s.project) {
		if err := removeFiles(s.project); err != nil {
			return err
		}
	}
	return errors.Join(s.bench.discard(s.project), start.write(s.project))
}

// removeFiles leaves only folders. Removing a link into the cache frees nothing, so it does not slow the next run.
func removeFiles(dir string) error {
	return filepath.WalkDir(dir, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		return os.Remove(path)
	})
}

// run times the tool once. A failure, or an outcome unlike the job's first, is an error and never a time.
func (s *side) run(state state, delay time.Duration) (sample, error) {
	if err := s.enter(state); err != nil {
		return sample{}, err
	}
	j := s.job
	j.server.begin(delay)
	result, err := s.bench.time(s.project, s.environ(), s.command...)
	if err != nil {
		return result, err
	}
	result.traffic = j.server.traffic()
	if result.Exit != 0 != j.refused || j.refused && !s.foundNoSolution(result.Exit) {
		return result, result.failure(s.name)
	}
	if j.refused {
		return result, nil
	}
	got, err := j.outcome(s.project)
	if err == nil && len(got) == 0 {
		err = errors.New("nothing was made")
	}
	switch {
	case err != nil:
	case j.agreed == nil:
		j.agreed = got
	case s.agrees != nil:
		err = s.agrees(j.agreed, got)
	default:
		err = j.agreed.compare(got)
	}
	if err != nil {
		return result, fmt.Errorf("%s, %s: %w", s.name, state, err)
	}
	return result, nil
}

// foundNoSolution tells a conflict or a cycle from any other failure.
func (s *side) foundNoSolution(exit int) bool {
	if s.name == bundler {
		return exit == 6 || exit == 21
	}
	return exit == 1
}

// programsStarted runs the tool again as things stand, and returns what it executes.
func (s *side) programsStarted() ([]string, error) {
	log := s.bench.newPath()
	traced := append([]string{"strace", "-f", "-qq", "-e", "trace=execve", "-o", log}, s.command...)
	result, err := s.bench.time(s.project, s.environ(), traced...)
	if err != nil {
		return nil, err
	} else if result.Exit != 0 {
		return nil, result.failure("strace")
	}
	text, err := os.ReadFile(log)
	calls := strings.Split(string(text), `execve("`)
	if err != nil || len(calls) < 2 {
		return nil, errors.Join(errors.New("strace saw nothing"), err)
	}
	var programs []string
	for _, call := range calls[2:] {
		path, _, _ := strings.Cut(call, `"`)
		programs = append(programs, filepath.Base(path))
	}
	return programs, nil
}
