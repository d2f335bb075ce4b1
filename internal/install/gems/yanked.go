package gems

import (
	"context"
	"slices"

	"depsolve/internal/fault"
	"depsolve/internal/model"
	"depsolve/internal/source/gemserver"
	"depsolve/internal/version/gemver"
)

// wasYanked asks the index about a gem whose file is missing. If the index lists the gem,
// or cannot be read, it is the server that is at fault.
func (in *installation) wasYanked(ctx context.Context, g *gem, fileName string) bool {
	mayHave := func(server *gemserver.Server) bool { return !server.Lacks(ctx, g.Name, fileName) }
	return !slices.ContainsFunc(in.servers(g), mayHave)
}

// listedFileName returns the name under which an index lists a variant, or "". An old gem's file may spell its
// platform in another way than a lock does, such as "jruby" for "java" or "mswin32" for "x86-mswin32".
func (in *installation) listedFileName(ctx context.Context, g *gem, platform string) string {
	for _, server := range in.servers(g) {
		releases, _ := server.Releases(ctx, g.Name) // The caller already has the error to report.
		for _, r := range releases {
			if g.isRelease(r) && gemver.ParsePlatform(r.Platform) == gemver.ParsePlatform(platform) {
				return gemver.FullName(g.Name, g.Version, r.Platform)
			}
		}
	}
	return ""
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
