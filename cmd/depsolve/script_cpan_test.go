package main

import (
	"io/fs"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/testenv/cpanrepo"
)

func init() {
	scriptCommands["cpanrepo"] = cmdCPANRepo
	scriptCommands["cpanserve"] = cmdCPANServe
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

// cpanserve DIR [VARIABLE] serves a mirror on loopback, sets VARIABLE (PERL_CARTON_MIRROR by
// default) to its URL, and appends each request's path to DIR.log.
func cmdCPANServe(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) < 1 || len(args) > 2 {
		ts.Fatalf("usage: cpanserve DIR [VARIABLE]")
	}
	dir := ts.MkAbs(args[0])
	server := httptest.NewServer(cpanrepo.Handler(dir, func(path string) {
		if log, err := os.OpenFile(dir+".log", os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644); err == nil {
			_, _ = log.WriteString(path + "\n")
			_ = log.Close()
		}
	}))
	ts.Defer(server.Close)
	ts.Setenv(append(args, "PERL_CARTON_MIRROR")[1], server.URL)
}
