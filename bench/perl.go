package main

import (
	"fmt"
	"path/filepath"

	"depsolve/internal/testenv/cpanrepo"
)

// officialMirror is a name under which cpm keeps what it builds. Its requests go to the job's server, as to a proxy.
const officialMirror = "http://www.cpan.org"

func (b *bench) perlJob() (*job, error) {
	if !b.has("installing Perl distributions", "perl", "make") {
		return nil, nil
	}
	var j *job
	var err error
	if b.shared != "" {
		j, err = b.realPerlJob()
	} else {
		size := b.scaled(115)
		j, err = b.generatedPerlJob(fmt.Sprintf("install %d distributions", size), "install", size, 0)
	}
	if err != nil {
		return nil, err
	}
	return installingDists(j), nil
}

// installingDists makes a Perl job one that fills a tree.
func installingDists(j *job) *job {
	j.locks, j.tree = []string{"cpanfile.snapshot", "depsolve.lock"}, "local"
	j.outcome = survey("local/lib/perl5/**/*.pm", "local/lib/perl5/*/.meta/*/install.json")
	// cpm skips the builders of what it has cached, and takes a module that the snapshot lists twice
	// from its first entry.
	j.peers[0].agrees = facts.covers
	return j
}

func (b *bench) realPerlJob() (*job, error) {
	dir, err := b.prepared("cpan", func(dir string) error {
		return b.execute("perl", filepath.Join(b.shared, "tools", "make-cpan-mirror.pl"),
			dir, filepath.Join(b.shared, "perl", "dists.jsonl.gz"))
	})
	if err != nil {
		return nil, err
	}
	project, err := readFiles(filepath.Join(b.shared, "perl", "apps", "metacpan-grep"), "cpanfile", "cpanfile.snapshot")
	if err != nil {
		return nil, err
	}
	return b.cpanJob("install metacpan-grep", dir, project, "install", "snapshot"), nil
}

// generatedPerlJob needs size distributions, on a mirror whose index has unrelated modules as well.
func (b *bench) generatedPerlJob(title, command string, size, unrelated int) (*job, error) {
	dir, err := b.prepared(fmt.Sprintf("cpan-%d-%d", size, unrelated), func(dir string) error {
		if err := cpanrepo.Build(dir, distGraph(size)); err != nil {
			return err
		}
		return padPackages(filepath.Join(dir, "modules", "02packages.details.txt.gz"), unrelated)
	})
	if err != nil {
		return nil, err
	}
	var cpanfile string
	for _, i := range roots(size) {
		cpanfile += fmt.Sprintf("requires '%s';\n", moduleName(i))
	}
	return b.cpanJob(title, dir, files{"cpanfile": cpanfile}, command, "02packages,"+officialMirror), nil
}

func (b *bench) cpanJob(title, dir string, project files, command, resolver string) *job {
	s := serveFolder(dir)
	j := &job{
		title: title, server: s, project: project, ours: b.ours(command), states: usualStates,
		outcome: survey("cpanfile.snapshot", ""),
	}
	j.ours.command = append(j.ours.command, "--mirror", s.URL)
	// With these options cpm installs what Carton and depsolve do, whatever the system has.
	j.peers = []tool{{name: "cpm", command: []string{
		b.peer("cpm"), command, "--exclude-vendor", "--final-install=all", "--no-default-resolvers",
		"--mirror", officialMirror, "--resolver", resolver,
	}}}
	return j
}
