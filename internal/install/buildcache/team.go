package buildcache

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/install"
	"depsolve/internal/oci"
	"depsolve/internal/redact"
)

// tag names a build in the team's registry. It covers the inputs that differ most between machines, so that the
// builds under one tag are few, and differ in things like a variable.
func (s *Store) tag(b Build) string {
	system := []string{b.id(), runtime.GOOS, runtime.GOARCH}
	for _, kind := range []kind{kindSystem, kindUmask} {
		system = append(system, s.state(b, input{kind: kind}))
	}
	label := strings.Map(func(c rune) rune {
		if c >= 'a' && c <= 'z' || c >= 'A' && c <= 'Z' || c >= '0' && c <= '9' || c == '.' || c == '-' {
			return c
		}
		return '_'
	}, b.Name)
	return fmt.Sprintf("v1-%.80s-%s", label, digestOf(strings.Join(system, " ")))
}

// Fetch is Lookup in the team's registry, if there is one. It copies a build that fits into the cache.
// Whatever goes wrong is only worth a warning, since the caller can compile.
func (s *Store) Fetch(ctx context.Context, b Build) (*cache.Tree, bool) {
	registry := s.Env.Registry()
	if registry == nil || s.Env.Offline || b.Anew {
		return nil, false
	}
	layers, err := registry.List(ctx, s.tag(b))
	if err == nil && len(layers) == 0 {
		s.Env.Report.Debugf("%s has no build of %s for this interpreter, these dependencies and options, "+
			"this list of system packages and this umask", registry, b.Name)
	}
	for _, layer := range layers {
		if reason := s.misfit(b, record(layer.Note())); reason != "" {
			s.Env.Report.Debugf("a build of %s in %s does not fit: %s", b.Name, registry, redact.Line(reason))
			continue
		}
		var tree *cache.Tree
		if tree, err = s.pull(ctx, registry, b, layer); err == nil {
			s.Env.Report.Debugf("took the build of %s from %s", b.Name, registry)
			return tree, true
		} else if errors.Is(err, oci.ErrDamaged) && ctx.Err() == nil {
			s.Env.Cache.Write(damageKey(layer), nil)
		}
	}
	// The client has already spoken of a failure that is not this one build's.
	if errors.Is(err, oci.ErrDamaged) && ctx.Err() == nil {
		s.Env.Report.Warnf("compiling %s, since its build in %s cannot be used: %s; `depsolve cache push` replaces it",
			b.Name, registry, redact.Line(err.Error()))
	}
	return nil, false
}

func (s *Store) pull(ctx context.Context, registry *oci.Client, b Build, layer oci.Layer) (*cache.Tree, error) {
	file, remove, err := s.tempFile()
	if err != nil {
		return nil, err
	}
	defer remove()
	if err := registry.Download(ctx, layer, file); err != nil {
		return nil, err
	}
	unlock, err := s.Lock(ctx, b)
	if err != nil {
		return nil, err
	}
	defer unlock()
	return s.store(ctx, b, record(layer.Note()), func(dir string) ([]byte, error) {
		meta, err := unpack(ctx, file.Name(), dir)
		if err == nil && s.Accept != nil {
			err = s.Accept(meta)
		}
		if err != nil {
			return nil, fmt.Errorf("%w: %w", oci.ErrDamaged, err)
		}
		return meta, nil
	})
}

func (s *Store) tempFile() (file *os.File, remove func(), err error) {
	dir, err := s.Env.Cache.TempDir()
	if err == nil {
		file, err = os.Create(filepath.Join(dir, "build.tar.gz"))
	}
	return file, func() {
		_ = file.Close()
		_ = os.RemoveAll(dir)
	}, err
}

// Push uploads the cached build that fits, unless the registry has a sound one. The Env must have a Registry.
func (s *Store) Push(ctx context.Context, b Build) (install.Upload, error) {
	registry, tag := s.Env.Registry(), s.tag(b)
	held, err := registry.Held(ctx, tag)
	if err != nil {
		return install.Upload{}, err
	}
	for _, layer := range held {
		if s.misfit(b, record(layer.Note())) == "" && !s.isDamaged(layer) {
			return install.Upload{Outcome: install.AlreadyThere}, nil
		}
	}
	tree, r := s.find(b)
	if tree == nil {
		if slices.ContainsFunc(s.records(b), record.isUnrepeatable) {
			return install.Upload{Outcome: install.Withheld, Reason: "it has to be built in each project"}, nil
		}
		return install.Upload{Outcome: install.NotCached}, nil
	}
	file, remove, err := s.tempFile()
	if err != nil {
		return install.Upload{}, err
	}
	defer remove()
	err = s.pack(file, tree, s.secrets(b))
	if refusal, ok := errors.AsType[unfit](err); ok {
		return install.Upload{Outcome: install.Withheld, Reason: string(refusal)}, nil
	}
	if err == nil {
		err = registry.Upload(ctx, tag, string(r), file)
	}
	return install.Upload{Outcome: install.Uploaded}, err
}

// isDamaged reports whether an install has found a layer to be of no use.
func (s *Store) isDamaged(layer oci.Layer) bool {
	_, found := s.Env.Cache.Read(damageKey(layer))
	return found
}

func damageKey(layer oci.Layer) cache.Key {
	return cache.Key{Kind: "damaged-builds", Name: layer.Digest()}
}
