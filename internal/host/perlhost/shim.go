package perlhost

import (
	"bytes"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/host/shim"
	"depsolve/internal/proc"
)

var plenv = shim.Manager{Language: "perl", Name: "plenv"}

// shimKey names the choice that a plenv or asdf shim makes in a scope, by everything that it reads.
// Any other wrapper is not known, and has to be asked on every run. Perlbrew has no shim: it changes PATH.
func shimKey(scope proc.Scope, command string) (key cache.Key, known bool) {
	script := shim.Head(command)
	managed := bytes.Contains(script, []byte("PLENV_ROOT")) || bytes.Contains(script, []byte("# asdf-plugin:"))
	if !bytes.HasPrefix(script, []byte("#!")) || !managed {
		return key, false
	}
	inputs := append(plenv.Variables(scope.Vars), command, string(script),
		plenv.Selection(command, scope.Dir, scope.Vars))
	return cache.Key{Kind: "perl-hosts", Name: strings.Join(inputs, "\x00")}, true
}
