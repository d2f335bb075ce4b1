package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"

	"github.com/rogpeppe/go-internal/testscript"
)

func init() {
	scriptCommands["bundleapp"] = cmdBundleApp
	scriptCommands["asother"] = cmdAsOther
}

const (
	appGems = `core 1.0.0
web 1.0.0: core ~> 1.0
  exe web
  file bin/web "require 'web'; require 'core'; puts 'web runs'"
  file lib/web.rb ""
lint 1.0.0
spec 1.0.0
`
	laterGems  = "core 1.0.1\ncore 1.1.0\nweb 1.0.1: core ~> 1.0\nweb 2.0.0: core\n"
	appGemfile = `source "https://gems.test"
gem "web"
gem "lint", group: :development
gem "spec", group: :test
`
)

// bundleapp links bundle and bundler, and enters $WORK/app, which it makes a locked project. Its gem web needs core and has an
// executable that prints "web runs"; lint is for development and spec for test. They are served from $WORK/repo
// as $GEMS, and the file $WORK/later.txt describes newer releases. Ruby's gem home is $WORK/system.
func cmdBundleApp(ts *testscript.TestScript, _ bool, _ []string) {
	cmdNeed(ts, false, []string{"ruby", "bundle"})
	cmdLinkAs(ts, false, []string{"bundle", "bundler"})
	ts.Check(os.MkdirAll(ts.MkAbs("app"), 0o777))
	for name, text := range map[string]string{"gems.txt": appGems, "later.txt": laterGems, "app/Gemfile": appGemfile} {
		ts.Check(os.WriteFile(ts.MkAbs(name), []byte(text), 0o666))
	}
	scriptCommands["gemrepo"](ts, false, []string{"repo", "gems.txt"})
	scriptCommands["serve"](ts, false, []string{"GEMS", "repo"})
	ts.Setenv("BUNDLE_MIRROR__ALL", ts.Getenv("GEMS"))
	ts.Setenv("GEM_HOME", ts.MkAbs("system"))
	ts.Check(ts.Chdir("app"))
	ts.Check(ts.Exec("bundle", "lock"))
}

// asother PROGRAM ARG... runs a program as a user who has no home and no cache. Only root can really
// become another user, so for anyone else just those two are taken away.
func cmdAsOther(ts *testscript.TestScript, _ bool, args []string) {
	args = append([]string{"env", "HOME=/nonexistent", "DEPSOLVE_CACHE_DIR=", "TMPDIR=" + os.TempDir()}, args...)
	if _, err := exec.LookPath("setpriv"); err == nil && os.Geteuid() == 0 {
		binary, err := exec.LookPath("depsolve")
		ts.Check(err)
		// The test's own temporary folders are private.
		for _, dir := range []string{ts.Getenv("WORK"), filepath.Dir(binary)} {
			for ; strings.HasPrefix(dir, filepath.Clean(os.TempDir())+"/"); dir = filepath.Dir(dir) {
				ts.Check(os.Chmod(dir, 0o755))
			}
		}
		args = append([]string{"setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"}, args...)
	}
	ts.Check(ts.Exec(args[0], args[1:]...))
}
