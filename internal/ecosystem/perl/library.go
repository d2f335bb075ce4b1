package perl

import (
	"bytes"
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/host/perlhost"
	"depsolve/internal/parse/buildscript"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/textfile"
)

// libraryFiles declare the requirements of a distribution that has no cpanfile.
// The first that is there names the project.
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
		if strings.HasSuffix(name, ".PL") ||
			slices.ContainsFunc([]string{"meta-spec", "prereqs", "requires"}, isCPANs) {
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
	if lacksModuleInstall(manifest) {
		prereqs = append(prereqs, moduleInstall)
	}
	file := &cpanfile.File{Path: manifest, Conditional: strings.HasSuffix(name, ".PL")}
	declare := func(feature string, prereqs []cpanmeta.Prereq) {
		for _, q := range prereqs {
			before, _, _ := bytes.Cut(text, []byte(q.Module))
			line := 1 + bytes.Count(before, []byte("\n"))
			if len(before) == len(text) {
				line = 1
			}
			file.Declarations = append(file.Declarations, cpanfile.Declaration{
				Feature: feature, Phase: q.Phase, Relationship: q.Relationship,
				Module: q.Module, Range: q.Range.String(),
				File: name, Line: line,
			})
		}
	}
	declare("", prereqs)
	// A lock would have to hold every feature, though nobody may want one. Other runs take only those they choose.
	if p.settings.ReadsLockOnly {
		for _, feature := range slices.Sorted(maps.Keys(meta.Features)) {
			file.Features = append(file.Features, cpanfile.Feature{Name: feature})
			declare(feature, meta.Features[feature])
		}
	}
	return file, nil
}

// moduleInstall is bundled in inc/ when a release is made, so a checkout needs it and no META file says so.
var moduleInstall = cpanmeta.Prereq{
	Phase: cpanmeta.Configure, Relationship: cpanfile.Requires, Module: "Module::Install",
}

func lacksModuleInstall(script string) bool {
	text, _ := os.ReadFile(script)
	bundled := filepath.Join(filepath.Dir(script), "inc", "Module", "Install.pm")
	return bytes.Contains(text, []byte("use inc::Module::Install")) && !textfile.IsFile(bundled)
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
			WithHint("regenerate it with Makefile.PL or Build.PL, or write a cpanfile")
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
		Meta: meta, PerlVersion: core.Perl.Numify(), Systems: []string{perlhost.OwnSystem()}, Core: core.Modules,
		Getenv: p.env.Vars.Lookup,
	})
	foreseen := slices.Concat(forecast.Certain, forecast.Possible)
	known := slices.Concat(foreseen, meta.Prereqs)
	if !meta.Dynamic {
		return foreseen, nil
	}
	if forecast.Unread == "" {
		// A lock allows for every way through the script. A run that writes none needs only the way taken here.
		if len(forecast.Possible) > 0 && p.settings.ReadsLockOnly && !p.env.NoExec {
			if configured, err := p.runScript(ctx, script, known); err == nil {
				return configured.Prereqs, nil
			}
		}
		return foreseen, nil
	}
	var configured *cpanmeta.Meta
	failure := fault.Input("it cannot be read without running it: %s", forecast.Unread).
		WithHint("run without --no-exec")
	if !p.env.NoExec {
		p.env.Report.Notef("Running perl to read %s (%s)", filepath.Base(script), forecast.Unread)
		if configured, err = p.runScript(ctx, script, known); err == nil {
			return configured.Prereqs, nil
		}
		failure = fault.Input("%w", err).
			WithHint("if it loads a module that is not installed, run `depsolve install MODULE` first")
	}
	if len(meta.Prereqs) == 0 || ctx.Err() != nil {
		return nil, failure.At(script, 0)
	}
	p.env.Report.Warnf("using the requirements in the META file, although %s may require more: %v",
		filepath.Base(script), failure)
	return foreseen, nil
}
