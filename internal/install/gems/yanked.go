package gems

import (
	"context"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/gemserver"
)

// wasYanked asks the index about a gem whose file is missing. If the index lists the gem,
// or cannot be read, it is the server that is at fault.
func (in *installation) wasYanked(ctx context.Context, g *gem, fileName string) bool {
	mayHave := func(server *gemserver.Server) bool { return !server.Lacks(ctx, g.Name, fileName) }
	return !slices.ContainsFunc(in.servers(g), mayHave)
}

// yankedError names all the gems that their sources have neither as files nor in their indexes.
func yankedError(yanked []*gem) error {
	withdrawn := &model.Withdrawn{}
	for _, g := range yanked {
		text := g.String() + " is locked, but " + g.Source.Location + " no longer has it: it was probably yanked"
		withdrawn.Releases = append(withdrawn.Releases, model.WithdrawnRelease{Name: g.Name, Text: text})
	}
	return fault.Unmet("%w", withdrawn)
}
