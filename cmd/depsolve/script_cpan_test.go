package main

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv/cpanrepo"
)

func init() {
	scriptCommands["cpanrepo"] = cmdCPANRepo
}

// cpanrepo DIR DESCRIPTION... builds a CPAN mirror (see cpanrepo.Parse). The files in a folder
// NAME-VERSION beside a description go into that release; an empty one removes its namesake.
func cmdCPANRepo(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 2 {
		ts.Fatalf("usage: cpanrepo DIR DESCRIPTION...")
	}
	var all []cpanrepo.Release
	for _, description := range args[1:] {
		releases, err := cpanrepo.Parse(ts.ReadFile(description))
		ts.Check(err)
		for _, r := range releases {
			r.Files = map[string]string{}
			extra := filepath.Join(filepath.Dir(ts.MkAbs(description)), r.Stem())
			ts.Check(fs.WalkDir(os.DirFS(extra), ".", func(name string, entry fs.DirEntry, err error) error {
				if err == nil && !entry.IsDir() {
					r.Files[name] = ts.ReadFile(filepath.Join(extra, name))
				}
				return nil
			}))
			all = append(all, r)
		}
	}
	ts.Check(cpanrepo.Build(ts.MkAbs(args[0]), all))
}
