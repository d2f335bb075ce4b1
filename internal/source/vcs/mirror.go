package vcs

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync"

	"depsolve/internal/archive"
	"depsolve/internal/cache"
	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/proc"
	"depsolve/internal/progress"
	"depsolve/internal/redact"
	"depsolve/internal/throttle"
	"depsolve/internal/web"
)

// System is the commands of one program. Each works on a mirror in dir, which must not come to hold the URL.
type System interface {
	// Program is the executable's name, and Title the system's.
	Program() string
	Title() string
	// Environ returns what to add to the program's environment.
	Environ(scope proc.Scope) []string
	Clone(run Runner, url, dir string) error
	Pull(run Runner, url, dir string) error
	Tags(run Runner, dir string) ([]string, error)
	// Lookup returns the full id of the commit that ref's Branch, Tag, Bookmark or Ref names,
	// or with none of them the default one. It returns "" if there is no such commit.
	Lookup(run Runner, dir string, ref model.Source) (string, error)
	// Archive writes a commit's files, inside one top folder, to a new tar file.
	Archive(run Runner, dir, commit, file string) error
}

// Runner runs a System's program and returns its standard output. An error has its last words.
type Runner func(args ...string) (string, error)

// Mirror is one remote repository, pulled at most once a run. It is safe for concurrent use.
// Its exported fields are set before the first call.
type Mirror struct {
	System  System
	URL     string // may hold credentials
	Scope   proc.Scope
	Cache   *cache.Cache
	Report  progress.Reporter
	Offline bool

	mu       sync.Mutex
	pulled   bool
	pullErr  error
	resolved map[model.Source]string
}

func (m *Mirror) shown() string { return redact.URL(m.URL) }

func (m *Mirror) key(suffix, name string) cache.Key {
	return cache.Key{Kind: m.System.Program() + suffix, Name: m.shown() + " " + name}
}

func (m *Mirror) program() (string, error) {
	name := m.System.Program()
	path := m.Scope.LookPath(name)
	if path == "" {
		return "", fault.Outside("%s is a %s repository, but there is no %s on PATH",
			m.shown(), m.System.Title(), name).WithHint("install %s", m.System.Title())
	}
	return path, nil
}

// runner returns a Runner that also copies all output to activity.
func (m *Mirror) runner(ctx context.Context, program string, activity io.Writer) Runner {
	return func(args ...string) (string, error) {
		var stdout, stderr bytes.Buffer
		cmd := m.Scope.Interactive(ctx, program, args...)
		cmd.Env = m.Scope.Vars.With(m.System.Environ(m.Scope)...)
		cmd.Stdout, cmd.Stderr = io.MultiWriter(&stdout, activity), io.MultiWriter(&stderr, activity)
		err := cmd.Run()
		if err != nil && ctx.Err() != nil {
			return "", context.Cause(ctx)
		}
		if err != nil {
			words := strings.Fields(proc.Tail(append(stdout.Bytes(), stderr.Bytes()...), 4))
			return "", fmt.Errorf("%s (%s: %w)", strings.Join(words, " "), m.System.Program(), err)
		}
		return stdout.String(), nil
	}
}

// transfer clones or pulls into dir. Only over HTTP is silence a fault: ssh may be waiting for a password.
func (m *Mirror) transfer(ctx context.Context, program, dir string, fresh bool, limits web.Limits) error {
	activity := io.Discard
	if strings.HasPrefix(strings.ToLower(m.URL), "http") && !IsLocal(m.URL) {
		var stop func()
		ctx, activity, stop = cancelOnStall(ctx, dir, StallLimit(limits))
		defer stop()
	}
	if fresh {
		return m.System.Clone(m.runner(ctx, program, activity), m.URL, dir)
	}
	return m.System.Pull(m.runner(ctx, program, activity), m.URL, dir)
}

func (m *Mirror) pull(ctx context.Context, program string) error {
	if m.pulled || m.Offline {
		return m.pullErr
	}
	if err := CheckURL(m.URL); err != nil {
		return err
	}
	m.Report.Debugf("fetching %s", m.shown())
	defer m.Report.Busy(progress.Activity{Verb: "Fetching", Item: m.shown(), MayPrompt: true})()
	limits, err := web.ReadLimits(m.Scope.Vars, web.Settings{})
	if err != nil {
		return err
	}
	server := ServerOf(m.URL)
	pull := func() bool {
		_, err = limits.Throttle(nil, "").Do(ctx, func() throttle.Outcome {
			damaged, err := m.update(ctx, program, limits)
			if damaged {
				_, err = m.update(ctx, program, limits)
			}
			if err == nil || server.Name == "" {
				return throttle.Outcome{Err: err}
			}
			return throttle.Outcome{Result: throttle.Transient, Err: err}
		})
		return err == nil
	}
	if server.Account == "" {
		pull()
	} else if err := new(Logins).Do(ctx, server.Account, pull); err != nil {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	m.pulled = true
	if err != nil {
		failure := fault.Outside("cannot fetch %s: %w", m.shown(), err)
		if server.Name != "" {
			failure.Hint = web.DoctorHint
		}
		m.pullErr = failure
	}
	return m.pullErr
}

// update clones or pulls. If that fails and the mirror cannot be read either, it removes the mirror.
func (m *Mirror) update(ctx context.Context, program string, limits web.Limits) (damaged bool, err error) {
	_, err = m.Cache.Update(ctx, m.key("", ""), func(dir string, fresh bool) error {
		err := m.transfer(ctx, program, dir, fresh, limits)
		if err != nil && !fresh {
			_, readErr := m.System.Tags(m.runner(ctx, program, io.Discard), dir)
			damaged = readErr != nil && ctx.Err() == nil
		}
		if damaged {
			m.Cache.Remove(m.key("", ""))
		}
		return err
	})
	return damaged, err
}

// use calls read on the mirror, first pulling it if it must be current. It reports whether there
// is a mirror. One that cannot be read is cloned anew.
func (m *Mirror) use(ctx context.Context, current bool, read func(run Runner, dir string) error) (bool, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	program, err := m.program()
	if err != nil {
		return false, err
	}
	for again := false; ; again = true {
		if current || again {
			if err := m.pull(ctx, program); err != nil {
				return false, err
			}
		}
		dir, ok := m.Cache.Folder(m.key("", ""))
		if !ok {
			return false, nil
		}
		err = read(m.runner(ctx, program, io.Discard), dir)
		if err == nil || ctx.Err() != nil {
			return true, err
		}
		if again || m.Offline {
			return true, fault.Outside("cannot read the cached copy of %s: %w", m.shown(), err)
		}
		m.Cache.Remove(m.key("", ""))
		m.pulled = false
	}
}

// Tags lists the tags. With cached set it does not pull, and lists none if there is no mirror.
func (m *Mirror) Tags(ctx context.Context, cached bool) (tags []string, err error) {
	if _, ok := m.Cache.Folder(m.key("", "")); cached && !ok {
		return nil, nil
	}
	ok, err := m.use(ctx, !cached, func(run Runner, dir string) (err error) {
		tags, err = m.System.Tags(run, dir)
		return err
	})
	if !ok && err == nil {
		err = Missing("the list of tags", m.shown(), true)
	}
	return tags, err
}

// Resolve returns the commit that ref names now. See System.Lookup.
func (m *Mirror) Resolve(ctx context.Context, ref model.Source) (string, error) {
	commit, err := m.lookup(ctx, true, ref)
	if commit == "" && err == nil {
		err = Missing(describe(ref), m.shown(), m.Offline)
	}
	return commit, err
}

func (m *Mirror) lookup(ctx context.Context, current bool, ref model.Source) (commit string, err error) {
	_, err = m.use(ctx, current, func(run Runner, dir string) (err error) {
		commit = m.resolved[ref]
		if commit != "" {
			return nil
		}
		commit, err = m.System.Lookup(run, dir, ref)
		if commit == "" || !current {
			return err
		}
		if m.resolved == nil {
			m.resolved = map[model.Source]string{}
		}
		m.resolved[ref] = commit
		if ref.Tag != "" {
			m.Cache.Write(m.key("-tags", ref.Tag), []byte(commit))
		}
		return nil
	})
	return commit, err
}

func describe(ref model.Source) string {
	switch {
	case ref.Branch != "":
		return "branch " + ref.Branch
	case ref.Tag != "":
		return "tag " + ref.Tag
	case ref.Bookmark != "":
		return "bookmark " + ref.Bookmark
	case ref.Ref != "":
		return "commit " + ref.Ref
	}
	return "the default branch"
}

// CachedTag returns the commit that a tag had when it was last resolved. It starts no process.
func (m *Mirror) CachedTag(tag string) (string, bool) {
	commit, ok := m.Cache.Read(m.key("-tags", tag))
	return string(commit), ok
}

// LockedTag is Resolve for a tag that a lock names: it takes the cache's word if it can.
func (m *Mirror) LockedTag(ctx context.Context, tag string) (string, error) {
	if commit, ok := m.CachedTag(tag); ok {
		return commit, nil
	}
	return m.Resolve(ctx, model.Source{Tag: tag})
}

// CachedCheckout returns what Checkout would, if that is in the cache.
func (m *Mirror) CachedCheckout(commit string) (*cache.Tree, bool) {
	return m.Cache.LookupTree(m.key("-trees", commit))
}

// Checkout returns the files of a commit, given by its full id.
func (m *Mirror) Checkout(ctx context.Context, commit string) (*cache.Tree, error) {
	tree, err := m.Cache.Tree(ctx, m.key("-trees", commit), func(dest string) ([]byte, error) {
		found, err := m.lookup(ctx, false, model.Source{Ref: commit})
		if found == "" && err == nil {
			found, err = m.Resolve(ctx, model.Source{Ref: commit})
		}
		if err != nil {
			return nil, err
		}
		scratch, err := m.Cache.TempDir()
		if err != nil {
			return nil, err
		}
		file := filepath.Join(scratch, "files.tar")
		write := func(run Runner, dir string) error { return m.System.Archive(run, dir, found, file) }
		_, err = m.use(ctx, false, write)
		if err != nil {
			return nil, err
		}
		return Unpack(ctx, file, dest)
	})
	if err == nil {
		WarnOfOmissions(m.Report, m.shown(), tree)
	}
	return tree, err
}

// Unpack extracts an archive of a checkout, without its top folder, and returns the tree's Meta.
func Unpack(ctx context.Context, file, dest string) ([]byte, error) {
	w := archive.NewWriter(dest, archive.Options{Checkout: true, StripTop: true})
	err := archive.WalkFile(ctx, file, w.Add)
	if err == nil {
		err = w.Close()
	}
	return Omissions(w), err
}
