package ruby

import (
	"context"

	"depsolve/internal/model"
)

// footerKeeper is a project that keeps RUBY VERSION and BUNDLED WITH as Bundler does. Neither takes part in solving.
type footerKeeper struct{ *project }

func (s *Settings) changesFooters() bool {
	return s.RecordBundler != "" || s.UpdateBundler || s.UpdateRuby
}

func (s *Settings) bundlerToRecord(locked string, solved bool) string {
	switch {
	case s.UpdateBundler:
		return s.BundlerVersion
	case solved && (locked == "" || s.ReplaceBundler):
		return s.RecordBundler
	}
	return locked
}

func (k footerKeeper) Solve(ctx context.Context, req model.Request) (model.Resolution, error) {
	result, err := k.project.Solve(ctx, req)
	if result.Graph == nil {
		return result, err
	}
	g := result.Graph.Clone()
	result.Graph = g
	if version := k.settings.bundlerToRecord(g.Tool, result.Solved); version != g.Tool {
		g.Tool, g.ToolChecksum = version, ""
	}
	if k.settings.UpdateRuby || req.Locked == nil {
		anew := &resolution{project: k.project, target: k.targetFor(ctx, nil), locked: &model.Graph{Tool: g.Tool}}
		anew.chooseRuntime()
		g.Runtime = anew.runtime
	}
	return result, err
}
