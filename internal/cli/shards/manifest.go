package shards

import (
	"context"
	"fmt"
	"io"

	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ui"
)

func (a *app) printVersion(context.Context) error {
	dir := "."
	if len(a.words) > 0 {
		dir = a.words[0]
	}
	version, err := crystal.VersionAt(a.Scope.Abs(dir))
	if err != nil {
		return err
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) { fmt.Fprintln(out, version) })
}

func (a *app) initialize(context.Context) error {
	_, err := a.Init(crystal.New(crystal.Settings{}))
	return err
}
