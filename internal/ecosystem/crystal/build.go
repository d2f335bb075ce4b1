package crystal

import (
	"context"
	"path/filepath"
	"slices"
	"strings"

	"depsolve/internal/fault"
	"depsolve/internal/parse/shardyml"
)

// Build implements ecosystem.Builder.
func (p *Project) Build(ctx context.Context, names, args []string) error {
	if p.Env.NoExec {
		return fault.Input("building runs the macros of the shards, which --no-exec forbids")
	}
	// As in Shards, the targets before an unknown one are still built.
	targets, unknown := p.Targets(names)
	for _, target := range targets {
		if err := p.Compile(ctx, target.Name, target.Main, args); err != nil {
			return err
		}
	}
	return unknown
}

// Targets returns the named targets, or with no names all of them.
// If a name is unknown, it returns those before it with the error.
func (p *Project) Targets(names []string) ([]shardyml.Target, error) {
	if len(p.spec.Targets) == 0 {
		return nil, fault.Unmet("%s has no targets", shardyml.FileName)
	}
	if len(names) == 0 {
		return p.spec.Targets, nil
	}
	var known []string
	for _, target := range p.spec.Targets {
		known = append(known, target.Name)
	}
	var chosen []shardyml.Target
	for _, name := range names {
		i := slices.Index(known, name)
		if i < 0 {
			return chosen, fault.Unmet("%s has no target %s", shardyml.FileName, name).
				WithHint("its targets are %s", strings.Join(known, ", "))
		}
		chosen = append(chosen, p.spec.Targets[i])
	}
	return chosen, nil
}

// Program returns the path that Build gives a target.
func (p *Project) Program(target string) string { return filepath.Join(p.BinDir, target) }
