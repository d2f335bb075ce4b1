package main

import (
	"context"
	"path/filepath"
	"sync"

	"github.com/rogpeppe/go-internal/testscript"

	"depsolve/internal/host/rubyhost"
	"depsolve/internal/proc"
)

func init() { scriptCommands["gemhome"] = cmdGemHome }

var hostRuby = sync.OnceValues(func() (*rubyhost.Ruby, error) {
	scope, err := proc.OwnScope()
	if err != nil {
		return nil, err
	}
	return rubyhost.New(nil, scope).Ruby(context.Background())
})

// gemhome VAR PATH sets $VAR to the folder in which the gems are when BUNDLE_PATH is PATH.
func cmdGemHome(ts *testscript.TestScript, neg bool, args []string) {
	if neg || len(args) != 2 {
		ts.Fatalf("usage: gemhome VAR PATH")
	}
	ruby, err := hostRuby()
	ts.Check(err)
	ts.Setenv(args[0], filepath.Join(ts.MkAbs(args[1]), ruby.Scope()))
}
