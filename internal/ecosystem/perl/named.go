package perl

import (
	"archive/tar"
	"cmp"
	"compress/gzip"
	"context"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/cpanfile"
	"depsolve/internal/parse/cpanmeta"
	"depsolve/internal/redact"
	"depsolve/internal/source/cpan"
	"depsolve/internal/textfile"
	"depsolve/internal/version/perlver"
)

// commandLine stands for the manifest's name when modules are named in its place.
const commandLine = "the command line"

// readNamed declares the modules of the command line, each numbered as if it had a line of its own.
func (p *project) readNamed(manifest string) (*cpanfile.File, error) {
	file := &cpanfile.File{Path: manifest}
	p.named = map[string]*cpanfile.Declaration{}
	for i, argument := range p.settings.Modules {
		d, err := p.declareNamed(argument)
		if err != nil {
			return nil, err
		}
		d.Phase, d.Relationship, d.File, d.Line = cpanfile.Runtime, cpanfile.Requires, commandLine, i+1
		file.Declarations, p.named[d.Module] = append(file.Declarations, d), &d
	}
	return file, nil
}

// declareNamed reads an argument as cpanm does: a module, perhaps with @VERSION or ~RANGE, or a release's place.
func (p *project) declareNamed(argument string) (d cpanfile.Declaration, _ error) {
	from := func(option, place, distribution string) cpanfile.Declaration {
		return cpanfile.Declaration{
			Module: mainModule(distribution), Range: "0", Options: map[string]string{option: place},
		}
	}
	distribution, _ := cpan.Split(argument)
	isArchive := cpan.Stem(argument) != path.Base(argument)
	repository, ref, _ := strings.Cut(argument, ".git@")
	isPath := argument == "." || argument == ".." || strings.ContainsAny(argument, `/\`) && !isArchive
	switch {
	case strings.HasPrefix(argument, "git:") || strings.HasSuffix(argument, ".git") || ref != "":
		repository = strings.TrimSuffix(repository, ".git")
		name := strings.TrimPrefix(strings.TrimPrefix(path.Base(repository), "p5-"), "perl-")
		d = from("git", repository+".git", name)
		d.Options["ref"] = ref
		return d, nil
	case isArchive && strings.Contains(argument, "://"):
		return from("url", argument, distribution), nil
	case isArchive && textfile.IsFile(p.env.Abs(argument)):
		return from("url", p.env.Abs(argument), distribution), nil
	case isArchive:
		return from("dist", argument, distribution), nil
	case isPath && findLibrary(p.env.Abs(argument)) != "":
		archive, distribution, err := p.pack(p.env.Abs(argument))
		return from("url", archive, distribution), err
	}
	name, versions, _ := strings.Cut(argument, "~")
	if module, version, exact := strings.Cut(argument, "@"); exact {
		name, versions = module, "== "+version
	}
	// People also write a module as its file, or as its distribution.
	d.Module = strings.NewReplacer("/", "::", "-", "::").Replace(strings.TrimSuffix(name, ".pm"))
	d.Range = cmp.Or(versions, "0")
	if _, err := perlver.ParseRange(d.Range); err != nil || !cpanmeta.IsModuleName(d.Module) {
		return d, fault.Input("cannot tell what to install for %q", redact.URL(argument)).
			WithHint("write Module, Module@VERSION, 'Module~RANGE', an archive, a git URL, " +
				"or a folder with a Makefile.PL")
	}
	return d, nil
}

// completeNamed adds what only the named releases can tell: a module that each really has, which its name may not
// be, and the contents of a bundle.
func (p *project) completeNamed(ctx context.Context) error {
	// A bundle's contents are appended, and may be bundles themselves.
	for n := 0; n < len(p.file.Declarations); n++ {
		d := &p.file.Declarations[n]
		release, err := p.describeNamed(ctx, d.Module)
		if err != nil {
			return err
		} else if release == nil {
			continue
		}
		if _, has := provided(&release.Package, d.Module); !has && d.Options != nil {
			d.Module = leadModule(&release.Package)
			p.named[d.Module] = d
		}
		if isBundle(d.Module) {
			if err := p.declareContents(ctx, *d, release.Package); err != nil {
				return err
			}
		}
	}
	return nil
}

// describeNamed returns the release that was named by its place or is a bundle, and nil for any other module.
func (p *project) describeNamed(ctx context.Context, module string) (*cpan.Release, error) {
	place, isPinned := p.pins[module]
	switch {
	case isPinned && place.archive == "":
		return p.source.DescribeOutside(ctx, module, place.source, true)
	case isPinned:
		pkg := cpan.Listed(place.archive)
		pkg.Source = place.source
		return p.source.Describe(ctx, pkg)
	case !isBundle(module):
		return nil, nil
	}
	entries, err := p.source.Lookup(ctx, module)
	if len(entries) == 0 {
		return nil, err
	}
	return p.source.Describe(ctx, cpan.Listed(entries[0].Archive))
}

// pack makes a release of a distribution's folder, for this run, so that it is built like any other.
func (p *project) pack(dir string) (archive, distribution string, err error) {
	files := os.DirFS(dir)
	meta, _ := cpanmeta.Load(files, "META")
	modules, err := cpanmeta.Scan(files, meta)
	if err != nil || len(modules) == 0 {
		return "", "", fault.Input("found no module to install in this folder").At(dir, 0)
	}
	lead := slices.MinFunc(modules, func(a, b cpanmeta.Provided) int { return len(a.Module) - len(b.Module) })
	distribution = strings.ReplaceAll(lead.Module, "::", "-")
	top := distribution + "-" + cmp.Or(lead.Version, "0")
	work, err := p.env.Cache.TempDir()
	if err != nil {
		return "", "", err
	}
	archive = filepath.Join(work, top+".tar.gz")
	out, err := os.Create(archive)
	if err != nil {
		return "", "", err
	}
	compressed := gzip.NewWriter(out)
	packed := tar.NewWriter(compressed)
	err = fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		isProduct := slices.Contains([]string{".git", "local", "blib", "_build"}, name)
		switch {
		case err == nil && isProduct && entry.IsDir():
			return fs.SkipDir
		case err != nil || !textfile.IsFile(filepath.Join(dir, name)):
			return err
		}
		return addFile(packed, filepath.Join(dir, name), top+"/"+name)
	})
	return archive, distribution, cmp.Or(err, packed.Close(), compressed.Close(), out.Close())
}

func addFile(packed *tar.Writer, from, name string) error {
	file, err := os.Open(from)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err == nil {
		err = packed.WriteHeader(&tar.Header{Name: name, Size: info.Size(), Mode: int64(info.Mode().Perm())})
	}
	if err == nil {
		_, err = io.Copy(packed, file)
	}
	return err
}
