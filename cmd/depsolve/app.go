package main

import (
	"context"
	"io"
	"os"

	"github.com/spf13/cobra"

	"depsolve/internal/cache"
	"depsolve/internal/ecosystem"
	"depsolve/internal/model"
	"depsolve/internal/pipeline"
	"depsolve/internal/ui"
)

// app is one run's flag values and what it has open.
type app struct {
	ecosystems []ecosystem.Ecosystem
	console    *ui.Console
	options    ecosystem.Options

	dir      string
	only     []string
	json     bool
	cooldown model.Cooldown

	started   bool // the command line was accepted
	workspace *pipeline.Workspace
}

func newApp() *app {
	a := &app{ecosystems: pipeline.Ecosystems(), console: ui.NewConsole(os.Stderr)}
	a.options.Report = a.console
	return a
}

func (a *app) cache() *cache.Cache {
	if a.options.Cache == nil {
		a.options.Cache = cache.Open("")
	}
	return a.options.Cache
}

// access says whether a command changes the project.
type access bool

const (
	reads  access = false
	writes access = true
)

func (a *app) open(ctx context.Context, mode access) (_ *pipeline.Workspace, err error) {
	a.cache()
	a.workspace, err = pipeline.Open(ctx, pipeline.Config{
		Ecosystems: a.ecosystems,
		Only:       a.only,
		Options:    &a.options,
		Exclusive:  bool(mode),
		Cooldown:   a.cooldown,
	})
	return a.workspace, err
}

// inProject makes a command's RunE from a function that needs the opened project.
func (a *app) inProject(mode access, run func(context.Context, *pipeline.Workspace, []string) error) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		w, err := a.open(cmd.Context(), mode)
		if err != nil {
			return err
		}
		a.warnOfIdleFlags(cmd.Flags(), w)
		return run(cmd.Context(), w, args)
	}
}

func (a *app) close() {
	if a.workspace != nil {
		a.workspace.Close()
	}
	if a.options.Cache != nil {
		a.options.Cache.Close()
	}
}

// show prints a result: value under --json, else what text writes.
func show[T any](a *app, value T, text func(io.Writer)) error {
	if a.json {
		return ui.WriteJSON(os.Stdout, value)
	}
	return ui.WriteText(os.Stdout, text)
}

// orEmpty makes a nil list print as [] in JSON.
func orEmpty[T any](list []T) []T {
	if list == nil {
		return []T{}
	}
	return list
}
