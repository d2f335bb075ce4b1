package pipeline

import "context"

// InstallWithoutLocking installs what an update leads to, and leaves the locks as they are.
// The outcomes have the changes that the locks would have needed.
func (w *Workspace) InstallWithoutLocking(ctx context.Context, plan Plan) ([]Outcome, error) {
	all, err := readLocks(w.projects)
	if err != nil {
		return nil, err
	}
	plan.Goal = GoalPreview
	results, err := resolveAll(ctx, all, plan)
	if err != nil {
		return nil, err
	}
	outcomes := make([]Outcome, len(results))
	for i, r := range results {
		if r, err = r.install(ctx, r.Project); err != nil {
			return nil, err
		}
		outcomes[i] = r.outcome(nil)
	}
	return outcomes, nil
}
