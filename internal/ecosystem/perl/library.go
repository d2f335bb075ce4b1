package perl

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/buildscript"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/proc"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
)

// libraryFiles declare the requirements of a distribution that has no cpanfile. The first that is there names the project.
var libraryFiles = []string{"Build.PL", "Makefile.PL", "META.json", "META.yml"}

// findLibrary returns the file that makes dir a distribution, or "".
func findLibrary(dir string) string {
	for _, name := range libraryFiles {
		path := filepath.Join(dir, name)
		if !textfile.IsFile(path) {
			continue
		}
		// Other kinds of project have a meta.json too, and some file systems do not tell the names apart.
		text, _ := os.ReadFile(path)
		isCPANs := func(key string) bool { return bytes.Contains(text, []byte(key)) }
		if strings.HasSuffix(name, ".PL") || slices.ContainsFunc([]string{"meta-spec", "prereqs", "requires"}, isCPANs) {
			return path
		}
	}
	return ""
}

func isLibraryFile(path string) bool {
	return slices.Contains(libraryFiles, strings.TrimPrefix(filepath.Base(path), "MY"))
}

// readLibrary declares what a distribution's build script requires on this system, and what its META file adds to that.
func (p *project) readLibrary(ctx context.Context, manifest string) (*cpanfile.File, error) {
	name := filepath.Base(manifest)
	meta, err := readMeta(manifest)
	if err != nil {
		return nil, err
	}
	prereqs := meta.Prereqs
	if strings.HasSuffix(name, ".PL") {
		required, err := p.scriptRequires(ctx, manifest, meta)
		if err != nil {
			return nil, err
		}
		// The script decides what is needed to build, test and run.
		prereqs = append(required, slices.DeleteFunc(slices.Clone(prereqs), func(q cpanmeta.Prereq) bool {
			return q.Relationship == cpanfile.Requires && q.Phase != cpanmeta.Configure && q.Phase != cpanmeta.Develop
		})...)
	}
	text, _ := os.ReadFile(manifest)
	file := &cpanfile.File{Path: manifest, Conditional: strings.HasSuffix(name, ".PL")}
	for _, q := range prereqs {
		before, _, _ := bytes.Cut(text, []byte(q.Module))
		line := 1 + bytes.Count(before, []byte("\n"))
		if len(before) == len(text) {
			line = 1
		}
		file.Declarations = append(file.Declarations, cpanfile.Declaration{
			Phase: q.Phase, Relationship: q.Relationship, Module: q.Module, Range: q.Range.String(), File: name, Line: line,
		})
	}
	return file, nil
}

// readMeta reads the manifest if it is a META file, and otherwise the one beside it, if there is one.
func readMeta(manifest string) (meta *cpanmeta.Meta, err error) {
	if strings.HasSuffix(manifest, ".PL") {
		if meta, err = cpanmeta.Load(os.DirFS(filepath.Dir(manifest)), "META"); errors.Is(err, fs.ErrNotExist) {
			return &cpanmeta.Meta{Dynamic: true}, nil
		}
		manifest = filepath.Dir(manifest)
	} else {
		var text []byte
		if text, _, err = textfile.Read(manifest); err != nil {
			return nil, err
		}
		meta, err = cpanmeta.Parse(text)
	}
	if err != nil {
		return nil, fault.Input("cannot read the META file: %w", err).At(manifest, 0).
			WithHint("make it again with the distribution's builder, or write a cpanfile")
	}
	return meta, nil
}

// scriptRequires follows the project's own build script. Like a cpanfile, one that cannot be followed goes to perl.
func (p *project) scriptRequires(ctx context.Context, script string, meta *cpanmeta.Meta) ([]cpanmeta.Prereq, error) {
	core, err := p.bareTarget()
	if err != nil {
		return nil, err
	}
	forecast := buildscript.Read(os.DirFS(p.dir), buildscript.Options{
		Meta: meta, PerlVersion: core.Perl.Numify(), Systems: []string{cpan.OwnSystem()}, Core: core.Modules,
		Getenv: p.env.Vars.Lookup,
	})
	foreseen := slices.Concat(forecast.Certain, forecast.Possible)
	if forecast.Unread == "" || !meta.Dynamic {
		return foreseen, nil
	}
	var configured *cpanmeta.Meta
	failure := fault.Input("it cannot be read without running it: %s", forecast.Unread).WithHint("run without --no-exec")
	if !p.env.NoExec {
		p.env.Report.Notef("Running perl to read %s (%s)", filepath.Base(script), forecast.Unread)
		if configured, err = p.runScript(ctx, script); err == nil {
			return configured.Requires(cpanmeta.Configure, cpanmeta.Build, cpanmeta.Test, cpanmeta.Runtime), nil
		}
		failure = fault.Input("%w", err).
			WithHint("if it loads a module that is not installed, name that to `depsolve install` first")
	}
	if len(meta.Prereqs) == 0 || ctx.Err() != nil {
		return nil, failure.At(script, 0)
	}
	p.env.Report.Warnf("going by the META file, although %s may require more: %v", filepath.Base(script), failure)
	return foreseen, nil
}

// runScript configures the project in a folder of links to its files, so that no Makefile is left in it.
func (p *project) runScript(ctx context.Context, script string) (*cpanmeta.Meta, error) {
	work, err := p.env.Cache.TempDir()
	if err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(p.dir)
	if err != nil {
		return nil, err
	}
	products := []string{"Makefile", "Makefile.old", "Build", "_build", "blib", "MYMETA.json", "MYMETA.yml", "local"}
	for _, entry := range entries {
		if name := entry.Name(); !slices.Contains(products, name) {
			if err := os.Symlink(filepath.Join(p.dir, name), filepath.Join(work, name)); err != nil {
				return nil, err
			}
		}
	}
	search := append([]string{filepath.Join(p.destination.dir, "lib", "perl5")}, filepath.SplitList(p.env.Vars.Get("PERL5LIB"))...)
	scope := proc.Scope{Dir: work, Vars: p.env.Vars.With(
		"PERL5LIB="+strings.Join(search, string(filepath.ListSeparator)),
		"PERL_MM_USE_DEFAULT=1", "PERL_USE_UNSAFE_INC=1", "PERL5_CPANM_IS_RUNNING=1", "PERL5_CPAN_IS_RUNNING=1")}
	output, runErr := scope.Command(ctx, "perl", filepath.Base(script)).CombinedOutput()
	meta, err := cpanmeta.Load(os.DirFS(work), "MYMETA")
	if runErr != nil || err != nil {
		return nil, errors.New("perl wrote no MYMETA file for it:\n" + proc.Tail(output, 6))
	}
	return meta, nil
}
