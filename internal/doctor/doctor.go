// Package doctor checks what a project needs of this machine and its network, and says which settings are in use.
// Nothing in its report is a secret.
package doctor

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"

	"depsolve/internal/env"
	"depsolve/internal/fault"
	"depsolve/internal/par"
	"depsolve/internal/pipeline"
	"depsolve/internal/redact"
	"depsolve/internal/setup"
	"depsolve/internal/web"
)

// maxTries is how many sources are tried at once.
const maxTries = 16

// Status is how a check ended.
type Status string

// The statuses.
const (
	OK      Status = "ok"
	Skipped Status = "skip"
	Warning Status = "warn"
	Failed  Status = "fail"
)

// Check is one source, program or folder.
type Check struct {
	Ecosystem string          `json:"ecosystem,omitempty"`
	Kind      string          `json:"kind"`
	Name      string          `json:"name,omitempty"`
	Status    Status          `json:"status"`
	Detail    string          `json:"detail"`
	Hint      string          `json:"hint,omitempty"`
	Settings  []setup.Setting `json:"settings"`
}

// Report is all the checks, in a fixed order.
type Report struct {
	OK     bool    `json:"ok"`
	Checks []Check `json:"checks"`
}

// Examine checks each project of a workspace, and then the cache. What it finds wrong is in the Report;
// the only error is that of ctx.
func Examine(ctx context.Context, e *env.Env, w *pipeline.Workspace) (Report, error) {
	var checks []Check
	for _, declared := range w.Declared() {
		if project, ok := w.Project(declared.Ecosystem).(setup.Describer); ok {
			for _, check := range examine(ctx, e, project) {
				check.Ecosystem = declared.Ecosystem
				checks = append(checks, check)
			}
		}
	}
	checks = append(checks, checkCache(e))
	for i := range checks {
		checks[i].redact()
	}
	failed := slices.ContainsFunc(checks, func(c Check) bool { return c.Status == Failed })
	return Report{OK: !failed, Checks: checks}, ctx.Err()
}

func examine(ctx context.Context, e *env.Env, project setup.Describer) []Check {
	needs, err := project.Setup(ctx)
	remotes := make([]Check, len(needs.Remotes))
	err = errors.Join(err, par.Range(ctx, len(remotes), maxTries, func(ctx context.Context, i int) error {
		remotes[i] = checkRemote(ctx, e, needs.Remotes[i])
		return nil
	}))
	var checks []Check
	if err != nil {
		checks = append(checks, Check{Kind: "settings"}.failing(Failed, err))
	}
	for _, program := range needs.Programs {
		checks = append(checks, checkProgram(program))
	}
	return slices.Concat(remotes, checks)
}

func checkProgram(program setup.Program) Check {
	check := Check{Kind: program.Name, Status: OK, Detail: program.Path}
	switch {
	case program.Err != nil && program.Optional:
		return check.failing(Warning, program.Err)
	case program.Err != nil:
		return check.failing(Failed, program.Err)
	case program.Version != "":
		check.Detail = program.Version + " at " + program.Path
	}
	return check
}

// checkCache only warns, since a run gets by without a cache that it can write.
func checkCache(e *env.Env) Check {
	check := Check{Kind: "cache", Status: OK, Detail: e.Cache.Dir()}
	if e.Vars.Get("DEPSOLVE_CACHE_DIR") != "" {
		check.Detail += ", from $DEPSOLVE_CACHE_DIR"
	}
	if err := tryToWrite(e.Cache.Dir()); err != nil {
		err = fault.Outside("%s cannot be written, so every run downloads its packages again: %w", e.Cache.Dir(), err).
			WithHint("correct its permissions, or name another folder in DEPSOLVE_CACHE_DIR")
		return check.failing(Warning, err)
	}
	return check
}

func tryToWrite(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	file, err := os.CreateTemp(dir, "doctor")
	if err != nil {
		return err
	}
	_, err = file.WriteString("a full disk takes an empty file")
	return errors.Join(err, file.Close(), os.Remove(file.Name()))
}

func (c Check) failing(status Status, err error) Check {
	file, _, hint := fault.Details(err)
	c.Status, c.Detail = status, err.Error()
	if !strings.Contains(c.Detail, file) {
		c.Detail = file + ": " + c.Detail
	}
	c.Hint = strings.ReplaceAll(strings.TrimSpace(strings.TrimSuffix(hint, web.DoctorHint)), "\n", "; ")
	return c
}

func (c *Check) redact() {
	c.Name, c.Detail, c.Hint = redact.Line(c.Name), redact.Line(c.Detail), redact.Line(c.Hint)
	settings := make([]setup.Setting, len(c.Settings))
	for i, s := range c.Settings {
		settings[i] = setup.Setting{Name: s.Name, Value: redact.Line(s.Value), From: redact.Line(s.From)}
	}
	c.Settings = settings
}
