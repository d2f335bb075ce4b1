package perlhost

import (
	"bytes"
	"os"
	"strings"

	"depsolve/internal/cache"
	"depsolve/internal/host/shim"
)

var plenv = shim.Manager{Language: "perl", Name: "plenv"}

// shimKey names the choice that a plenv or asdf shim makes in dir, by everything that it reads.
// Any other wrapper is not known, and has to be asked on every run. Perlbrew has no shim: it changes PATH.
func shimKey(command, dir string) (key cache.Key, known bool) {
	script := shim.Head(command)
	if !bytes.HasPrefix(script, []byte("#!")) || !bytes.Contains(script, []byte("PLENV_ROOT")) && !bytes.Contains(script, []byte("# asdf-plugin:")) {
		return key, false
	}
	inputs := append(plenv.Variables(os.Environ()), command, string(script), plenv.Selection(command, dir, os.Environ()))
	return cache.Key{Kind: "perl-hosts", Name: strings.Join(inputs, "\x00")}, true
}
