package plain

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"strings"

	"depsolve/internal/parse/perl"
)

// buildPL is Module::Build::Tiny's one function.
func (a *analysis) buildPL(*perl.Invocation) error {
	if a.Meta == nil {
		return errors.New("it has no META file")
	}
	for _, name := range []string{"META.json", "META.yml"} {
		if text, _ := a.read(name); bytes.Contains(text, []byte("x_dynamic_prereqs")) {
			return errors.New("it has x_dynamic_prereqs")
		}
	}
	// Releases of Module::Build::Tiny differ on these.
	for _, name := range a.under("script") {
		if strings.HasSuffix(name, "pod") {
			return fmt.Errorf("it has script/%s", name)
		}
	}
	if a.isDir("module-share") && !a.atLeast(buildTiny, "0.044") {
		return errors.New("it has module-share")
	}
	return a.tiny()
}

// tiny follows the fixed layout of x_static_install and Module::Build::Tiny.
func (a *analysis) tiny() error {
	err := a.conclude(strings.ReplaceAll(a.Meta.Name, "-", "::"), a.Meta.Prereqs)
	for _, name := range a.under("lib") {
		switch {
		case hasSuffix(name, ".PL", "xs"):
			return fmt.Errorf("it has lib/%s", name)
		case hasSuffix(name, ".pm", ".pod"):
			err = cmp.Or(err, a.library("lib/"+name, libDir+name))
		}
	}
	for _, name := range a.under("script") {
		err = cmp.Or(err, a.script("script/"+name, name, a.tinyShebang))
	}
	for _, name := range a.under("share") {
		err = cmp.Or(err, a.library("share/"+name, shareFolder(a.Meta.Name, "")+name))
	}
	for _, name := range a.under("module-share") {
		err = cmp.Or(err, a.library("module-share/"+name, shareDir+"module/"+name))
	}
	return err
}
