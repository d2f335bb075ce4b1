package main

import (
	_ "embed"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

//go:embed index.rb
var indexScript string

// vendorCache is where an application commits its packages. The benchmarks serve them, so that they are downloaded.
const vendorCache = "vendor/cache"

// checkout returns the application's folder that a variable names, or "".
func (b *bench) checkout(variable string) (string, error) {
	dir := os.Getenv(variable)
	if dir == "" {
		b.report.note("%s names no checkout, so that application was left out.", variable)
		return "", nil
	}
	return filepath.Abs(dir)
}

func (b *bench) rubyAppJob() (*job, error) {
	app, err := b.checkout("DEPSOLVE_PEER_RUBY_APP")
	if app == "" || !b.has("building C extensions", "ruby", "make", "cc") {
		return nil, err
	}
	name := filepath.Base(app)
	dir, err := b.preparedGemServer("gems-of-"+name, func(dir string) error {
		return b.execute("ruby", "-e", indexScript, filepath.Join(app, vendorCache), dir)
	})
	if err != nil {
		return nil, err
	}
	project, err := readApp(app)
	if err != nil {
		return nil, err
	}
	return compiling(b.gemInstallJob("install "+name, dir, project)), nil
}

func (b *bench) perlAppJob() (*job, error) {
	app, err := b.checkout("DEPSOLVE_PEER_PERL_APP")
	if app == "" || !b.has("building Perl distributions", "perl", "make", "cc") {
		return nil, err
	}
	name := filepath.Base(app)
	dir, err := b.prepared("cpan-of-"+name, func(dir string) error {
		if err := os.CopyFS(dir, os.DirFS(filepath.Join(app, vendorCache))); err != nil {
			return err
		}
		return writeChecksums(dir)
	})
	if err != nil {
		return nil, err
	}
	project, err := readFiles(app, "cpanfile", "cpanfile.snapshot")
	if err != nil {
		return nil, err
	}
	j := installingDists(b.cpanJob("install "+name, dir, project, "install", "snapshot"))
	// A real build writes its time and place into some modules, so they are compared by name.
	j.outcome = survey("", "local/lib/perl5/{**/*.pm,**/*.so,*/.meta/*/install.json}")
	j.peers[0].agrees = func(ours, theirs facts) error {
		return ours.matching("**/install.json").covers(theirs.matching("**/install.json"))
	}
	return compiling(j), nil
}

// compiling makes a job one whose time goes into builds, which a team can share and a slow network does not change.
func compiling(j *job) *job {
	j.states, j.localOnly = []state{cold, team, warm, noop}, true
	return j
}

// readApp reads a checkout, without its hidden files and what is in vendor/.
func readApp(dir string) (files, error) {
	var names []string
	err := fs.WalkDir(os.DirFS(dir), ".", func(name string, entry fs.DirEntry, err error) error {
		unwanted := name == "vendor" || name != "." && strings.HasPrefix(name, ".")
		switch {
		case err != nil:
		case unwanted && entry.IsDir():
			return fs.SkipDir
		case !unwanted && entry.Type().IsRegular():
			names = append(names, name)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return readFiles(dir, names...)
}

// writeChecksums gives each author's folder the CHECKSUMS file that it has on CPAN.
func writeChecksums(mirror string) error {
	digests, err := survey("authors/id/**", "**/CHECKSUMS")(mirror)
	sums := files{}
	for name, digest := range digests {
		if digest != "" {
			sums[path.Dir(name)+"/CHECKSUMS"] += fmt.Sprintf("  '%s' => {\n    'sha256' => '%s'\n  },\n",
				path.Base(name), digest)
		}
	}
	for name, entries := range sums {
		sums[name] = "$cksum = {\n" + entries + "};\n"
	}
	if err != nil {
		return err
	}
	return sums.write(mirror)
}
