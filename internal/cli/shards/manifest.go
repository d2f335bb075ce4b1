package shards

import (
	"context"
	"fmt"
	"io"

	"depsolve/internal/ecosystem/crystal"
	"depsolve/internal/ui"
)

func (a *app) printVersion(context.Context) error {
	version, err := crystal.VersionAt(a.Scope.Abs(append(a.words, ".")[0]))
	if err != nil {
		return err
	}
	return ui.WriteText(a.Stdout, func(out io.Writer) { fmt.Fprintln(out, version) })
}

func (a *app) initialize(context.Context) error {
	_, err := a.Init(crystal.New(crystal.Settings{}))
	return err
}
