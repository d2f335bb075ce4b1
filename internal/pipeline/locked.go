package pipeline

import (
	"depsolve/internal/ecosystem"
	"depsolve/internal/fault"
	"depsolve/internal/model"
)

// Locked returns one ecosystem's project with its graph as the locks have it.
func (w *Workspace) Locked(ecosystemName string) (ecosystem.Project, *model.Graph, error) {
	views, err := w.asLocked()
	if err != nil {
		return nil, nil, err
	}
	for _, v := range views {
		if v.name() == ecosystemName {
			return v.Project, v.graph, nil
		}
	}
	return nil, nil, fault.Input("this command is for %s projects, and there is no locked one here", ecosystemName)
}
